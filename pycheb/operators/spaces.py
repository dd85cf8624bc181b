"""Intervals and boxes behind one set of operations, so that nothing else asks which it has."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from ..errors import DomainError, InputTypeError
from ..functions import display
from ..functions.boxes import objects
from ..functions.boxes.expansion import Box, Expansion, as_box, require_same_box
from ..functions.boxes.objects import BoxFunction, BoxQuasimatrix, as_box_function
from ..functions.chebfun import Chebfun
from ..functions.chebfun2 import Chebfun2
from ..functions.domains import Interval, as_interval, require_same_interval
from ..functions.piece import Piece
from ..functions.pieces import legendre_coordinates
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array
from ..numerics.dense import matmul
from ..numerics.points import chebyshev_points

Space = Interval | Box
Function = Chebfun | BoxFunction
Block = Quasimatrix | BoxQuasimatrix


def is_box(space: Space) -> TypeGuard[Box]:
    return isinstance(space[0], tuple)


def sides(space: Space) -> Box:
    """The interval of each variable."""
    return space if is_box(space) else (as_interval(space),)


def as_space(domain: object) -> Space:
    """Validate an interval or a box."""
    parts = list(domain) if np.iterable(domain) else []
    nested = any(map(np.iterable, parts))
    return as_box(parts) if nested or len(parts) in (4, 6) else as_interval(domain)


def require_same_space(first: Space, second: Space, what: str) -> None:
    if is_box(first) or is_box(second):
        require_same_box(sides(first), sides(second), what)
    else:
        require_same_interval(as_interval(first), as_interval(second), what)


def as_block(operand: object, space: Space) -> tuple[Block, bool]:
    """What stands to the right of an operator as a block, and whether it was one function."""
    what = "The operator's inputs and the operand"
    if isinstance(operand, Function | Block):
        require_same_space(space, operand.domain, what)
    elif not callable(operand):
        raise InputTypeError(
            f"An operator acts on a function or a quasimatrix, not on {operand!r:.60}. "
            "For a constant c, pass chebfun(c, domain) or a callable."
        )
    elif is_box(space):
        operand = as_box_function(operand, space)
    elif isinstance(operand, Chebfun2):
        raise DomainError(
            f"The operator's inputs live on {space}, but the operand has two variables."
        )
    else:
        operand = Chebfun(operand, as_interval(space))
    if isinstance(operand, Block):
        return operand, False
    if isinstance(operand, BoxFunction):
        return BoxQuasimatrix(operand._expansion, operand.resolved), True
    return Quasimatrix._from_pieces(operand._pieces, operand.resolved), True


def join(parts: Sequence[Function | Block]) -> Block:
    """All columns of all parts, which live on one space."""
    on_boxes = [part for part in parts if isinstance(part, BoxFunction | BoxQuasimatrix)]
    return objects.join(on_boxes) if on_boxes else Quasimatrix(parts)


def columns(block: Block) -> list[Function]:
    return [block[:, j] for j in range(block.shape[1])]


def inner(left: Block, right: Block) -> Array:
    """The matrix of L2 inner products."""
    return left.H @ right  # type: ignore[operator]


def reject(basis: Block, block: Block) -> Block:
    """The part of a block that is orthogonal to an orthonormal basis."""
    return block - basis._combine(inner(basis, block))


def flagged(block: Block, resolved: bool) -> Block:
    """The block, marked as unresolved unless both it and `resolved` say otherwise."""
    if isinstance(block, Quasimatrix):
        return Quasimatrix._from_pieces(block._pieces, resolved and block.resolved)
    return BoxQuasimatrix(block._expansion, resolved and block.resolved)


def typical_degrees(block: Block) -> list[int]:
    """For each variable, the Legendre degree below which nine tenths of the energy lies."""
    if isinstance(block, Quasimatrix):
        core = legendre_coordinates(block._pieces, min(block.length + 64, 4096))
    else:
        core = objects.join([block])._expansion.core
    energy = np.abs(core / (block.norm() or 1.0)) ** 2
    profiles = (np.moveaxis(energy, axis, 0) for axis in range(core.ndim - 1))
    totals = (np.cumsum(profile.sum(axis=tuple(range(1, core.ndim)))) for profile in profiles)
    return [int(np.searchsorted(total, 0.9)) if total[-1] else 0 for total in totals]


def described(space: Space) -> str:
    return " x ".join(display.interval(*side) for side in sides(space))


def from_coordinates(space: Space, core: Array) -> Block:
    """Functions from their coordinates in orthonormal Legendre polynomials, one axis a variable."""
    if is_box(space):
        return BoxQuasimatrix(Expansion(space, core))
    return Quasimatrix._from_pieces([Piece.from_coordinates(*as_interval(space), core)])


def random_functions(
    space: Space, terms: Sequence[int], count: int, rng: np.random.Generator, decay: float = 0.0
) -> Block:
    """Gaussian combinations of the first Legendre polynomials of each variable.

    The variance of degree j - 1 is j^-decay, and j is the length of the vector of degrees on a
    box. With no decay this is white noise.
    """
    degrees = np.sqrt(np.square(np.indices(terms)).sum(axis=0))
    normals = np.moveaxis(rng.standard_normal((count, *terms)), 0, -1)
    return from_coordinates(space, normals * (1 + degrees[..., None]) ** (-decay / 2))


def random_vanishing(
    space: Space, terms: Sequence[int], count: int, rng: np.random.Generator
) -> Block:
    """White noise among the polynomials that vanish on the boundary.

    Without that condition it has a huge spike there, which a node of a mesh would pick up.
    """
    core = np.moveaxis(rng.standard_normal((count, *terms)), 0, -1)
    for axis, n in enumerate(terms):
        moved = np.moveaxis(core, axis, 0)
        for parity in (0, 1):
            spike = np.sqrt(np.arange(parity, n, 2) + 0.5)
            spike /= np.linalg.norm(spike)
            moved[parity::2] -= np.multiply.outer(spike, np.tensordot(spike, moved[parity::2], 1))
    return from_coordinates(space, core)


def random_cosines(
    space: Space, terms: Sequence[int], count: int, rng: np.random.Generator
) -> Block:
    """White noise in the first cosines of each variable, which is as fine everywhere."""
    core = np.moveaxis(rng.standard_normal((count, *terms)), 0, -1)
    for axis, n in enumerate(terms):
        # Enough points to resolve the last cosine.
        angles = np.pi / 2 * (chebyshev_points(2 * n + 32) + 1)
        cosines = np.cos(np.outer(angles, np.arange(n))) * np.where(np.arange(n), 1, 0.5**0.5)
        moved = np.moveaxis(core, axis, 0)
        piece = Piece.from_values(-1, 1, matmul(cosines, moved.reshape(n, -1))).trimmed()
        moved = piece.coordinates(piece.length).reshape(-1, *moved.shape[1:])
        core = np.moveaxis(moved, 0, axis)
    return from_coordinates(space, core)
