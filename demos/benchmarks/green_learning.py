"""The solves, errors and time of green.learn, on exact solvers and on a mesh."""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import pycheb as pc

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import green_problems as problems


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one run of each kind")
    parser.add_argument("--seeds", type=int, default=10, help="for each operator")
    options = parser.parse_args()
    seeds, count = (1, 1) if options.quick else (options.seeds, None)
    warnings.simplefilter("ignore", pc.UnresolvedWarning)
    exact_solvers(seeds, count)
    differences(min(seeds, 3), count)


if __name__ == "__main__":
    main()
