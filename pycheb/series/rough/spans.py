"""L2 geometry for a piece with a rough end, whose powers no fixed orthonormal basis holds."""

import math

import numpy as np

from ...errors import SingularityError
from ...numerics import dense
from ...numerics.arrays import EPS, TINY, Array, column_sizes
from ...numerics.weighted import double_exponential
from .factors import by_family
from .weighted import WeightedPiece

Rule = tuple[Array, Array, Array]
_SHORT = 2.0**-24


class Span:
    """Coordinates in an orthonormal basis of a piece's own columns, for `integration.qr`."""

    def __init__(self, piece: WeightedPiece) -> None:
        self.a = piece.a
        if (rule := _rule(piece)) is None:
            raise SingularityError(
                f"A column is not square integrable on {(piece.a, piece.b)}, so it has no L2 norm. "
                "Leave out its singular or infinite end with restrict, or multiply by a weight."
            )
        piece = WeightedPiece(piece.a, piece.b, tuple(by_family(piece.terms)))
        samples = _samples(piece, rule)
        basis = piece.divided(column_sizes(samples) + TINY)
        # Nearly dependent columns spoil the first basis with rounding. The second is sound.
        for least in 4 * EPS, 0.25:
            _, s, vh = dense.svd(_samples(basis, rule))
            kept = s > least * s.max(initial=0)
            basis = basis.mixed(vh[kept].conj().T / s[kept])
        self._basis, self.length = basis, basis.count
        self._coordinates = dense.matmul(_samples(basis, rule).conj().T, samples)

    def coordinates(self, n: int) -> Array:
        return self._coordinates[:n]

    def with_coordinates(self, coordinates: Array) -> WeightedPiece:
        return self._basis.mixed(coordinates)


def cuts(piece: WeightedPiece) -> list[float]:
    """Where to cut a piece, so that a series remains and what is rough has a sound basis.

    Unlike powers are nearly dependent, so those are kept to where they hold little of the mass.
    """
    distance = 0.25 if len(by_family(piece.terms)) == 1 else _SHORT
    return [piece.chart.part(side, distance)[1 - side] for side in piece.rough_sides]


def norm(piece: WeightedPiece) -> float:
    """The L2 norm of all columns, from values: terms that cancel would lose digits if squared."""
    if piece.rough_sides == (0, 1) and _rule(piece) is None:  # they may cancel at an end
        return math.hypot(*map(norm, piece.one_sided()))
    return np.inf if (rule := _rule(piece)) is None else dense.frobenius(_samples(piece, rule))


def _rule(piece: WeightedPiece) -> Rule | None:
    """A rule for products of the columns, if they are square integrable."""
    terms = [term for term in piece.with_jacobian(-1.0) if term.series.coeffs.any()]
    exponents = [power.exponent for term in terms for power in term.powers]
    if (least := min(exponents, default=0.0)) <= -0.5:
        return None
    return double_exponential(2 * (piece.length + max([0.0, *exponents])), 2 * least)


def _samples(piece: WeightedPiece, rule: Rule) -> Array:
    """Values at the points of a rule, times the square roots of its weights."""
    *logarithms, weights = rule
    t, total = np.exp(logarithms[0]) - np.exp(logarithms[1]), np.zeros((len(weights), piece.count))
    for powers, series in piece.with_jacobian(-1.0):
        if series.coeffs.any():
            factor = np.sqrt(weights * piece.chart.unit)
            for (exponent, logs), logarithm in zip(powers, logarithms, strict=True):
                factor = factor * np.exp((exponent + 0.5) * logarithm) * logarithm**logs
            total = total + factor[:, None] * series(t)
    return total
