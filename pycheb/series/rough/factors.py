"""Sums of Chebyshev series, each times a power and a logarithm of the distance to either end.

The series are in t on [-1, 1], and the distances are u = (1 + t) / 2 and v = (1 - t) / 2. Side 0
is the end where u vanishes, and side 1 the end where v does.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...numerics import calculus
from ...numerics.arrays import Array
from ...numerics.points import chebyshev_points
from ...numerics.transforms import fast_size
from ...numerics.weighted import double_exponential, power_antiderivative
from ..chebyshev import ChebyshevPiece
from ..uncertainty import Uncertainty

# Exponents that agree to this many decimals are the same.
DECIMALS = 12
# A series vanishes at an end if its value there is within this many times its estimated error,
# and within this share of its size.
MARGIN, _MOST_DOUBT = 64, 1e-10
# So does a sum that has cancelled to this share, since fitted coefficients are no more exact.
_CANCELLED = 1e-11


class Power(NamedTuple):
    """d^exponent (log d)^logs, for a distance d."""

    exponent: float = 0.0
    logs: int = 0

    def __call__(self, d: Array, rest: Array | None = None) -> Array:
        """Where d is nearly 1, its logarithm has only the digits of the `rest`, 1 - d."""
        values = d**self.exponent
        if not self.logs:
            return values
        if rest is None:
            return values * np.log(d) ** self.logs
        return values * np.where(d < 0.5, np.log(d), np.log1p(-rest.clip(max=0.5))) ** self.logs

    def times(self, other: "Power") -> "Power":
        exponent = self.exponent + other.exponent
        whole = round(exponent, DECIMALS)
        return Power(whole + 0.0 if whole.is_integer() else exponent, self.logs + other.logs)

    @property
    def rank(self) -> tuple[float, int]:
        """The lower it is, the larger the power is near the end."""
        return round(self.exponent, DECIMALS), -self.logs

    @property
    def is_smooth(self) -> bool:
        return not self.logs and self.exponent >= 0 and self.exponent % 1 == 0


ONE = Power()
Powers = tuple[Power, Power]


class Term(NamedTuple):
    """powers[0](u) powers[1](v) series(t)."""

    powers: Powers
    series: ChebyshevPiece

    @property
    def key(self) -> tuple[float, ...]:
        """Equal for terms that can be added as series, and lower for the larger at an end."""
        return (*self.powers[0].rank, *self.powers[1].rank)

    @property
    def has_logs(self) -> bool:
        return any(power.logs for power in self.powers)

    def factor(self, u: Array, v: Array) -> Array:
        left, right = self.powers
        if ONE in self.powers:
            return (left(u, v) if right == ONE else right(v, u))[:, None]
        return (left(u, v) * right(v, u))[:, None]

    def heights(self) -> tuple[Array, Array]:
        """The size of each column away from poles, and the size that its errors are relative to.

        They differ where the factor is large and the series has faded, as in u^20.5 exp(-100 u).
        """
        t = chebyshev_points(fast_size(self.series.length + 64))
        factor = np.abs(self.factor((1 + t[1:-1]) / 2, (1 - t[1:-1]) / 2)).clip(max=1)
        series = np.abs(self.series.values(len(t))[1:-1])
        return (factor * series).max(axis=0), factor.max() * series.max(axis=0)

    def with_series(self, series: ChebyshevPiece) -> "Term":
        return Term(self.powers, series)

    def raised(self, side: int, by: Power) -> "Term":
        left, right = self.powers
        return Term((left, right.times(by)) if side else (left.times(by), right), self.series)

    def mirrored(self) -> "Term":
        """With u and v exchanged."""
        series, error = self.series, self.series.uncertainty
        coeffs = series.coeffs * (-1.0) ** np.arange(series.length)[:, None]
        error = error and error.with_levels(error.levels[::-1])
        return Term((self.powers[1], self.powers[0]), ChebyshevPiece(-1.0, 1.0, coeffs, error))


Terms = tuple[Term, ...]
# Whether, on this side, it matters for this power that its series vanishes at the end.
Matters = Callable[[int, Power], bool]


def plain(coeffs: Array, error: Uncertainty | None = None) -> Term:
    return Term((ONE, ONE), ChebyshevPiece(-1.0, 1.0, coeffs, error))


DISTANCES = plain(np.array([[0.5], [0.5]])).series, plain(np.array([[0.5], [-0.5]])).series


def merged(terms: Iterable[Term]) -> list[Term]:
    """One term for each pair of powers, the largest at the ends first."""
    sums: dict[tuple[float, ...], Term] = {}
    for term in terms:
        key = term.key
        sums[key] = term.with_series(sums[key].series.plus(term.series)) if key in sums else term
    return [sums[key] for key in sorted(sums)]


def tightened(terms: Iterable[Term], matters: Matters) -> list[Term]:
    """With the zeros that series have at an end moved into the powers, where that matters.

    So a column behaves at an end as its lowest power does: x (1/x) is bounded, though rounding
    leaves x a value of 1e-17 at 0. Terms whose exponents differ by a whole number stay apart,
    since the larger would bury the smaller in its rounding errors.
    """
    terms = list(terms)
    result, index = merged(terms), 0
    doubts: dict[tuple[float, ...], Array] = {}
    for term in result if len(result) < len(terms) else ():
        parts = [part for part in terms if part.key == term.key]
        # One coefficient without a logarithm, as of a polynomial, is exact to rounding.
        if len(parts) > 1 and (term.has_logs or any(part.series.length > 1 for part in parts)):
            doubts[term.key] = _CANCELLED * np.abs([p.series.end_values() for p in parts]).sum(
                axis=0
            )
    while index < len(result):
        term = result[index]
        doubt = doubts.get(term.key, np.zeros((2, 1)))
        sides = [side for side in (0, 1) if matters(side, term.powers[side])]
        if parts := next(
            filter(None, (_without_zero(term, side, doubt[side]) for side in sides)), []
        ):
            higher = parts[-1]
            if higher.series.coeffs.any():
                doubts[higher.key] = np.maximum(doubt, doubts.get(higher.key, 0))
            result = merged([*result[:index], *parts, *result[index + 1 :]])
        else:
            index += 1
    return result


def _without_zero(term: Term, side: int, doubt: Array) -> list[Term]:
    """The columns that vanish on one side under a higher power, and the others; or nothing."""
    series, end = term.series, 2.0 * side - 1
    rounding, sizes, value = series.rounding(), series.bounds(), series.end_values()[side]
    at_end, inside = MARGIN * (rounding + series.error(np.array([end, 0.0])))
    noise = sizes <= inside
    allowed = np.maximum(np.minimum(at_end, _MOST_DOUBT * sizes), doubt)
    vanish = (sizes > 0) & (noise | (np.abs(value) <= allowed))
    if not vanish.any():
        return []
    quotient = over_distance(series.with_error(Uncertainty.uniform(rounding)), side)
    zero = series.constant(np.zeros(series.count))
    higher = term.raised(side, Power(1.0)).with_series(quotient.where(vanish & ~noise, zero))
    return [term.with_series(zero.where(vanish, series)), higher]


def over_distance(series: ChebyshevPiece, side: int) -> ChebyshevPiece:
    """The quotient by u or v, of a series that vanishes at that end but for its errors."""
    # They are errors of the end alone, so a narrow peak takes them away, and not a constant.
    end, degrees = 2.0 * side - 1, np.arange(series.length)
    peak = np.cos(np.pi / 2 * degrees / series.length) ** 2 * np.where(degrees, 1, 0.5)
    errors = np.outer(peak * end**degrees / peak.sum(), series.end_values()[side])
    return series.with_same_error(series.coeffs - errors).deflate(end).divided(-end / 2)


def lowered(term: Term, side: int, steps: int) -> Term:
    """With this many factors of the distance on one side multiplied into the series."""
    series = term.series
    for _ in range(steps):
        series = series.times(DISTANCES[side])
    return term.raised(side, Power(-steps)).with_series(series) if steps else term


def folded(term: Term, side: int) -> Term:
    """Without a whole power on one side."""
    power = term.powers[side]
    return lowered(term, side, int(power.exponent)) if power.is_smooth else term


def by_family(terms: Iterable[Term]) -> list[Term]:
    """With terms joined whose exponents differ by whole numbers, which may cancel in a sum."""
    terms = list(terms)
    for side in 0, 1:
        least: dict[tuple[float, int], float] = {}
        for i, term in sorted(enumerate(terms), key=lambda pair: pair[1].powers[side].exponent):
            exponent, logs = term.powers[side]
            base = least.setdefault((round(exponent % 1, DECIMALS), logs), exponent)
            terms[i] = lowered(term, side, round(exponent - base))
    return merged(terms)


def product_powers(left: Term, right: Term) -> Powers:
    return left.powers[0].times(right.powers[0]), left.powers[1].times(right.powers[1])


def product(left: Term, right: Term) -> Term:
    return Term(product_powers(left, right), left.series.times(right.series))


def derivative(term: Term) -> Iterator[Term]:
    """With respect to u. The powers and the series share one term, lest they cancel across two."""
    series, slope = term.series, term.series.derivative().divided(0.5)
    lower = term
    for side, (exponent, logs) in enumerate(term.powers):
        sign = 1.0 - 2 * side
        if logs:
            fewer = term.raised(side, Power(-1.0, -1))
            yield fewer.with_series(term.series.divided(sign / logs))
        if exponent:
            slope = slope.times(DISTANCES[side]).plus(series.divided(sign / exponent))
            series = series.times(DISTANCES[side])
            lower = lower.raised(side, Power(-1.0))
    yield lower.with_series(slope)


def antiderivative(term: Term) -> Iterator[Term]:
    """With respect to u, of a term without a power of v. If it can, it vanishes at u = 0."""
    ((exponent, logs), _), series = term
    if exponent <= -1 and series.length > 1:
        yield from antiderivative(term.with_series(series.constant(series.end_values()[0])))
        rest = series.deflate(-1.0).divided(0.5)
        yield from antiderivative(term.raised(0, Power(1.0)).with_series(rest))
    elif exponent == -1:
        yield Term((Power(0.0, logs + 1), ONE), series.divided(logs + 1))
    else:
        series = series.with_coeffs(power_antiderivative(series.coeffs, exponent))
        yield term.raised(0, Power(1.0)).with_series(series)
        if logs:  # by parts
            yield from antiderivative(
                Term((Power(exponent, logs - 1), ONE), series.divided(-1 / logs))
            )


def quadrature(powers: Powers, degree: int) -> tuple[Array, Array]:
    """Points t and weights that integrate a series of this degree times the powers, over u."""
    exponents = [power.exponent for power in powers]
    *logarithms, weights = double_exponential(degree + max(*exponents, 0), min(exponents))
    for (exponent, logs), logarithm in zip(powers, logarithms, strict=True):
        weights = weights * np.exp((exponent + 1) * logarithm) * logarithm**logs
    return np.exp(logarithms[0]) - np.exp(logarithms[1]), weights


def integral(term: Term) -> Array:
    """Over u, for exponents above -1."""
    if term.powers == (ONE, ONE):
        return calculus.integral(term.series.coeffs) / 2
    t, weights = quadrature(term.powers, term.series.length)
    return weights @ term.series(t)


def leading(terms: Iterable[Term], side: int, below: Power = ONE) -> Array:
    """For each column, ±inf with the sign of the largest term that ranks under `below`, or 0.

    The terms are tightened, and have no powers on the other side.
    """
    signs: Array = np.zeros(1)
    if not (large := [term for term in terms if term.powers[side].rank < below.rank]):
        return signs
    for term in sorted(large, key=lambda term: term.powers[side].rank):
        values = term.series.end_values()[side] * (-1) ** term.powers[side].logs
        signs = np.where(signs != 0, signs, values)
    infinite = np.zeros_like(signs)
    infinite.real = np.where(signs.real != 0, np.copysign(np.inf, signs.real), 0)
    if signs.dtype.kind == "c":
        infinite.imag = np.where(signs.imag != 0, np.copysign(np.inf, signs.imag), 0)
    return infinite
