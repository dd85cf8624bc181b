"""Integrals over a row of pieces, and the L2 geometry that they give: products, norms and QR."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import cast

import numpy as np

from ..errors import InputError, SingularityError
from ..numerics import dense
from ..numerics.arrays import Array, chunks
from ..numerics.jacobi import orthonormal_jacobi
from ..numerics.points import from_interval
from ..numerics.transforms import fast_size
from .chebyshev import ChebyshevPieces
from .domains import is_infinite
from .piece import Piece, Pieces, Series
from .piecewise import (
    Kind,
    align,
    bounded_as_series,
    breaks_of,
    chebyshev,
    graded,
    interval_of,
    is_rough,
    subdivide,
)
from .rough import spans
from .rough.spans import Span
from .rough.weighted import WeightedPiece

# Legendre coordinates cost the product of the lengths. Past this, quadrature is quicker.
_QUADRATURE_FROM = 1000**2
MAX_PROJECTION = 20_000


def integrals(pieces: Pieces) -> Array:
    with np.errstate(invalid="ignore"):
        return _determinate(np.sum([piece.integral() for piece in pieces], axis=0), pieces)


def _determinate(totals: Array, pieces: Pieces) -> Array:
    if is_rough(pieces) and np.isnan(totals).any():
        raise SingularityError(
            "The integral diverges, to +inf at one place and to -inf at another. "
            "Take it over a part of the domain, with restrict."
        )
    return totals


def _with_bases(pieces: Pieces) -> Sequence[Series | Span]:
    """The same functions in parts that have coordinates, of which one at least can be padded."""
    if not is_rough(pieces):
        return cast(Sequence[Series], pieces)
    pieces = tuple(piece.simplest() for piece in bounded_as_series(pieces))
    cuts = [x for p in pieces if isinstance(p, WeightedPiece) for x in spans.cuts(p)]
    pieces = subdivide(pieces, graded([pieces], tuple(sorted({*breaks_of(pieces), *cuts}))))
    return [Span(p) if isinstance(p, WeightedPiece) else cast(Series, p) for p in pieces]


def _by_weight(parts: Sequence[Series | Span]) -> list[Series | Span]:
    """The widest series first; among those of an infinite interval, the one that holds the most."""
    if Span not in map(type, parts):
        return sorted(parts, key=lambda part: -cast(Series, part).radius)
    return sorted(
        parts, key=lambda p: 1 if isinstance(p, Span) else -(p.radius**0.5) * p.bounds().sum()
    )


def coordinates(pieces: Pieces, at_least: int = 0) -> tuple[Array, list[int]]:
    """A matrix whose columns have the functions' inner products, and its rows for each piece.

    The widest piece is padded if that is needed to reach `at_least` rows.
    """
    return _stacked(_with_bases(pieces), at_least)


def _stacked(parts: Sequence[Series | Span], at_least: int) -> tuple[Array, list[int]]:
    lengths = [part.length for part in parts]
    if sum(lengths) < at_least:
        lengths[parts.index(_by_weight(parts)[0])] += at_least - sum(lengths)
    return np.vstack([p.coordinates(n) for p, n in zip(parts, lengths, strict=True)]), lengths


def from_coordinates(like: ChebyshevPieces, matrix: Array, lengths: list[int]) -> ChebyshevPieces:
    """The inverse of `coordinates`, on the intervals of `like`."""
    return cast(ChebyshevPieces, _unstacked(like, matrix, lengths))


def _unstacked(parts: Sequence[Series | Span], matrix: Array, lengths: list[int]) -> Pieces:
    blocks = np.split(matrix, np.cumsum(lengths[:-1], dtype=int))
    return tuple(p.with_coordinates(c) for p, c in zip(parts, blocks, strict=True))


def qr(pieces: tuple[Kind, ...]) -> tuple[tuple[Kind, ...], Array]:
    """k orthonormal columns and a k x k triangle, whatever the rank."""
    # Reflections leave their rounding errors in the first rows, which must not be a sliver's.
    parts = _by_weight(_with_bases(pieces))
    matrix, lengths = _stacked(parts, at_least=pieces[0].count)
    q, r = dense.qr(matrix)
    return cast(
        tuple[Kind, ...], tuple(sorted(_unstacked(parts, q, lengths), key=lambda p: p.a))
    ), r


def integrate_products(left: Pieces, right: Pieces) -> Array:
    """The matrix of integrals of left_i(x) right_j(x), with no conjugation."""
    left, right = align(left, right)
    with np.errstate(invalid="ignore"):
        return _determinate(np.sum(list(map(_products, left, right)), axis=0), left)


def _products(left: Piece, right: Piece) -> Array:
    if isinstance(left, WeightedPiece):
        return left.products(right)
    left, right = cast(Series, left), cast(Series, right)
    columns = max(left.count, right.count)
    if left.length * right.length < _QUADRATURE_FROM * min(columns, 16):
        n = min(left.length, right.length)
        return dense.matmul(left.coordinates(n).T, right.coordinates(n))
    n = fast_size(left.length + right.length)
    return dense.matmul(left.values(n).T * left.weights(n), right.values(n))


def legendre_coordinates(pieces: Pieces, n: int) -> Array:
    """Inner products with the first n orthonormal polynomials of the whole interval."""
    if not is_rough(pieces) or is_infinite(*interval_of(pieces)):
        pieces = series = chebyshev(pieces)
        if len(series) == 1:
            return series[0].coordinates(n)
    if n > MAX_PROJECTION:
        raise InputError(
            f"{n} terms for a piecewise function is past the limit of {MAX_PROJECTION}."
        )
    a, b = interval_of(pieces)
    terms = []
    for x, weighted in chain.from_iterable(_weighted_samples(piece, n) for piece in pieces):
        t = from_interval(x, a, b)
        for rows in chunks(len(t), max(2**21 // n, 1)):
            terms.append(dense.matmul(orthonormal_jacobi(t[rows], n, 0, 0).T, weighted[rows]))
    return np.sum(terms, axis=0) / np.sqrt(b / 2 - a / 2)


def _weighted_samples(piece: Piece, degree: int) -> Iterable[tuple[Array, Array]]:
    if isinstance(piece, WeightedPiece):
        return piece.weighted_samples(degree)
    n = fast_size(piece.length + degree)
    return [(piece.points(n), piece.values(n) * cast(Series, piece).weights(n)[:, None])]


def l2_norm(pieces: Pieces) -> float:
    """The square root of the integral of all squared magnitudes."""
    norms = []
    for piece in pieces:
        if isinstance(piece, WeightedPiece):
            norms.append(spans.norm(piece))
        else:
            n = fast_size(2 * piece.length)
            weights = cast(Series, piece).weights(n)
            norms.append(dense.frobenius(piece.values(n) * np.sqrt(weights)[:, None]))
    return np.inf if np.inf in norms else dense.frobenius(np.array(norms))
