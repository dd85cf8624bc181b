"""One object of every public kind, and what a user can see of each.

The pickles in storage/fixtures/ were made by running this file with the first release.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import stored_objects
from stored_objects import DOMAIN, columns, kernel

import pycheb as pc
from pycheb import gp


def drift(x):
    return 1 + x


def solver(f):
    return f.cumsum()


def adjoint_solver(g):
    return g.sum() - g.cumsum()


def rough(x, y):
    return np.exp(-abs(x - y))


BUILDERS = stored_objects.BUILDERS | {
    "formula": lambda: gp.Covariance(pickled_objects.rough, n=4),
    "on_grid": lambda: gp.SquaredExponential(0.5).on_grid([0, 0.3, 1]),
    "bridge_on_a_grid": lambda: gp.BrownianBridge().on_grid(np.linspace(-1, 1, 9)),
    "greens": lambda: pc.GreensOperator([1j, pickled_objects.drift, -1], DOMAIN),
    "greens_adjoint": lambda: pc.GreensOperator([1, 2, np.exp], DOMAIN, ("dirichlet", (1, 2))).H,
    "integral": lambda: pc.IntegralOperator(np.minimum, DOMAIN),
    "integral_adjoint": lambda: pc.IntegralOperator(pickled_objects.rough, DOMAIN).H,
    "integral_of_chebfun2": lambda: pc.IntegralOperator(kernel()),
    "solver": lambda: pc.Operator(pickled_objects.solver, pickled_objects.adjoint_solver, DOMAIN),
    "defects": lambda: type(pc.Operator(solver).check())(1e-3, None),
    "quality": lambda: pc.bounds.quality(np.diag([3, 2, 1]), 1, np.diag([4, 1, 1])),
    "bound": lambda: pc.bounds.error_bound(np.diag(0.1 ** np.arange(20)), 5, 5),
    "method": lambda: columns()[:, 1].sum,
    "names": lambda: [
        getattr(module, name)
        for module in (pc, gp, pc.rsvd_hs, pc.bounds)
        for name in module.__all__
        if callable(getattr(module, name))
    ],
}


def observed(obj):
    if isinstance(obj, list):
        modules = pc, gp, pc.rsvd_hs, pc.bounds
        return [[any(getattr(m, o.__name__, None) is o for m in modules) for o in obj]]
    if isinstance(obj, tuple):
        return [[field or 0 for field in obj]]
    if hasattr(obj, "__self__"):
        return [obj()]
    if hasattr(obj, "check"):
        return [*stored_objects.observed(obj @ np.cos), *stored_objects.observed(obj.H @ np.exp)]
    return stored_objects.observed(obj)


if __name__ == "__main__":
    import pickled_objects  # so that pickles find its functions under that name

    folder, values = Path(sys.argv[1]), {}
    for name, build in BUILDERS.items():
        fresh = pickle.dumps(obj := build())
        values[name] = [
            np.ravel(part).astype(complex).view(float).tolist() for part in observed(obj)
        ]
        (folder / f"{name}.pickle").write_bytes(fresh)
        if (used := pickle.dumps(obj)) != fresh:  # with its caches filled
            (folder / f"{name}.used.pickle").write_bytes(used)
    (folder / "values.json").write_text(json.dumps(values))
