"""How Chebfun.from_data compares with the best method, picked with knowledge of the truth.

Exact data are set against every Floater-Hormann interpolant up to degree 20 and every spline of
odd degree up to 15, and noisy data against least squares of every degree.
"""

import argparse
import warnings

import numpy as np
from numpy.polynomial import chebyshev
from scipy import interpolate, linalg, special

import pycheb as pc

# The empirical constants of from_data were chosen on these functions, and not on the next.
TUNING = [
    np.exp,
    lambda x: np.exp(x) * np.cos(10 * x) * np.tanh(4 * x),
    lambda x: 1 / (1 + 25 * x**2),
    lambda x: np.sin(20 * x),
    lambda x: np.tanh(10 * x),
    lambda x: np.exp(-30 * x**2),
    lambda x: np.log(1.1 + x),
    lambda x: np.sqrt(1.02 - x),
    lambda x: np.sin(8 * x**2 + x),
    lambda x: special.j0(15 * x),
    lambda x: special.airy(8 * x)[0],
    lambda x: 1 / (1.2 + np.cos(4 * x)),
    lambda x: x**9 - x**4,
    lambda x: np.exp(np.sin(6 * x)),
    lambda x: np.arctan(6 * x - 2),
    lambda x: special.erf(5 * x),
    lambda x: np.sqrt(x**2 + 0.02),
    lambda x: np.sin(1 / (x + 1.25)),
    lambda x: np.cos(3 * x) + 0.1 * np.sin(25 * x),
    lambda x: special.gamma(x + 1.5),
    lambda x: np.cosh(3 * x),
    lambda x: np.sinc(4 * x - 1),
    lambda x: 1 / np.cosh(7 * x + 1),
    lambda x: np.exp(-2 * x) * np.sin(13 * x),
    lambda x: np.log1p(9 * x**2),
    lambda x: special.expit(9 * x + 3),
    lambda x: np.tan(1.3 * x),
    lambda x: special.dawsn(5 * x),
    lambda x: special.fresnel(2.5 * x)[0],
    lambda x: special.y0(6 * x + 7),
    lambda x: np.cos(4 * np.sin(3 * x)),
    lambda x: x / (0.1 + (x - 0.4) ** 2),
    lambda x: np.exp(-12 * (x + 0.4) ** 2) - 0.6 * np.exp(-40 * (x - 0.5) ** 2),
    lambda x: (1.3 + x) ** -1.5,
    lambda x: special.eval_legendre(12, x),
    lambda x: np.logaddexp(0, 8 * x),
    lambda x: special.ellipk(0.45 * (x + 1)),
    lambda x: np.sin(np.exp(2.2 * x)),
    lambda x: np.abs(x - 0.1) ** 7,
    lambda x: np.cos(7 * x) ** 3 + x,
]
FRESH = [
    lambda x: np.exp(-3 * x) / (2 + x),
    lambda x: special.j1(11 * x + 3),
    lambda x: 1 / (1 + 12 * (x + 0.3) ** 2),
    lambda x: np.tanh(6 * x - 1) + x**2,
    lambda x: np.cos(14 * x + 1) * np.exp(-2 * x**2),
    lambda x: np.cbrt(1.15 + x),
    lambda x: np.arcsinh(7 * x),
    lambda x: special.sici(12 * x)[0],
    lambda x: np.sin(5 * (x + 1) ** 2),
    lambda x: np.exp(2 * np.cos(5 * x + 1)),
    lambda x: special.digamma(1.3 - x),
    lambda x: x * np.exp(-18 * x**2),
    lambda x: np.sin(4 * x) / (1.5 + np.sin(3 * x)),
    lambda x: special.erfcx(3 * x + 2),
    lambda x: np.log(1.3 + np.sin(4 * x)),
    lambda x: (x**2 - 0.3) ** 3 + 0.1 * x,
    lambda x: np.sin(9 * x) + 0.5 * np.cos(17 * x),
    lambda x: np.arcsin(0.9 * x),
    lambda x: special.i0e(4 * x + 5) * np.cos(2 * x),
    lambda x: np.hypot(0.3, np.sin(2 * x + 0.5)),
]


def interpolants(x, y, grid):
    for degree in range(21):
        yield interpolate.FloaterHormannInterpolator(x, y, d=degree)(grid)
    for degree in range(1, 16, 2):
        yield interpolate.make_interp_spline(x, y, degree)(grid)


def least_squares(x, y, grid):
    top = min(len(x) - 1, 150)
    at_x, at_grid = (
        chebyshev.chebvander(np.interp(t, x[[0, -1]], (-1, 1)), top) for t in (x, grid)
    )
    q, r = linalg.qr(at_x, mode="economic")
    for n in range(1, top + 2):
        yield at_grid[:, :n] @ linalg.solve_triangular(r[:n, :n], q[:, :n].T @ y)


def fitted(x, y, grid):
    """Each column's values, and `resolved`. Columns are fitted together until one warns."""
    f = pc.Chebfun.from_data(x, y)
    if f.resolved or y.shape[1] == 1:
        return [(values, f.resolved) for values in f(grid).reshape(len(grid), -1).T]
    return [fit for half in np.array_split(y, 2, axis=1) for fit in fitted(x, half, grid)]


def trial(functions, x, noise, rng):
    """For each function: the relative maximum error, that of the best rival, and `resolved`."""
    grid = np.linspace(x[0], x[-1], 2001)
    truth, y = (np.stack([f(t) for f in functions], axis=1) for t in (grid, x))
    sizes = np.abs(truth).max(axis=0)
    truth, y = truth / sizes, y / sizes + noise * rng.normal(size=y.shape)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", pc.UnresolvedWarning)
        values, resolved = zip(*fitted(x, y, grid), strict=True)
        rivals = (least_squares if np.any(noise) else interpolants)(x, y, grid)
        best = np.nanmin([np.abs(rival - truth).max(axis=0) for rival in rivals], axis=0)
    return np.abs(np.transpose(values) - truth).max(axis=0), best, resolved


def study(functions, counts, noisy, seed):
    """The results of `trial` on equispaced and on random points, joined."""
    rng, results = np.random.default_rng(seed), []
    for count in counts:
        for x in np.linspace(-1, 1, count), np.sort(rng.uniform(-1, 1, count)):
            noise = 10 ** rng.uniform(-6, -1, len(functions)) if noisy else 0
            results.append(trial(functions, x, noise, rng))
    return map(np.concatenate, zip(*results, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    functions, counts = (FRESH[::10], [40]) if quick else (FRESH, [30, 50, 100, 200, 400])
    for kind, factor in ("exact", 30), ("noisy", 3):
        errors, best, resolved = study(functions, counts, kind == "noisy", seed=11)
        ratios = errors / np.maximum(best, 1e-12 / 30)
        print(
            f"{kind}: {len(errors)} fits, median ratio {np.median(ratios):.2f}, "
            f"{np.sum(~resolved)} warn, {np.sum(ratios > factor)} over {factor} times best, "
            f"{np.sum(resolved & (ratios > factor))} of them silently "
            f"(worst {ratios[resolved].max():.1f})",
            flush=True,
        )


if __name__ == "__main__":
    main()
