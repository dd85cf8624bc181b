"""The solves, errors and time of green.learn, and how far its claims hold for mesh solvers."""

import argparse
import itertools
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import pycheb as pc

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import green_problems as problems

STUDIED = {"reaction": [10, 0, -1], **problems.FIVE}
CELLS, NOISES, FACTORS = (50, 100, 200, 400, 1000), (0, 0, 1e-6, 1e-4, 1e-2), (0.3, 1, 2, 5, 20)


class Timed:
    """A black box that keeps count of the time that it takes."""

    def __init__(self, solver):
        self.solver, self.seconds = solver, 0.0

    def __call__(self, f):
        start = time.process_time()
        output = self.solver(f)
        self.seconds += time.process_time() - start
        return output


def row(name, solver, kernel, seeds, breaks=(), domain=(0, 1)):
    runs = []
    for seed in range(seeds):
        box, start = Timed(solver), time.process_time()
        g = pc.green.learn(box, domain=domain, breakpoints=breaks, rng=seed)
        seconds = time.process_time() - start - box.seconds
        error = problems.relative_error(g, kernel, breaks)
        runs.append((g.applications, error, g.error_estimate, seconds, not g.resolved))
    solves, error, estimate, seconds, _ = np.max(runs, axis=0)
    resolved = seeds - sum(run[-1] for run in runs)
    print(f"{name:26} {solves:6.0f} {error:8.0e} {estimate:8.0e} {seconds:7.1f} {resolved:8}")


def exact_solvers(seeds, count):
    print(f"tol=1e-8, the worst of {seeds} seeds. Seconds are CPU time beside the solves.")
    print(f"{'':26} solves    error estimate seconds resolved")
    for name, coefficients in list(problems.FIVE.items())[:count]:
        F = pc.GreensOperator(coefficients, (0, 1))
        row(name, F.__matmul__, problems.kernel_of(coefficients), seeds)
    for name, (F, kernel, breaks) in list(problems.others().items())[:count]:
        domain = F.domain[1] if isinstance(F, pc.Chebfun2) else F.domain
        row(name, F.__matmul__, kernel, seeds, breaks, domain)


def differences(seeds, count):
    print("\nCentral differences on 1000 cells, with their own error in brackets.")
    for name, coefficients in list(problems.FIVE.items())[:count]:
        solver = problems.MeshSolver("differences", coefficients, problems.mesh(1000))
        row(f"{name} ({solver.own_error():.0e})", solver, solver.kernel, seeds)


def calibration(count, verbose):
    """Random mesh solvers, each at a tol that is some multiple of its own error."""
    rng, runs = np.random.default_rng(0), []
    kinds = itertools.cycle(itertools.product(STUDIED, ("differences", "elements", "quadrature")))
    while len(runs) < count:
        (name, scheme), (graded, neumann) = next(kinds), rng.random(2) < 0.5
        x, seed = problems.mesh(rng.choice(CELLS), graded), len(runs)
        neumann &= name != "laplace"
        solver = problems.MeshSolver(scheme, STUDIED[name], x, neumann, rng.choice(NOISES), seed)
        factor = rng.choice(FACTORS)
        if (tol := factor * solver.own_error()) < 0.5:
            g = pc.green.learn(solver, tol=tol, rng=seed)
            ratio = problems.relative_error(g, solver.kernel) / tol
            if verbose:
                case = f"{name} {scheme} {len(x) - 1} {graded=:d} {neumann=:d} {solver.noise:g}"
                print(f"{case}: {factor=:g} {g.resolved} {ratio:.2f} {g.applications}", flush=True)
            runs.append((name, g.resolved, ratio, factor >= 5, g.applications))
    print("\nMesh solvers. An easy run has a tol of at least 5 times the solver's own error.")
    print(f"{'':10} runs resolved over tol worst/tol easy resolved most solves")
    for group in [*dict.fromkeys(run[0] for run in runs), "all"]:
        chosen = [run[1:] for run in runs if group in (run[0], "all")]
        resolved, ratio, easy, solves = map(np.array, zip(*chosen, strict=True))
        claims = ratio[resolved]
        print(
            f"{group:10} {len(chosen):4} {len(claims):8} {np.sum(claims > 1):8} "
            f"{claims.max(initial=0):9.2f} {easy.sum():4} {resolved[easy].sum():8} {max(solves):11}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one run of each kind")
    parser.add_argument("--seeds", type=int, default=10, help="for each operator")
    parser.add_argument("--runs", type=int, default=300, help="of random mesh solvers")
    parser.add_argument("--verbose", action="store_true", help="list each of those runs")
    options = parser.parse_args()
    seeds, count, runs = (1, 1, 1) if options.quick else (options.seeds, None, options.runs)
    warnings.simplefilter("ignore", pc.UnresolvedWarning)
    if seeds:
        exact_solvers(seeds, count)
        differences(min(seeds, 3), count)
    if runs:
        calibration(runs, options.verbose)


if __name__ == "__main__":
    main()
