"""Intervals and boxes behind one set of operations, so that nothing else asks which it has."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from ..errors import DomainError, InputTypeError
from ..functions import internal
from ..functions.boxes.expansion import Box, Expansion, as_box, require_same_box
from ..functions.boxes.objects import BoxFunction, BoxQuasimatrix, as_box_function
from ..functions.chebfun import Chebfun
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..numerics.arrays import Array
from ..series import display
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Interval, as_interval, require_same_interval

Space = Interval | Box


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
        return BoxQuasimatrix(internal.expansion_of(operand), operand.resolved), True
    return internal.quasimatrix_from(internal.stored_pieces(operand), operand.resolved), True


def described(space: Space) -> str:
    return " x ".join(display.interval(*side) for side in sides(space))


def from_coordinates(space: Space, core: Array) -> Block:
    """Functions from their coordinates in orthonormal Legendre polynomials, one axis a variable."""
    if is_box(space):
        return BoxQuasimatrix(Expansion(space, core))
    return internal.quasimatrix_from([ChebyshevPiece.from_coordinates(*as_interval(space), core)])


def real_and_imaginary(block: Block) -> tuple[Block, Block]:
    if isinstance(block, BoxQuasimatrix):
        core = internal.legendre_core(block)
        return from_coordinates(block.domain, core.real), from_coordinates(block.domain, core.imag)
    return block.real, block.imag


def zeros(space: Space, count: int) -> Block:
    return from_coordinates(space, np.zeros((1,) * len(sides(space)) + (count,)))


def zero(space: Space) -> Function:
    return zeros(space, 1)[:, 0]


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
