"""What functions side by side have in common, on an interval or on a box."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic, Protocol, Self, TypeVar, overload

import numpy as np

from .. import arguments
from ..errors import InputError, InputTypeError, OutOfRangeError
from ..numerics.arrays import Array
from ..series import display

Several = slice | list[int] | Array
One = TypeVar("One", covariant=True)


class Columns(Generic[One]):
    """An ∞ x k matrix whose columns are functions of the kind `One`."""

    __slots__ = ()

    @property
    @abstractmethod
    def shape(self) -> tuple[float, int]:
        """(inf, k)."""

    @abstractmethod
    def _take(self, chosen: Array) -> One | Self:
        """One column for an index without axes, and otherwise several."""

    @abstractmethod
    def _combine(self, matrix: Array) -> Self:
        """The product with a matrix, unchecked."""

    @overload
    def __getitem__(self, index: tuple[slice, int]) -> One: ...
    @overload
    def __getitem__(self, index: tuple[slice, Several]) -> Self: ...
    def __getitem__(self, index: object) -> One | Self:
        """`A[:, j]` is one function; a slice, a list or a mask in place of j gives several."""
        if not (isinstance(index, tuple) and len(index) == 2 and is_everything(index[0])):
            raise InputTypeError(
                f"Index a Quasimatrix as A[:, j], not with {index!r}. For its values use A(x)."
            )
        return self._select(index[1], "column")

    def _select(self, index: object, noun: str) -> One | Self:
        try:
            chosen = np.arange(self.shape[1])[index]  # type: ignore[call-overload]
        except (IndexError, TypeError, ValueError):
            chosen = None
        if chosen is None or chosen.ndim > 1:
            raise OutOfRangeError(
                f"{index!r} does not select among {display.counted(self.shape[1], noun)}, counted "
                "from 0. Give an integer, a slice, a list or a mask."
            )
        return self._take(chosen)

    def __iter__(self) -> Iterator[One]:
        return (self[:, j] for j in range(self.shape[1]))


class _Transposable(Protocol):
    @property
    def shape(self) -> tuple[float, int]: ...
    @property
    def resolved(self) -> bool: ...
    def conj(self) -> Self: ...
    def _select(self, index: object, noun: str) -> object: ...
    def __matmul__(self, other: Array) -> object: ...


Block = TypeVar("Block", bound=_Transposable)


class Rows(Generic[One, Block]):
    """A k x ∞ matrix whose rows are functions: what `A.T` and `A.H` give."""

    __slots__ = ("_transpose",)

    def __init__(self, transpose: Block) -> None:
        self._transpose = transpose

    @property
    def shape(self) -> tuple[int, float]:
        """(k, inf)."""
        return self._transpose.shape[1], np.inf

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._transpose.resolved

    @property
    def T(self) -> Block:
        """The rows as columns."""
        return self._transpose

    @property
    def H(self) -> Block:
        """The conjugated rows as columns."""
        return self._transpose.conj()

    @overload
    def __getitem__(self, index: int | tuple[int, slice]) -> One: ...
    @overload
    def __getitem__(self, index: Several | tuple[Several, slice]) -> Self: ...
    def __getitem__(self, index: object) -> object:
        """`V[j]` or `V[j, :]` is one function; a slice, a list or a mask for j gives rows."""
        if isinstance(index, tuple):
            if len(index) != 2 or not is_everything(index[1]):
                raise InputTypeError(
                    f"Index rows as V[j] or V[j, :], not with {index!r}. For values use V(y)."
                )
            index = index[0]
        return self._as_rows(self._transpose._select(index, "row"))

    def __iter__(self) -> Iterator[One]:
        return (self[j] for j in range(len(self)))

    def __len__(self) -> int:
        return self.shape[0]

    def _mixed(self, other: object) -> object:
        """A vector gives one combination of the rows, and a matrix several."""
        matrix = arguments.finite_array(other, "The left operand of @", (1, 2))
        require_conformable(matrix.shape, self.shape)
        return self._as_rows(self._transpose @ matrix.T)

    def _as_rows(self, functions: object) -> object:
        """Columns as rows. One function stays as it is, like a vector in NumPy."""
        return type(self)(functions) if isinstance(functions, type(self._transpose)) else functions


def is_everything(index: object) -> bool:
    return isinstance(index, slice) and index == slice(None)


def require_conformable(left: tuple[float, ...], right: tuple[float, ...]) -> None:
    if left[-1:] != right[:1]:
        raise InputError(
            f"Shapes {left} and {right} do not fit for @: the first must end as the second begins."
        )
