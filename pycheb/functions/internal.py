"""What the other parts of the package may know of a function, beyond what its users do."""

from collections.abc import Sequence
from typing import TypeVar

from ..bivariate.terms import LowRank
from ..numerics.arrays import Array
from ..series.chebyshev import ChebyshevPieces
from ..series.piece import Pieces
from ..series.piecewise import averaged, bounded_as_series, chebyshev
from .boxes import objects
from .boxes.expansion import Expansion
from .boxes.objects import BoxFunction, BoxQuasimatrix
from .chebfun import Chebfun
from .chebfun2 import Chebfun2
from .quasimatrix import Quasimatrix
from .univariate import Univariate

Function = Chebfun | BoxFunction
Block = Quasimatrix | BoxQuasimatrix
Kind = TypeVar("Kind", bound=Block)

chebfun_from, quasimatrix_from = Chebfun._from_pieces, Quasimatrix._from_pieces
kernel_from_terms, kernel_from_factors = Chebfun2._from_terms, Chebfun2._from_factors


def pieces_of(f: Univariate) -> Pieces:
    """The pieces, in which a bounded singular end is a graded mesh of series."""
    return bounded_as_series(f._pieces)


def stored_pieces(f: Univariate) -> Pieces:
    return f._pieces


def integrand_of(f: Univariate) -> ChebyshevPieces:
    """Chebyshev series that an integral cannot tell from f, which may be unbounded."""
    return averaged(f._pieces)


def series_of(f: Univariate) -> ChebyshevPieces:
    """The pieces as Chebyshev series."""
    return chebyshev(f._pieces)


def terms_of(G: Chebfun2) -> LowRank:
    return G._terms


def expansion_of(f: BoxFunction | BoxQuasimatrix) -> Expansion:
    return f._expansion


def columns(block: Block) -> list[Function]:
    return [block[:, j] for j in range(block.shape[1])]


def join(parts: Sequence[Function | Block]) -> Block:
    """All columns of all parts, which live on one space."""
    on_boxes = [part for part in parts if isinstance(part, BoxFunction | BoxQuasimatrix)]
    return objects.join(on_boxes) if on_boxes else Quasimatrix(parts)


def combine(block: Kind, matrix: Array) -> Kind:
    return block._combine(matrix)  # type: ignore[return-value]


def inner(left: Block, right: Block) -> Array:
    """The matrix of L2 inner products."""
    return left.H @ right  # type: ignore[operator]


def reject(basis: Block, block: Block) -> Block:
    """The part of a block that is orthogonal to an orthonormal basis."""
    return block - combine(basis, inner(basis, block))


def flagged(block: Kind, resolved: bool) -> Kind:
    """The block, marked as unresolved unless both it and `resolved` say otherwise."""
    return block._flagged(resolved)  # type: ignore[return-value]


def legendre_core(block: Block) -> Array:
    """Coordinates in orthonormal Legendre polynomials, with one axis for each variable."""
    return block._legendre_core()
