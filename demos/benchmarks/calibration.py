"""Is tol met whenever a run says that it is? True errors against estimates, on mesh solvers."""

import argparse
import itertools
import warnings
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from mesh_solvers import FAMILIES, GRID, OnInterval, problem

import pycheb as pc


class Run(NamedTuple):
    family: str
    tol: float
    own_error: float
    error: float
    estimate: float
    resolved: bool
    solves: int


def low_rank(case, tol, seed):
    F = pc.Operator(*case.solvers(seed), case.domain, tol=case.stated_tol)
    return pc.rsvd_hs.learn(F, 300, tol=tol, rng=seed)


def no_adjoint(case, tol, seed):
    F = pc.Operator(case.solvers(seed)[0], domain=case.domain, tol=case.stated_tol)
    return pc.rsvd_hs.learn(F, 400, tol=tol, rng=seed)


def on_grid(case, tol, seed):
    solve, adjoint, *grids = case.for_arrays(seed)
    options = {"domain": case.domain, "codomain": case.domain, "tol": case.stated_tol}
    F = pc.Operator.from_grid(solve, *grids, adjoint=adjoint, **options)
    return pc.rsvd_hs.learn(F, 300, tol=tol, rng=seed)


def green(case, tol, seed):
    F = pc.Operator(case.solvers(seed)[0], domain=case.domain, tol=case.stated_tol)
    return pc.green.learn(F, tol=tol, rng=seed)


def tabulated(g):
    """On `GRID`. Like the exact kernels, it has the mean of a jump on the diagonal."""
    values = g(GRID[:, None], GRID)
    np.fill_diagonal(values, (g(GRID, GRID) + g(GRID, np.nextafter(GRID, 1))) / 2)
    return values


LEARNERS = {"low-rank": low_rank, "no-adjoint": no_adjoint, "from-grid": on_grid, "green": green}


def study(learner, seeds, sizes=slice(None)):
    for name, family in FAMILIES.items():
        for cells, tol, seed in itertools.product(family.cells[sizes], family.tols, seeds):
            case = problem(name, cells)
            if learner is green and not isinstance(case, OnInterval):
                continue
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pc.UnresolvedWarning)
                r = learner(case, tol, seed)
            error = case.distance(tabulated(r)) if learner is green else case.error(r)
            figures = error, r.error_estimate, r.resolved, r.applications
            yield Run(name, tol, case.own_error, *figures)


class Summary(NamedTuple):
    """Of the runs that say resolved, and of the fair ones, with tol five times the own error."""

    runs: int
    resolved: int
    over_tol: int
    worst: float
    fair: int
    fair_resolved: int
    solves: int


def summarise(runs):
    ratios = np.array([run.error / run.tol for run in runs if run.resolved])
    fair = [run.resolved for run in runs if run.tol >= 5 * run.own_error]
    claims = len(ratios), int(np.sum(ratios > 1)), ratios.max(initial=0)
    return Summary(len(runs), *claims, len(fair), sum(fair), sum(run.solves for run in runs))


def plot(runs, ax):
    for resolved, marker, label in ((True, ".", "resolved"), (False, "x", "warned")):
        chosen = [(run.estimate, run.error) for run in runs if run.resolved == resolved]
        ax.loglog(*np.reshape(chosen, (-1, 2)).T, marker, markersize=4, alpha=0.6, label=label)
    ax.axline((1e-3, 1e-3), (1, 1), color="k", linewidth=0.7, label="error = estimate")
    ax.set(xlabel="error_estimate", ylabel="true relative error")
    ax.legend()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed, on the coarsest meshes")
    parser.add_argument("--learner", choices=LEARNERS, default="low-rank")
    parser.add_argument("--output", default="calibration.png", help="where the picture goes")
    options = parser.parse_args()
    size = (range(1), slice(1)) if options.quick else (range(10), slice(None))
    runs = list(study(LEARNERS[options.learner], *size))

    print(f"{'':30}" + "".join(f"{field:>14}" for field in Summary._fields))
    groups = {name: list(group) for name, group in itertools.groupby(runs, lambda run: run.family)}
    for name, group in (groups | {"all": runs}).items():
        print(f"{name:30}" + "".join(f"{round(figure, 2):14}" for figure in summarise(group)))
    figure, ax = plt.subplots(figsize=(5.5, 4.5), layout="constrained")
    plot(runs, ax)
    figure.savefig(options.output, dpi=90)


if __name__ == "__main__":
    main()
