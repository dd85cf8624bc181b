"""The piece that covers a singular or an infinite end: a sum of powers and logarithms."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..numerics import exponents
from ..numerics.arrays import EPS
from ..numerics.exponents import MISFIT, Expansion, Samples
from ..numerics.noise import STENCIL, stencil_noise
from ..numerics.points import chebyshev_points, off_grid_points
from ..series.chebyshev import ChebyshevPiece
from ..series.piece import Piece
from ..series.rough.charts import Chart
from ..series.rough.factors import ONE, Power, Term, plain
from ..series.rough.grading import NEAREST
from ..series.rough.weighted import WeightedPiece
from .powers import LARGEST, SMALLEST, has_digits, is_far_off, single_term, towards_end
from .sampler import Sampler

_ACROSS = (1 + chebyshev_points(34)[-2:2:-1]) / 2
_HALVING = 0.5 ** np.arange(64.0)
_LADDER = np.concatenate((_ACROSS, 0.9 * _HALVING, 0.5 ** np.arange(72.0, 401, 8)))
# Samples are used down to where their relative noise reaches this.
_NOISIEST = 1e-6
# A formula whose noise grows this much towards an end cancels there.
_CANCELLATION = 1e4
# The shares of an interval that a cap is tried on: the smaller, the fewer terms count.
SHARES = 1.0, 2.0**-5, 2.0**-10, 2.0**-20, 2.0**-40, 2.0**-80
# At a pole more than this many widths from 0, the rounding of x could hide a second power.
_FARTHEST = 16
# An end that is no sum of powers is refused if more than this share of the integral is in doubt.
MOST_IN_DOUBT = 1e-3


class Cap(NamedTuple):
    """A piece at an end, and how far its integral may be off."""

    piece: WeightedPiece
    doubt: float = 0.0


def find(sampler: Sampler, charts: Iterable[Chart], side: int) -> Cap | None:
    """The first of these intervals at one end on which the function is a sum of powers."""
    for chart in charts:
        if not (chart.a < chart.b and SMALLEST < chart.unit < LARGEST):
            break
        if term := single_term(sampler, chart, _FARTHEST):
            return Cap(WeightedPiece(*chart, (term,)))
        # A formula in x - 1 is exact in the distance, but cos x is singular only near the end π/2.
        for blurred in (False,) if has_digits(chart[side]) else (False, True):
            if cap := _expanded(sampler, chart, side, blurred):
                return cap
        reach = max(-chart.a, chart.b) / chart.unit
        if _FARTHEST < reach < np.inf and (term := single_term(sampler, chart)):
            mass = chart.unit * term.series.bounds()[0]
            return Cap(WeightedPiece(*chart, (term,)), sampler.precision * reach * mass)
    return None


def _sampled(sampler: Sampler, chart: Chart, side: int, blurred: bool) -> tuple[Samples, int]:
    """Samples at falling distances, and how many come before noise or overflow spoils them.

    If they are `blurred`, the noise includes a unit of rounding in x.
    """
    d = _LADDER.copy()
    if not has_digits(chart[side]):  # whole powers of 2 can be added to the end exactly
        d[len(_ACROSS) :][: len(_HALVING)] = (
            _HALVING * 2 ** np.floor(np.log2(0.9 * chart.unit)) / chart.unit
        )
    x, end = chart.away_from(side, d), chart[side]
    away = np.abs(x if has_digits(end) else x - end)
    spacing = sampler.precision * np.abs(x)
    step = np.maximum(max(1e-4, 10 * sampler.precision**0.5) * away, 3.7 * spacing)
    step = np.round(step / (unit := 2 * np.spacing(np.abs(x)))) * unit
    stencils = sampler.probe((x + STENCIL[:, None] * step).ravel()).reshape(-1, len(d))
    values, slopes = stencils[3], np.abs(stencils[6] - stencils[0]) / (6 * step)
    sizes = np.abs(values) + slopes * away
    # A formula that loses digits near an end goes on losing them, even where it looks steady.
    measured = np.maximum.accumulate(np.nan_to_num(stencil_noise(stencils) / sizes))
    measured = np.maximum(measured, np.append(measured[1:], 0).clip(max=4 * measured + 16 * EPS))
    noise = (measured + sampler.tol + sampler.precision * (1 - np.log(d) / 2)) * sizes
    noise += spacing * slopes / 2 * (blurred or sampler.precision > EPS)
    usable = (noise <= max(_NOISIEST, 100 * sampler.tol, 30 * sampler.precision**0.5) * sizes) & (
        away > 64 * spacing
    )
    # Zeros that lead to NaN are an underflow.
    vanishes = (sizes == 0) & (d > EPS) & ~np.isnan(values[away > 0]).any()
    usable &= (sizes > max(SMALLEST, 1e-200 * sizes[0])) | vanishes
    usable &= sizes < min(LARGEST, 1e200 * sizes[0])
    samples = Samples(chart.distances(x)[side], values, noise)
    return samples, int(np.append(usable, False).argmin())


def _expanded(sampler: Sampler, chart: Chart, side: int, blurred: bool) -> Cap | None:
    ladder, count = _sampled(sampler, chart, side, blurred)
    samples = Samples(*(part[:count] for part in ladder))
    if not samples.noise.all():
        return None
    halving = Samples(*(part[len(_ACROSS) :][: len(_HALVING)] for part in samples))
    if not (fit := exponents.expand(halving, samples)):
        return None
    if chart.infinite_side is not None and not exponents.shows_its_approach(fit, samples):
        return None
    terms = [term.mirrored() if side else term for term in _terms(fit)]
    piece = WeightedPiece(*chart, tuple(terms)).with_terms(terms) if terms else None
    if piece is None or not _matches(piece, sampler, chart, side, samples):
        return None
    if not piece.rough_sides and samples.noise[-1] < _CANCELLATION * samples.noise[0]:
        return None  # a smooth end needs a piece of its own only if the formula cancels there
    weight = 0.0 if chart.infinite_side is None else -2.0
    deviation = exponents.doubt_in_integral(fit, samples, weight) * max(fit.misfit, 1)
    return Cap(piece, 3 * deviation * chart.unit)  # three standard deviations


def _terms(fit: Expansion) -> Iterator[Term]:
    for (exponent, logs), monomials in zip(fit.model.powers, fit.coeffs, strict=True):
        # A constant stands apart, since its rounding errors would bury what is added to it.
        apart = int(exponent == logs == 0)
        degrees = np.flatnonzero(monomials)
        for used in filter(len, np.split(degrees, [degrees.searchsorted(apart)])):
            own = monomials[used[0] : used[-1] + 1]
            values = np.polynomial.polynomial.polyval((1 + chebyshev_points(len(own))) / 2, own)
            power = Power(exponent, logs).times(Power(float(used[0])))
            yield Term((power, ONE), ChebyshevPiece.from_values(-1.0, 1.0, values[:, None]))


def _matches(piece: Piece, sampler: Sampler, chart: Chart, side: int, samples: Samples) -> bool:
    """Whether a piece agrees with the function between the samples too, to their noise."""
    x = np.append(
        chart.at(off_grid_points(sampler.survey_points)), towards_end(sampler, chart, side)
    )
    if (marks := sampler.landmarks) is not None:
        x = np.append(x, marks[(chart.a < marks) & (marks < chart.b)])
    d = chart.distances(x)[side]
    order = np.argsort(samples.d)
    noise = np.exp(np.interp(np.log(d), np.log(samples.d[order]), np.log(samples.noise[order])))
    fitted, values = piece(x)[:, 0], sampler.probe(x)
    beyond = d <= samples.d[-1]
    if ((np.abs(fitted - values) > 4 * MISFIT * noise) & ~beyond).any():
        return False
    shares = samples.noise / np.abs(samples.values)
    if shares[-1] > _CANCELLATION * shares.min():
        return True  # further on there is only noise
    size = piece.bounds()[0]
    return not is_far_off(chart, side, d[beyond], fitted[beyond] / size, values[beyond] / size)


def approximate(sampler: Sampler, chart: Chart, side: int, nearest: float = NEAREST) -> Cap | None:
    """One power, so near an end that is no sum of powers that its error hardly counts.

    There is none if the integral does not fall off towards the end.
    """
    if not has_digits(chart[side]):
        nearest = 64 * sampler.precision * abs(chart[side]) / chart.unit
    x = chart.away_from(side, np.append(0.25 ** np.arange(1.0, -np.log2(nearest) / 2), nearest))
    d, values = chart.distances(x)[side], sampler.probe(x)
    weight = 0 if chart.infinite_side is None else -2
    count = int(np.append(np.isfinite(values) & (values != 0) & (d > 0), False).argmin())
    if count < 3:
        return None
    masses = np.exp(np.log(np.abs(values[:count])) + (weight + 1) * np.log(d[:count]))
    last = min(max(int(np.flatnonzero(masses >= EPS**2 * masses.max())[-1]), 2), count - 1)
    slopes = np.diff(np.log(np.abs(values[last - 2 : last + 1]))) / np.diff(
        np.log(d[last - 2 : last + 1])
    )
    order = slopes[1] + weight + 1
    if not (order > 0 and masses[last] / order <= MOST_IN_DOUBT * masses.sum()):
        return None
    term = plain(values[last].reshape(1, 1)).raised(side, Power(float(slopes[1])))
    # The exponent drifts, and does so over the 1 / order powers of e that hold the mass.
    drift = min(abs(slopes[1] - slopes[0]) / order**2 + EPS * 64, 1.0)
    part = chart.part(side, float(d[last]))
    return Cap(WeightedPiece(*part, (term,)), chart.unit * masses[last] / order * drift)
