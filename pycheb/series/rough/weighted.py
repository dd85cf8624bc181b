"""A piece with a singular end, or an infinite one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ...errors import DomainError, SingularityError
from ...numerics.arrays import EPS, TINY, Array, Scalar
from ...numerics.dense import matmul
from ...numerics.points import chebyshev_points
from ..chebyshev import ChebyshevPiece, ChebyshevPieces
from ..piece import Piece
from ..uncertainty import NODES, Uncertainty, growth, worst
from . import factors, grading
from .charts import Chart
from .factors import DECIMALS, ONE, Power, Term, Terms

# Zeros at an end are sought up to this order, so that a flat function cannot use up its digits.
_HIGHEST_ZERO = 8


@dataclass(frozen=True, eq=False)
class WeightedPiece:
    """k functions on [a, b] that are sums of `factors.Term`s in the variables of `Chart(a, b)`.

    One class serves both kinds of end, since x^p at infinity is a power of the distance 1/x. It
    holds poles of any order, which derivatives and products can give. `Piece` says what the
    methods do; the sizes are those of the series, and so hold away from the ends.
    """

    a: float
    b: float
    terms: Terms

    @classmethod
    def of(cls, piece: Piece) -> WeightedPiece:
        """The same functions, given as this class or as one Chebyshev series."""
        if isinstance(piece, WeightedPiece):
            return piece
        (series,) = piece.to_chebyshev()
        return cls(piece.a, piece.b, (factors.plain(series.coeffs, series.uncertainty),))

    @property
    def chart(self) -> Chart:
        return Chart(self.a, self.b)

    def with_terms(self, terms: Iterable[Term]) -> WeightedPiece:
        """Their sum on this interval, in which the lowest powers say how it behaves at the ends."""
        infinite = self.chart.infinite_side

        def matters(side: int, power: Power) -> bool:  # to a limit, or on a tail to an integral
            return power.exponent <= 1 if side == infinite else power.rank < ONE.rank

        terms = factors.tightened(terms, matters)
        for side in {0, 1} - {infinite}:
            terms = [factors.folded(term, side) for term in terms]
        return WeightedPiece(self.a, self.b, _nonzero(factors.merged(terms)))

    def simplest(self) -> Piece:
        if self.rough_sides:
            return self
        series = self.terms[0].series
        return ChebyshevPiece(self.a, self.b, series.coeffs, series.uncertainty, series.loss)

    def sharpened(self, sides: Collection[int]) -> WeightedPiece:
        """Equal functions, whose values keep their own digits towards zeros at these ends."""
        terms = factors.tightened(
            self.terms, lambda side, power: side in sides and power.exponent < _HIGHEST_ZERO
        )
        return WeightedPiece(self.a, self.b, _nonzero(terms))

    def with_exact_zeros(self) -> WeightedPiece:
        """One column, without a value at a singular end that is only the error of its sum."""
        terms = list(self.terms)
        for side in set(self.rough_sides) - {self.chart.infinite_side}:
            for i, term in enumerate(terms):
                series, end = term.series, np.array([2.0 * side - 1])
                noise = factors.MARGIN * EPS * self.bounds() + series.error(end)
                if term.powers[side] == ONE and abs(series(end)) <= noise:
                    quotient = factors.over_distance(series, side)
                    terms[i] = term.raised(side, Power(1.0)).with_series(quotient)
        return WeightedPiece(self.a, self.b, _nonzero(factors.merged(terms)))

    @cached_property
    def rough_sides(self) -> tuple[int, ...]:
        """The ends that are singular or infinite."""
        powered = ({term.powers[side] for term in self.terms} != {ONE} for side in (0, 1))
        return tuple(s for s, rough in enumerate(powered) if rough or s == self.chart.infinite_side)

    def one_sided(self) -> tuple[WeightedPiece, ...]:
        """This piece, or its halves if both ends are rough."""
        if len(self.rough_sides) < 2:
            return (self,)
        cut = self.chart.part(0, 0.5).b
        return self.of(self.restrict(self.a, cut)), self.of(self.restrict(cut, self.b))

    @property
    def _may_cancel(self) -> bool:
        """Whether the powers at one end may be weakened by other terms, or by log v near u = 0."""
        return len(self.rough_sides) == 2 and (len(self.terms) > 1 or self.terms[0].has_logs)

    def divergent_sides(self, p: float = 1.0) -> list[int]:
        """The ends at which the p-th power of a term is not integrable."""
        if self._may_cancel:
            return [side for half in self.one_sided() for side in half.divergent_sides(p)]
        terms = [term for term in self.with_jacobian(-2 / p) if term.series.coeffs.any()]
        return [
            side
            for side in (0, 1)
            if any(round(p * t.powers[side].exponent, DECIMALS) <= -1 for t in terms)
        ]

    @property
    def is_bounded(self) -> bool:
        """Whether both the interval and the values are finite."""
        return bool(np.isfinite(self.b - self.a) and np.isfinite(self.end_values()).all())

    def _each(self, change: Callable[[ChebyshevPiece], ChebyshevPiece]) -> WeightedPiece:
        terms = [term.with_series(change(term.series)) for term in self.terms]
        return WeightedPiece(self.a, self.b, tuple(terms))

    def _linear(self, change: Callable[[ChebyshevPiece], ChebyshevPiece]) -> WeightedPiece:
        """After a linear map. What it leaves of a pole that cancels must be known for rounding."""
        marked = self._each(lambda s: s.with_error(Uncertainty.uniform(s.rounding())))
        return self.with_terms(marked._each(change).terms)

    def _total(self, measure: Callable[[ChebyshevPiece], Array]) -> Array:
        return np.sum([measure(term.series) for term in self.terms], axis=0)

    def with_jacobian(self, exponent: float = -2.0) -> Terms:
        """The terms times dx/du over the chart's unit, or another power of a tail's distance."""
        side = self.chart.infinite_side
        if side is None:
            return self.terms
        return tuple(term.raised(side, Power(exponent)) for term in self.terms)

    @property
    def count(self) -> int:
        return self.terms[0].series.count

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        return np.result_type(*(term.series.dtype for term in self.terms))

    @property
    def radius(self) -> float:
        return self.chart.unit / 2

    @property
    def length(self) -> int:
        total = sum(term.series.length for term in self.terms)
        return total if self.constant_values() is not None else max(total, 2)

    def to_chebyshev(self) -> ChebyshevPieces:
        return self._graded

    @cached_property
    def _graded(self) -> ChebyshevPieces:
        if not self.rough_sides:
            return self.simplest().to_chebyshev()
        if self.chart.infinite_side is not None:
            raise DomainError(
                "This needs a finite interval, but the function's domain is infinite. "
                "Cut it off first, with f.restrict(a, b)."
            )
        for end, values in zip(self.chart, self.end_values(), strict=True):
            if not np.isfinite(values).all():
                raise SingularityError(
                    f"This needs a bounded function, but this one is unbounded at x = {end:.15g}. "
                    "Leave that point out first, with f.restrict(a, b)."
                )
        return grading.chebyshev_row(self.chart, self.terms, self.end_values())

    def averaged(self) -> ChebyshevPieces:
        """`to_chebyshev`, with the mean in place of the values within rounding of a pole."""
        poles = [side for side in (0, 1) if not np.isfinite(self.end_values()[side]).all()]
        if not poles or self.chart.infinite_side is not None or self.divergent_sides():
            return self.to_chebyshev()
        sliver = self.chart.part(poles[0], 4 * EPS * max(-self.a, self.b) / self.chart.unit)
        mean = self.restrict(*sliver).integral() / sliver.unit
        rest = (self.a, sliver.a) if poles[0] else (sliver.b, self.b)
        parts = (
            self.restrict(*ends) for ends in pairwise(sorted({*rest, *self.breaks_within(*rest)}))
        )
        row = [piece for part in parts for piece in self.of(part).averaged()]
        return tuple(sorted([ChebyshevPiece(*sliver, mean[None]), *row], key=lambda piece: piece.a))

    def __getstate__(self) -> dict[str, object]:
        return {"a": self.a, "b": self.b, "terms": self.terms}

    def __call__(self, x: Array, extrapolate: bool = False) -> Array:
        if extrapolate and (outside := x != x.real.clip(self.a, self.b)).any():
            parts = self.to_chebyshev()
            owners = np.searchsorted([part.a for part in parts[1:]], x.real)
            values = self(x.real).astype(np.result_type(x, self.dtype))
            for index in np.unique(owners[outside]):
                mine = outside & (owners == index)
                values[mine] = parts[index](x[mine], extrapolate)
            return values
        u, v = self.chart.distances(x.real)
        with np.errstate(all="ignore"):
            values = grading.evaluate(self.terms, u, v)
        for side, d in enumerate((u, v)):
            if not d.all():
                values[d == 0] = self.end_values()[side]
        return values

    def at(self, x: float) -> Scalar:
        return self(np.array([x], float)).item(0)

    def end_values(self) -> Array:
        return self._end_values

    @cached_property
    def _end_values(self) -> Array:
        if self._may_cancel:
            return np.array([half.end_values()[s] for s, half in enumerate(self.one_sided())])
        limits = np.zeros((2, self.count), self.dtype)
        for side in (0, 1):
            # A logarithm of the distance to the other end vanishes here.
            terms = [term for term in self.terms if not term.powers[1 - side].logs]
            level = [term.series.end_values()[side] for term in terms if term.powers[side] == ONE]
            limits[side] = sum(level, factors.leading(terms, side))
        return limits

    def points(self, n: int) -> Array:
        return self.chart.at(chebyshev_points(n))

    def values(self, n: int) -> Array:
        return self(self.points(n))

    def constant_values(self) -> Array | None:
        (powers, series), *others = self.terms
        return series.constant_values() if powers == (ONE, ONE) and not others else None

    def stand_ins(self) -> Iterator[tuple[ChebyshevPieces, Callable[[Array], Array]]]:
        """Rows with the zeros of one column between its rough ends, and their maps back to x.

        Their errors are relative to 1.
        """
        for part in (self,) if len(self.terms) == 1 else self.one_sided():
            (first, *others), chart = (terms := part.sharpened(part.rough_sides).terms), part.chart
            if others:
                side = max(part.rough_sides, default=0)
                yield grading.stand_in(terms, side), partial(chart.away_from, side)
            else:
                yield (first.series.divided(first.series.sizes() + TINY),), chart.at

    def sign_changes(self) -> Array:
        found = []
        for row, place in self.stand_ins():
            for piece in row:
                # A sign that changes on the cut between two stand-ins does so in neither.
                on_cut = np.abs(piece.end_values()[:, 0]) <= factors.MARGIN * piece.noise(1.0)
                found += [place(piece.sign_changes()), place(np.array([piece.a, piece.b])[on_cut])]
        x = np.unique(np.concatenate(found))
        return x[(self.a < x) & (x < self.b)]

    def breaks_within(self, a: float, b: float) -> list[float]:
        """Where [a, b] must be cut, so that the rough ends that it lacks are far from each part."""
        chart, points = self.chart, []
        for side in self.rough_sides if self.constant_values() is None else ():
            near, far = np.sort(chart.distances(np.array([a, b]))[side])
            if 0 < near < far:
                points += chart.away_from(
                    side, grading.distances(self.terms, side, near, far)[1:-1]
                ).tolist()
        return points

    def sizes(self) -> Array:
        return self._total(ChebyshevPiece.sizes)

    def sizes_at(self, x: Array) -> Array:
        """`sizes` for each point: less where the powers are small, as the errors then are."""
        u, v = self.chart.distances(x)
        with np.errstate(all="ignore"):
            each = [np.fmin(abs(term.factor(u, v)), 1) * term.series.sizes() for term in self.terms]
        return np.sum(each, axis=0)

    def bounds(self) -> Array:
        return self._total(ChebyshevPiece.bounds)

    def largest_terms(self) -> Array:
        return self._total(ChebyshevPiece.largest_terms)

    def energy(self) -> float:
        return sum(term.series.energy() for term in self.terms)

    def typical_slope(self) -> float:
        return sum(term.series.typical_slope() for term in self.terms) / self.radius

    def is_finite(self) -> bool:
        return all(term.series.is_finite() for term in self.terms)

    def constant(self, values: Array) -> WeightedPiece:
        return self.with_terms([factors.plain(values.reshape(1, -1))])

    def combine(self, matrix: Array) -> WeightedPiece:
        return self._linear(lambda series: series.combine(matrix))

    def mixed(self, matrix: Array) -> WeightedPiece:
        """`combine`, with the terms left as they are."""
        return self._each(lambda series: series.with_coeffs(matmul(series.coeffs, matrix)))

    def select(self, index: Array | Sequence[int] | slice) -> WeightedPiece:
        return self.with_terms(self._each(lambda series: series.select(index)).terms)

    def beside(self, *others: Piece) -> WeightedPiece:
        group = [self.of(piece) for piece in (self, *others)]
        zeros = [factors.plain(np.zeros((1, piece.count))).series for piece in group]
        rows: dict[object, tuple[Term, list[ChebyshevPiece]]] = {}
        for i, piece in enumerate(group):
            for term in piece.terms:
                rows.setdefault(term.key, (term, zeros.copy()))[1][i] = term.series
        return self.with_terms(t.with_series(row[0].beside(*row[1:])) for t, row in rows.values())

    def where(self, mine: Array, other: Piece) -> WeightedPiece:
        zero = factors.plain(np.zeros((1, 1))).series
        kept = self._each(lambda series: series.where(mine, zero))
        return kept.plus(self.of(other)._each(lambda series: zero.where(mine, series)))

    def trimmed(self) -> WeightedPiece:
        return self._each(ChebyshevPiece.trimmed)

    def conj(self) -> WeightedPiece:
        return self._each(ChebyshevPiece.conj)

    def real(self) -> WeightedPiece:
        return self._linear(ChebyshevPiece.real)

    def imag(self) -> WeightedPiece:
        return self._linear(ChebyshevPiece.imag)

    def negated(self) -> WeightedPiece:
        return self._each(ChebyshevPiece.negated)

    def divided(self, divisor: Array | float) -> WeightedPiece:
        return self._each(lambda series: series.divided(divisor))

    def plus(self, other: Piece) -> WeightedPiece:
        zero = factors.plain(np.zeros((1, max(self.count, other.count)))).series
        terms = (*self.terms, *self.of(other).terms)
        if self.count != other.count:
            terms = tuple(term.with_series(term.series.plus(zero)) for term in terms)
        return self.with_terms(terms)

    def times(self, other: Piece) -> WeightedPiece:
        theirs = self.of(other).terms
        return self.with_terms(factors.product(p, q) for p in self.terms for q in theirs)

    def integral(self) -> Array:
        """Infinite where it diverges, and NaN where it does so both ways."""
        terms = self.with_jacobian()
        finite = [term for term in terms if min(p.exponent for p in term.powers) > -1]
        if len(finite) < len(terms) and len(self.rough_sides) == 2:
            with np.errstate(invalid="ignore"):
                return np.add(*(half.integral() for half in self.one_sided()))
        total = sum(map(factors.integral, finite), np.zeros(self.count, self.dtype))
        if len(finite) == len(terms):
            return total * self.chart.unit
        (side,) = self.rough_sides
        return total * self.chart.unit + factors.leading(terms, side, Power(-1.0, -1))

    def products(self, other: Piece) -> Array:
        """The matrix of integrals of each column times each of the other's."""
        total = np.zeros((self.count, other.count), np.result_type(self.dtype, other.dtype))
        for left in self.with_jacobian():
            for right in self.of(other).terms:
                powers = factors.product_powers(left, right)
                if not (left.series.coeffs.any() and right.series.coeffs.any()):
                    continue
                if min(power.exponent for power in powers) <= -1:  # unless the series vanish
                    rows = (self.select([j]) for j in range(self.count))
                    return np.array([row.times(other).integral() for row in rows])
                t, weights = factors.quadrature(powers, left.series.length + right.series.length)
                total += matmul(left.series(t).T * weights, right.series(t))
        return total * self.chart.unit

    def weighted_samples(self, degree: int) -> Iterator[tuple[Array, Array]]:
        """Points and weighted values, to integrate against a polynomial on a finite interval."""
        for term in self.terms:
            if min(power.exponent for power in term.powers) <= -1:
                raise SingularityError(f"The function is not integrable on {(self.a, self.b)}.")
            t, weights = factors.quadrature(term.powers, term.series.length + degree)
            yield self.chart.at(t), term.series(t) * (self.chart.unit * weights)[:, None]

    def slope(self) -> WeightedPiece:
        return self.derivative()

    def derivative(self, scale: Array | None = None) -> WeightedPiece:
        terms = tuple(part for term in self.terms for part in factors.derivative(term))
        along_u = WeightedPiece(self.a, self.b, terms).divided(self.chart.unit)
        return self.with_terms(along_u.with_jacobian(2.0))

    def antiderivative(self, start: Array | float) -> WeightedPiece:
        """For a piece that is `one_sided`."""
        terms = self.with_jacobian()
        if self.rough_sides == (1,):
            parts = [
                p.mirrored() for term in terms for p in factors.antiderivative(term.mirrored())
            ]
            unit = -self.chart.unit
        else:
            parts, unit = [p for t in terms for p in factors.antiderivative(t)], self.chart.unit
        primitive = self.with_terms(p.with_series(p.series.divided(1 / unit)) for p in parts)
        offset = start - primitive.end_values()[0]
        if not np.isfinite(offset).all():
            raise SingularityError(
                f"The integral from the left end diverges at x = {self.a:.15g}. "
                "Start it further right, with f.restrict(a, b)."
            )
        return primitive.plus(self.constant(offset))

    def restrict(self, a: float, b: float) -> Piece:
        """For an interval that has no `breaks_within`."""
        if (a, b) == (self.a, self.b):
            return self
        part = WeightedPiece(a, b, self.terms)
        return part.with_terms(grading.restricted(self.chart, self.terms, part.chart)).simplest()

    def moved(self, a: float, b: float) -> WeightedPiece:
        return WeightedPiece(a, b, self.terms)

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        # The ends themselves have the errors of their neighbours, which are finite.
        t = NODES.clip(NODES[1], NODES[-2])
        return grading.uncertainty(self.terms, (1 + t) / 2, (1 - t) / 2)

    @property
    def loss(self) -> float:
        return max(term.series.loss for term in self.terms)

    def rounding(self) -> Array:
        return self._total(ChebyshevPiece.rounding)

    def noise(self, scale: float) -> float:
        return max(term.series.noise(scale) for term in self.terms)

    def error(self, x: Array) -> Array:
        error = self.uncertainty
        return error.at(self.chart.t(x)) if error else np.zeros((len(x), self.count))

    def error_points(self) -> Array:
        return self.chart.at(NODES)

    def error_growth(self, x: Array) -> Array:
        return growth(self.length, self.chart.t(x))

    def with_error(self, *errors: Uncertainty | None) -> WeightedPiece:
        """The error goes to the largest term, in proportion to its factor."""
        if (error := worst(errors)) is None:
            return self
        first, *others = self.terms
        t = NODES.clip(NODES[1], NODES[-2])
        share = error.scaled(1 / np.maximum(np.abs(first.factor((1 + t) / 2, (1 - t) / 2)), 1))
        return WeightedPiece(
            self.a, self.b, (first.with_series(first.series.with_error(share)), *others)
        )

    def with_error_at_most(self, most: Array | float) -> WeightedPiece:
        return self._each(lambda series: series.with_error_at_most(most))

    def cut_from(self, whole: Piece) -> WeightedPiece:
        return self


def _nonzero(terms: Sequence[Term]) -> Terms:
    kept = [term for term in terms if term.series.coeffs.any()]
    (powers, series), *others = kept or [Term((ONE, ONE), terms[0].series.truncated(1))]
    if any(term.series.dtype.kind == "c" for term in terms):  # f + 0j is complex
        series = series.with_same_error(series.coeffs.astype(complex, copy=False))
    return (Term(powers, series), *others)
