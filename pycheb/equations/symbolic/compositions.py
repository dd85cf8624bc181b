"""A Chebfun or a Chebfun2 of the unknowns, as a ufunc that knows its derivatives."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...errors import DomainError, InputTypeError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.chebfun2 import Chebfun2
from ...numerics.arrays import Array
from ...series import piecewise

# A function jumps if its two limits differ by more than this, relative to its size.
_JUMP = 1e-9


class Composition:
    """Beyond its domain the function goes on along its tangent, so that iterates may overshoot."""

    def __init__(self, function: Chebfun | Chebfun2) -> None:
        self.function, self.__name__ = function, "A Chebfun"
        self.intervals = np.reshape(function.domain, (-1, 2))
        if isinstance(function, Chebfun) and piecewise.is_periodic(internal.pieces_of(function)):
            self.intervals = np.array([[-np.inf, np.inf]])

    @cached_property
    def slopes(self) -> list["Composition"]:
        f = self.function
        return list(map(Composition, [f.diff()] if isinstance(f, Chebfun) else f.gradient()))

    def __call__(self, *operands: Array) -> Array:
        if any(map(np.iscomplexobj, operands)):
            raise InputTypeError("A Chebfun of an unknown needs that unknown to be real.")
        inside = [np.clip(x, *ends) for x, ends in zip(operands, self.intervals, strict=True)]
        values = np.asarray(self.function(*inside))
        for axis, (x, nearest) in enumerate(zip(operands, inside, strict=True)):
            if np.any(x != nearest):
                values = values + (x - nearest) * self.slopes[axis].function(*inside)
        return values

    def require_inside(self, operands: Sequence[Array], slack: float) -> None:
        for x, (a, b) in zip(operands, self.intervals, strict=True):
            if max(a - np.min(x), np.max(x) - b) > slack * max(abs(a), abs(b)):
                raise DomainError(
                    f"The solution gives a function in the equation arguments from {np.min(x):.6g} "
                    f"to {np.max(x):.6g}, outside its domain [{a:g}, {b:g}]. Build that function "
                    "on a larger domain."
                )


def jumps(function: object) -> bool:
    if not isinstance(function, Chebfun) or len(pieces := internal.pieces_of(function)) == 1:
        return False
    ends = np.array([piece.end_values()[:, 0] for piece in pieces])
    return bool(np.abs(ends[1:, 0] - ends[:-1, 1]).max() > _JUMP * piecewise.sizes(pieces)[0])
