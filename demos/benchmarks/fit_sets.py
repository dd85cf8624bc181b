"""The errors of `green.fit` on a folder of .mat files, or on pairs that are made here.

A file that has the name of one of GreenLearning's sets is compared with that set's kernel.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

import pycheb as pc

sys.path.insert(0, str(Path(__file__).parents[1]))

from fit_pairs import (
    advection_diffusion,
    kernel_error,
    own_pairs,
    read_pairs,
    timed_fit,
    with_noise,
)


def helmholtz(x, y):
    return np.sin(15 * np.minimum(x, y)) * np.sin(15 * (np.maximum(x, y) - 1)) / (15 * np.sin(15))


def boundary_layer(x, y):
    """Of -u''/100 - u', but for terms of size exp(-100)."""
    rise = np.expm1(-100 * np.minimum(x, y)) * np.expm1(-100 * (1 - np.maximum(x, y)))
    return rise * np.exp(-100 * np.maximum(x - y, 0))


KERNELS = {
    "laplace": lambda x, y: np.minimum(x, y) - x * y,
    "helmholtz": helmholtz,
    "advection_diffusion": advection_diffusion,
    "boundary_layer": boundary_layer,
    "dawson": lambda x, y: np.exp(y**2 - x**2) * (np.sign(x - y) + np.sign(y)) / 2,
    "periodic_helmholtz": lambda x, y: np.cos(15 * (abs(x - y) - 0.5)) / (30 * np.sin(7.5)),
}


def unseen_error(inputs, outputs, count=5):
    """Of the last pairs, from a fit to the others."""
    (y, f), (x, u) = inputs, outputs
    g, _, _ = timed_fit((y, f[:, :-count]), (x, u[:, :-count]))
    order = np.argsort(y.ravel())
    t = pc.chebpts(1000, g.domain)
    values = make_interp_spline(y.ravel()[order], f[order, -count:], 11)(t)
    unseen = pc.Quasimatrix([pc.Chebfun.from_values(column, g.domain) for column in values.T])
    return np.linalg.norm(g.solve(unseen)(x.ravel()) - u[:, -count:]) / np.linalg.norm(
        u[:, -count:]
    )


def report(name, inputs, outputs, level, draws):
    """One line: the medians over the draws, and the worst ratio of error to estimate."""
    runs = [timed_fit(inputs, with_noise(outputs, level, seed)) for seed in range(draws)]
    fits, seconds, messages = zip(*runs, strict=True)
    errors = np.array([kernel_error(g, KERNELS[name]) if name in KERNELS else np.nan for g in fits])
    estimates = np.array([g.error_estimate for g in fits])
    unseen = np.nan if level else unseen_error(inputs, outputs)
    figures = errors, estimates, unseen, [g.prediction_error for g in fits]
    numbers = "".join(f"{np.median(figure):10.1e}" for figure in figures)
    numbers += f"{(errors / estimates).max():7.2f}{max(seconds):6.1f}"
    warning = messages[0][0][:30] if messages[0] else ""
    print(f"{name:20}{level:6.0%}{numbers.replace('nan', '  -')}  {warning}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds .mat files with X, U, Y and F")
    parser.add_argument("--quick", action="store_true", help="use fewer pairs and one draw")
    options = parser.parse_args()
    if options.folder is None:
        sets = {"advection_diffusion": own_pairs(25 if options.quick else 100)}
    elif not (sets := {p.stem: read_pairs(p) for p in sorted(options.folder.glob("*.mat"))}):
        parser.error(f"{options.folder} holds no .mat file.")

    titles = "".join(f"{title:>10}" for title in ("kernel", "estimate", "unseen", "estimate"))
    print(f"{'set':20}{'noise':>6}{titles}{'ratio':>7}{'s':>6}  warning")
    for name, pairs in sets.items():
        report(name, *pairs, 0, 1)
        if name in ("laplace", "helmholtz", "advection_diffusion"):
            for level in 0.01, 0.1:
                report(name, *pairs, level, 1 if options.quick else 5)


if __name__ == "__main__":
    main()
