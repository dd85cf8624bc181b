"""Square roots of the pieces of a variance that have a simple zero at an end."""

from collections.abc import Iterator

import numpy as np

from ...numerics import calculus
from ...numerics.arrays import EPS, Array, resized
from ...numerics.transforms import coeffs_to_values, values_to_coeffs
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ...series.rough.factors import Power, Term
from ...series.rough.weighted import WeightedPiece

_POINTS = 65


def roots_with_cusps(
    variance: ChebyshevPieces, zeros: Array, error: float
) -> Iterator[WeightedPiece]:
    """The roots of those pieces that are the distances to `zeros` times a function well above 0.

    `error` is the variance's. Graded pieces would take twenty for each of these.
    """
    short = [piece for piece in variance if piece.length <= _POINTS]
    left, right = np.isin([p.a for p in short], zeros), np.isin([p.b for p in short], zeros)
    for sides in (True, True), (True, False), (False, True):
        group = [short[i] for i in np.flatnonzero((left == sides[0]) & (right == sides[1]))]
        if not group:
            continue
        length = max(3, *(piece.length for piece in group))
        quotients = np.hstack([resized(piece.coeffs, length) for piece in group])
        for end in np.array([-1.0, 1.0])[list(sides)]:
            quotients = calculus.deflate(quotients, end) * (-2 * end)
        values = np.sqrt(np.maximum(coeffs_to_values(quotients, _POINTS), 0))
        coeffs, largest = values_to_coeffs(values), values.max(axis=0)
        counts = np.abs(coeffs) * largest > EPS * largest**2 + error / _POINTS
        counts[0] = True
        lengths = _POINTS - counts[::-1].argmax(axis=0)
        powers = Power(sides[0] / 2), Power(sides[1] / 2)
        # A double zero leaves a quotient that still vanishes.
        for i in np.flatnonzero((values.min(axis=0) > largest / 4) & (lengths < 3 * _POINTS // 4)):
            series = ChebyshevPiece(-1.0, 1.0, coeffs[: lengths[i], i : i + 1].copy())
            yield WeightedPiece(group[i].a, group[i].b, (Term(powers, series),))
