"""The powers and logarithms of which a function near a singular end is made.

At distances that halve, a power of the distance is a geometric sequence, and a logarithm repeats
its ratio. So the exponents are first guessed as those of a sum of exponentials, by the shift
invariance of a Hankel matrix (ESPRIT; Roy and Kailath, 1989). Each guess brings a polynomial
multiplier, and a least-squares fit corrects the exponents and judges the result.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
import scipy.linalg

from .arrays import EPS, TINY, Array

# A fit must match each sample to this many times its noise.
MISFIT = 8
_MOST_COLUMNS, _MOST_POWERS = 60, 8
_DEGREES = 0, 1, 2, 4, 6, 8, 10, 13
# Guesses closer than this are one exponent, repeated by a logarithm and split by noise.
_CLUSTER = 0.03
# Terms that are this much larger than their sum do not describe the function.
_MOST_CANCELLATION = 200
# An exponent that is no simple fraction must be known this well.
_LOOSEST = 1e-7


class Samples(NamedTuple):
    """Values at distances in (0, 1], and their noise."""

    d: Array
    values: Array
    noise: Array


class Model(NamedTuple):
    """The powers d^(bases[family] + shift) (log d)^logs, each given as (family, shift, logs)."""

    bases: tuple[float, ...]
    members: tuple[tuple[int, int, int], ...]

    @property
    def powers(self) -> list[tuple[float, int]]:
        return [(self.bases[family] + shift, logs) for family, shift, logs in self.members]

    def columns(self, d: Array, degree: int) -> Array:
        """The (len(d), powers, degree + 1) values of each power times each monomial."""
        exponents, logs = np.array(self.powers).T
        table = d[:, None] ** exponents * np.log(d)[:, None] ** logs
        return table[:, :, None] * np.vander(d, degree + 1, increasing=True)[:, None]


class Expansion(NamedTuple):
    """The powers of a model, each times a polynomial whose monomials are a row of `coeffs`.

    `misfit` is in units of the noise. `free` are the families whose exponents were fitted.
    """

    model: Model
    coeffs: Array
    misfit: float
    free: tuple[int, ...] = ()


def simple_fraction(x: float, doubt: float, denominator: int) -> float | None:
    """The nearest fraction with no larger a denominator, if it is within the doubt."""
    if abs((half := round(2 * x) / 2) - x) <= doubt:  # the usual case, kept quick
        return half
    nearest = float(Fraction(x).limit_denominator(denominator))
    return nearest if abs(nearest - x) <= doubt else None


def is_nearly_whole(exponent: float) -> bool:
    return abs(exponent - round(exponent)) < _LOOSEST


def expand(halving: Samples, samples: Samples) -> Expansion | None:
    """The shortest expansion found that matches the samples, of which some are `halving`."""
    found: list[Expansion] = []
    for model in _models(_guesses(halving)):
        degree = min(_DEGREES[-1], _MOST_COLUMNS // len(model.members) - 1)
        fit = _with_best_exponents(model, degree, samples)
        if fit.misfit <= MISFIT:
            lower = [n for n in _DEGREES if n + 1 < fit.coeffs.shape[1]]
            fits = (_fitted(fit.model, n, samples, fit.free) for n in lower)
            fit = next((shorter for shorter in fits if shorter.misfit <= MISFIT / 2), fit)
            if _are_determined(fit, samples):
                found.append(fit)
        # A long multiplier may be imitating a power that the next model has.
        if len(found) > 1 or (found and found[-1].coeffs.shape[1] < _DEGREES[-3]):
            break
    shortest = min(found, key=lambda fit: np.count_nonzero(fit.coeffs), default=None)
    return shortest and _thinned(shortest, samples)


def shows_its_approach(fit: Expansion, samples: Samples) -> bool:
    """Whether the lowest power that is added to a limit is seen to outweigh the rest somewhere.

    Otherwise it may only patch the fit, and would be all that a derivative has left at the end.
    """
    orders = np.array(fit.model.powers)[:, :1] + np.arange(fit.coeffs.shape[1])
    lowest = np.unique(orders[fit.coeffs != 0].round(9))
    if len(lowest) < 2 or lowest[0] != 0:
        return True
    terms = fit.model.columns(samples.d, orders.shape[1] - 1) * fit.coeffs
    own, rest = (
        np.abs(terms[:, mask].sum(axis=1))
        for mask in (orders.round(9) == lowest[1], orders.round(9) > lowest[1])
    )
    return bool(((own > rest) & (own > MISFIT**2 * samples.noise)).any())


def _are_determined(fit: Expansion, samples: Samples) -> bool:
    """Whether the samples fix the free exponents. Enough loose ones would fit any function."""
    # One that is all but whole only fits the noise, and would make a value at the end 0 or inf.
    if any(is_nearly_whole(fit.model.bases[family]) for family in fit.free):
        return False
    slopes = np.eye(fit.coeffs.size + len(fit.free))[:, fit.coeffs.size :]
    return not fit.free or _spread(fit, samples, slopes) < _LOOSEST


def _spread(fit: Expansion, samples: Samples, slopes: Array) -> float:
    """How far the noise moves what has these slopes by the coefficients and the free exponents."""
    matrix, sizes = _weighted(_jacobian(fit, samples), samples)
    shares = np.linalg.lstsq(matrix.T, slopes / sizes[:, None], rcond=4 * EPS)[0]
    return float(scipy.linalg.norm(shares.ravel()))


def _thinned(fit: Expansion, samples: Samples) -> Expansion:
    """Without the low powers that the samples do not call for: derivatives would bring them out."""
    orders = np.array(fit.model.powers)[:, :1] + np.arange(fit.coeffs.shape[1])
    for index in np.argsort(orders, axis=None, kind="stable")[:_MOST_POWERS]:
        used = fit.coeffs != 0
        # A term that gives most of a sample's digits cannot be spared.
        if used.flat[index] and abs(fit.coeffs.flat[index]) < 1e-4 * np.abs(fit.coeffs).max():
            used.flat[index] = False
            fewer = _fitted(fit.model, used.shape[1] - 1, samples, fit.free, used)
            fit = fewer if fewer.misfit <= max(fit.misfit, MISFIT / 2) else fit
    return fit


def _guesses(samples: Samples) -> list[tuple[float, int]]:
    """Ascending exponents, each with the number of times that it is repeated."""
    d, values, noise = samples
    if len(d) < 8:
        return []
    # Dividing by the trend of the noise makes it about the same in each sample.
    steps = np.arange(len(d))
    trend = np.polyfit(steps, np.log2(noise), 1)[0]
    level = noise * 2.0 ** (-trend * steps)
    hankel = np.lib.stride_tricks.sliding_window_view(
        values / noise * level / level.max(), len(d) // 2
    )
    u, s, _ = np.linalg.svd(hankel, full_matrices=False)
    if not 0 < (rank := np.count_nonzero(s > len(d) / 2)) < len(s):
        return []
    ratios = np.linalg.eigvals(scipy.linalg.lstsq(u[:-1, :rank], u[1:, :rank])[0]).astype(complex)
    exponents = -np.log2(ratios + TINY) - trend
    real = np.sort(exponents.real[np.abs(exponents.imag) < 2 * _CLUSTER])
    clusters = np.split(real, np.flatnonzero(np.diff(real) > _CLUSTER) + 1) if len(real) else []
    return [(float(cluster.mean()), len(cluster)) for cluster in clusters]


def _models(guesses: list[tuple[float, int]]) -> Iterator[Model]:
    """Ever larger models, as each guess adds what the multipliers of the others cannot give."""
    bases: list[float] = []
    members: list[tuple[int, int, int]] = []
    for exponent, repeats in guesses:
        gaps = [abs((exponent - base + 0.5) % 1 - 0.5) for base in bases]
        if min(gaps, default=1) > _CLUSTER:
            bases, gaps = [*bases, exponent], [*gaps, 0.0]
        family = int(np.argmin(gaps))
        known = sum(member[0] == family for member in members)
        shift = round(exponent - bases[family])
        members += [(family, shift, logs) for logs in range(known, repeats)]
        if len(members) > _MOST_POWERS:
            return
        if repeats > known:
            yield Model(tuple(bases), tuple(members))


def _with_best_exponents(model: Model, degree: int, samples: Samples) -> Expansion:
    """With simple fractions for as many exponents as the samples allow."""

    def snapped(model: Model, doubt: float, denominator: int) -> Expansion:
        simple = [simple_fraction(base, doubt, denominator) for base in model.bases]
        free = tuple(family for family, base in enumerate(simple) if base is None)
        bases = tuple(model.bases[i] if base is None else base for i, base in enumerate(simple))
        return _corrected(_fitted(model._replace(bases=bases), degree, samples, free), samples)

    if None not in (bases := [simple_fraction(base, 1e-3, 12) for base in model.bases]):
        # Short multipliers first: long ones are nearly dependent, and may cancel wildly.
        simple = model._replace(bases=tuple(cast(list[float], bases)))
        for n in 2, 6:
            if (fit := _fitted(simple, min(n, degree), samples, ())).misfit <= MISFIT / 2:
                return fit
    if (fit := snapped(model, 1e-3, 12)).misfit <= MISFIT and not fit.free:
        return fit
    if fit.misfit > MISFIT:
        fit = _corrected(_fitted(model, degree, samples, tuple(range(len(model.bases)))), samples)
    for doubt, denominator in (1e-7, 1000), (1e-4, 12):
        if (
            fit.misfit <= MISFIT
            and (simpler := snapped(fit.model, doubt, denominator)).misfit <= MISFIT
        ):
            fit = simpler if len(simpler.free) < len(fit.free) else fit
    return fit


def _corrected(fit: Expansion, samples: Samples) -> Expansion:
    """After Gauss-Newton steps in the free exponents, for as long as they clearly help."""
    while fit.free and fit.misfit < np.inf:
        steps = _solve(_jacobian(fit, samples), samples)[-len(fit.free) :].real
        bases = np.array(fit.model.bases)
        bases[list(fit.free)] += steps.clip(-0.1, 0.1)
        model = fit.model._replace(bases=tuple(bases.tolist()))
        better = _fitted(model, fit.coeffs.shape[1] - 1, samples, fit.free)
        if not better.misfit < fit.misfit / 2:
            return better if better.misfit < fit.misfit else fit
        fit = better
    return fit


def _jacobian(fit: Expansion, samples: Samples) -> Array:
    """The derivatives of the values by the coefficients, and then by the free exponents."""
    columns = fit.model.columns(samples.d, fit.coeffs.shape[1] - 1)
    slopes = (columns * fit.coeffs).sum(axis=2) * np.log(samples.d)[:, None]
    return np.hstack((columns.reshape(len(columns), -1), slopes @ _families(fit)))


def _families(fit: Expansion) -> Array:
    return np.equal.outer([member[0] for member in fit.model.members], fit.free).astype(float)


def _weighted(matrix: Array, samples: Samples) -> tuple[Array, Array]:
    """The matrix in units of the noise, with columns of size 1; and what they were divided by."""
    matrix = np.nan_to_num(matrix / samples.noise[:, None])
    sizes = np.abs(matrix).max(axis=0) + TINY
    return matrix / sizes, sizes


def _solve(matrix: Array, samples: Samples) -> Array:
    matrix, sizes = _weighted(matrix, samples)
    target = samples.values / samples.noise
    solve = {"cond": 4 * EPS, "lapack_driver": "gelsy", "check_finite": False}
    solution = scipy.linalg.lstsq(matrix, target, **solve)[0]
    # The noise is near rounding, so the solver's own errors count if the fit is otherwise good.
    if np.abs(residual := target - matrix @ solution).max() < 100 * MISFIT:
        solution += scipy.linalg.lstsq(matrix, residual, **solve)[0]
    return solution / sizes


def _fitted(
    model: Model, degree: int, samples: Samples, free: tuple[int, ...], used: Array | bool = True
) -> Expansion:
    columns = model.columns(samples.d, degree) * used
    coeffs = _solve(columns.reshape(len(columns), -1), samples).reshape(columns.shape[1:])
    # A term below the noise everywhere could still, if it were kept, make an integral diverge.
    coeffs *= np.abs(columns * coeffs / samples.noise[:, None, None]).max(axis=0) > 0.5
    terms = (columns * coeffs).sum(axis=2)
    misfit = float(np.abs((terms.sum(axis=1) - samples.values) / samples.noise).max())
    if not (np.abs(terms).sum(axis=1) * EPS <= _MOST_CANCELLATION * samples.noise).all():
        misfit = max(misfit, 2 * MISFIT)
    return Expansion(model, coeffs, misfit if misfit < np.inf else np.inf, free)


def doubt_in_integral(fit: Expansion, samples: Samples, weight: float) -> float:
    """How far the noise may move the integral over [0, 1] against d^weight; 0 if it diverges."""
    exponents, logs = np.array(fit.model.powers).T[:, :, None]
    orders = exponents + np.arange(fit.coeffs.shape[1]) + weight + 1
    if (orders[fit.coeffs != 0] <= 0).any():
        return 0.0
    orders = np.where(orders > 0, orders, np.inf)
    factorials = np.array([[math.factorial(int(m))] for m in logs.ravel()])
    moments = (-1) ** logs * factorials / orders ** (logs + 1)
    slopes = (-fit.coeffs * moments * (logs + 1) / orders).sum(axis=1) @ _families(fit)
    return _spread(fit, samples, np.append(moments, slopes)[:, None])
