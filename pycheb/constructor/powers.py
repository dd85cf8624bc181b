"""The commonest rough end: one power of the distance, times a function that is smooth."""

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array, largest
from ..numerics.chopping import falls_algebraically
from ..numerics.exponents import is_nearly_whole, simple_fraction
from ..numerics.points import ladder
from ..series.chebyshev import ChebyshevPiece
from ..series.rough.charts import Chart
from ..series.rough.factors import ONE, Power, Term, over_distance, plain
from ..series.uncertainty import Uncertainty
from .edges import stands_out
from .fitting import Fitter, grid_sizes
from .sampler import Sampler, Scale

# Distances from an end at which x keeps its digits, as it does at 0 and at infinity.
_DEEP = 2.0 ** -np.array([12, 20, 28, 36, 48, 64, 96, 128, 192, 256, 320, 400])
# At any other end, this share of it balances the rounding of x against the smooth factor.
_NEAR = 2.0 ** -np.array([24, 28])
_LONGEST = 768
# A term loses too many digits if it is below this share of its series times its factor.
_FAINTEST = 1 / 64
SMALLEST, LARGEST = 1e-290, 1e290


def has_digits(end: float) -> bool:
    """Whether floating-point numbers come arbitrarily close to an end."""
    return end == 0 or abs(end) == np.inf


def single_term(sampler: Sampler, chart: Chart, farthest: float = np.inf) -> Term | None:
    """The function as one series times a power at each end, if it is that and is not long.

    At a pole, x is allowed the rounding errors that it has up to `farthest` widths from 0.
    """
    probes = [_probe(sampler, chart, side) for side in (0, 1)]
    exponents = [_exponent(chart, side, *probe) for side, probe in enumerate(probes)]
    if exponents[0] is None or exponents[1] is None:
        return None
    powers = Power(exponents[0]), Power(exponents[1])
    # What a tail adds to its limit may be a high power, which a long series would blur.
    if powers == (ONE, ONE) or (
        chart.infinite_side is not None and powers[chart.infinite_side] == ONE
    ):
        return None
    weight = Term(powers, plain(np.ones((1, 1))).series)
    nearest = [probes[side][0][-1] if powers[side] != ONE else 0.0 for side in (0, 1)]
    series = _smooth_factor(sampler, chart, weight, nearest)
    if series is None:
        return None
    term = weight.with_series(series)
    if max(powers).exponent > 1 and np.divide(*term.heights())[0] < _FAINTEST:
        return None
    x = np.concatenate([chart.away_from(side, d) for side, (d, _) in enumerate(probes)])
    values = np.concatenate([values for _, values in probes])
    more = [towards_end(sampler, chart, side) for side in (0, 1) if powers[side] != ONE]
    if chart.infinite_side is not None and (marks := sampler.landmarks) is not None:
        more.append(marks[(chart.a < marks) & (marks < chart.b)])
    x = np.append(x, new := np.concatenate(more))
    values = np.append(values, sampler.probe(new))
    return term if _matches(term, sampler, chart, x, values, farthest) else None


def towards_end(sampler: Sampler, chart: Chart, side: int) -> Array:
    """A survey on all scales of a finite end, where the features of a function are narrow too."""
    end, d = chart[side], ladder(sampler.survey_points)
    if abs(end) == np.inf:  # the landmarks are one
        return d[:0]
    return chart.away_from(side, d[d > 1024 * sampler.precision * abs(end) / chart.unit])


def is_far_off(chart: Chart, side: int, d: Array, fitted: Array, values: Array) -> bool:
    """The check for values near underflow, which may have no digit right but their size.

    They are relative to the size of the piece's series, and count only by their share of its mass.
    """
    fitted, values, is_tail = np.abs(fitted), np.abs(values), side == chart.infinite_side
    wrong = (4 * values < fitted.clip(max=LARGEST)) | (values > 4 * fitted)
    wrong &= np.abs(fitted - values) * (1 / d if is_tail else d) > EPS
    if is_tail:  # very far out, a zero is taken for an overflow in a denominator
        wrong &= (values > 0) | (d > EPS)
    elif np.isnan(values).any():  # a numerator that underflows before its denominator does
        wrong &= values > 0
    return bool((wrong & np.isfinite(values)).any())


def _probe(sampler: Sampler, chart: Chart, side: int) -> tuple[Array, Array]:
    """Falling distances from an end and the values there, until they overflow or underflow."""
    end = chart[side]
    reach = abs(end) / chart.unit
    d = _DEEP if has_digits(end) else np.append(_NEAR * np.sqrt(reach), 1024 * EPS * reach)
    x = chart.away_from(side, d.clip(max=0.5))
    values = sampler.probe(x)
    usable = (np.abs(values) > SMALLEST) & (np.abs(values) < LARGEST) & (x != end)
    count = int(np.append(usable, False).argmin())
    return chart.distances(x[:count])[side], values[:count]


def _exponent(chart: Chart, side: int, d: Array, values: Array) -> float | None:
    """The power that the nearest two values show: 0 at a finite end that seems smooth."""
    is_finite = abs(chart[side]) < np.inf
    if not has_digits(chart[side]):  # the last is too blurred, and serves only as a check
        d, values = d[:2], values[:2]
    if len(d) < 2 or d[-1] == d[-2]:
        return 0.0 if is_finite else None
    slope = float(np.log(abs(values[-1] / values[-2])) / np.log(d[-1] / d[-2]))
    exact = d[-2] < EPS and has_digits(chart[side])
    exponent = simple_fraction(slope, 1e-14 if exact else 2e-5, 1000 if exact else 100)
    if exponent is None:
        before = np.log(abs(values[-2] / values[-3])) / np.log(d[-2] / d[-3]) if exact else np.inf
        return slope if abs(slope - before) < 1e-12 and not is_nearly_whole(slope) else None
    return 0.0 if is_finite and Power(exponent).is_smooth else exponent


def _smooth_factor(
    sampler: Sampler, chart: Chart, weight: Term, nearest: list[float]
) -> ChebyshevPiece | None:
    """The series of the function over the weight, whose limits are taken at `nearest` distances.

    Near an end that is not 0, rounding x leaves that quotient with errors like 1 / distance. So
    it is fitted times the distance, which is then divided out of the series.
    """
    blurred = [s for s in (0, 1) if weight.powers[s] != ONE and not has_digits(chart[s])]
    first, last = (chart.away_from(side, np.array(nearest[side])) for side in (0, 1))

    def quotient(t: Array) -> Array:
        x = chart.at(t).clip(first, last)
        values = sampler.probe(x) / weight.factor(*chart.distances(x))[:, 0]
        for side in blurred:
            distance = (1 - t if side else 1 + t) / 2
            values = np.where(distance > 0, values * distance, 0)
        return values

    reach = max(-chart.a, chart.b) / chart.unit * 2 if chart.infinite_side is None else 1.0
    own = Sampler(quotient, Scale(), sampler.tol, reach, survey_points=sampler.survey_points)
    own.dear = sampler.is_dear
    if chart.infinite_side is None and (marks := sampler.landmarks) is not None:
        own.landmarks = chart.t(marks)
    try:
        fitter = Fitter(own, -1.0, 1.0)
        for n in grid_sizes(_LONGEST, own.dear):
            if (fit := fitter.fit(n)).converged or (n > 65 and stands_out(own, -1.0, 1.0, fit)):
                break
    except SingularityError:  # the general constructor will say where
        return None
    if (
        not fit.converged
        or fit.noise
        or not _is_sound(fit.coeffs, [weight.powers[s] for s in blurred])
    ):
        return None
    error = Uncertainty.uniform(np.array([2 * fit.error]) * own.scale.sizes, fit=True)
    series = ChebyshevPiece(-1.0, 1.0, fit.coeffs, error if sampler.tol else None)
    for side in blurred:
        series = over_distance(series, side)
    return series


def _is_sound(coeffs: Array, blurred: list[Power]) -> bool:
    """Whether the series is that of a smooth function, and keeps the integral at blurred ends."""
    n = len(coeffs)
    # The error at such an end is n² times rounding, and reaches 1 / n² inwards.
    return not falls_algebraically(coeffs) and all(
        n ** (-2 * power.exponent) < 256 for power in blurred
    )


def _matches(
    term: Term, sampler: Sampler, chart: Chart, x: Array, values: Array, farthest: float
) -> bool:
    """Whether a term has these values, each to its own scale."""
    u, v = chart.distances(x)
    factor = term.factor(u, v)[:, 0]
    doubt = 256 * sampler.precision + 16 * sampler.tol + EPS * term.series.length**2
    for end, power, d in zip(chart, term.powers, (u, v), strict=True):
        reach = min(abs(end) / chart.unit, farthest if power.exponent < 0 else np.inf)
        blur = -np.log(d) if has_digits(end) else reach / d
        doubt = doubt + 8 * sampler.precision * abs(power.exponent) * blur
    series, size = term.series(u - v)[:, 0], term.series.bounds()[0]
    precise = (factor > SMALLEST) & (factor < LARGEST) & (np.abs(values) > SMALLEST)
    errors = (np.abs(series - values / factor) / doubt)[precise & np.isfinite(values)]
    if largest(np.append(errors, 0)) > size:
        return False
    if precise.all():
        return True
    rest = series / size * factor, values / size
    halves = ((u, ~precise & (u <= v)), (v, ~precise & (u > v)))
    return not any(
        is_far_off(chart, side, d[own], *(each[own] for each in rest))
        for side, (d, own) in enumerate(halves)
    )
