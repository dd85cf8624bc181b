"""A part of a file's description, which gives out values only once they are checked."""

from __future__ import annotations

import sys

import numpy as np

from ..numerics.arrays import Array
from . import faults

_MAX_DEPTH = 12
_Place = tuple[str, ...]


class Node:
    """A JSON value, its place in the description, and the arrays not yet claimed."""

    def __init__(self, value: object, arrays: dict[str, Array], place: _Place = ()) -> None:
        self.value, self._arrays, self._place = value, arrays, place
        if len(place) > _MAX_DEPTH:
            raise faults.damaged("its description is nested too deeply")

    def fault(self, wanted: str) -> faults.Fault:
        return faults.damaged(f"{'.'.join(self._place) or 'its description'} should be {wanted}")

    def __getitem__(self, key: str) -> Node:
        """A field. One that is absent has the value None."""
        if not isinstance(self.value, dict):
            raise self.fault("a JSON object")
        return Node(self.value.get(key), self._arrays, (*self._place, key))

    def items(self, *counts: int) -> list[Node]:
        """The entries of a list, which has one of these lengths if any are given."""
        if not isinstance(self.value, list) or (counts and len(self.value) not in counts):
            raise self.fault(f"a list of {' or '.join(map(str, counts)) or 'some'} entries")
        return [Node(v, self._arrays, (*self._place, str(i))) for i, v in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.fault("a string")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.fault("true or false")
        return self.value

    def count(self, bits: int = 63) -> int:
        if type(self.value) is not int or not 0 <= self.value < 2**bits:
            raise self.fault(f"an integer from 0 to 2^{bits}")
        return self.value

    def number(self, least: float = -sys.float_info.max, most: float = sys.float_info.max) -> float:
        value = self.value
        if isinstance(value, int | float) and type(value) is not bool and least <= value <= most:
            return float(value)
        raise self.fault(f"a number from {least:.3g} to {most:.3g}")

    def array(self, *shape: int | None, real: bool = False) -> Array:
        """Finite doubles in this shape, where None is any length."""
        # Each is given out once, so that a short description cannot multiply a long array.
        array = self._arrays.pop(self["array"].text(), None)
        if array is None:
            raise self.fault("an array that is in the file, and is not used twice")
        if array.dtype not in ([np.float64] if real else [np.float64, np.complex128]):
            raise self.fault(f"{'real, ' * real}of double precision, not of dtype {array.dtype}")
        sides = zip(shape, array.shape, strict=True)
        if array.ndim != len(shape) or any(due not in (None, found) for due, found in sides):
            raise self.fault(f"of shape {str(shape).replace('None', 'any')}, not {array.shape}")
        if not np.isfinite(array).all():
            raise self.fault("finite, not NaN or infinite")
        if (stated := self["memory_order"]).value is None:
            return array
        order = [axis.count() for axis in stated.items(array.ndim)]
        if sorted(order) != list(range(array.ndim)):
            raise stated.fault("a permutation of the axes")
        return array.transpose(order).copy().transpose(np.argsort(order))

    def descending(self, count: int) -> Array:
        """Singular values or eigenvalues."""
        values = self.array(count, real=True)
        if (values < 0).any() or (np.diff(values) > 0).any():
            raise self.fault("descending and not negative")
        return values
