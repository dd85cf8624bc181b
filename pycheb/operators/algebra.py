"""Sums, multiples and products of operators. They are not formed, only applied."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import cast

import numpy as np

from .. import arguments
from ..errors import InputTypeError, SingularityError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..numerics.arrays import Scalar
from . import spaces
from .base import Arithmetic, BaseOperator, Exact
from .spaces import Space

Part = Arithmetic | Chebfun2


def ends(F: Part) -> tuple[Space, Space]:
    """Where the inputs live, and where the outputs do."""
    return (F.domain[1], F.domain[0]) if isinstance(F, Chebfun2) else (F.domain, F.codomain)


def offset_of(F: Part) -> Function:
    return spaces.zero(ends(F)[1]) if isinstance(F, Chebfun2) else F.offset


def _image(F: Part, block: Block) -> Block:
    """A factor or another part may have made the block complex, which a real solver cannot take."""
    is_solver = isinstance(F, BaseOperator) and not isinstance(F, Exact | Combination)
    if is_solver and block.dtype.kind == "c" and not getattr(F, "_is_complex", False):
        real, imag = (_image(F, part) for part in spaces.real_and_imaginary(block))
        return real + 1j * imag
    images = cast(Block, cast(Arithmetic, F) @ block)
    if isinstance(F, BaseOperator) and is_solver and images.dtype.kind == "c":
        F._is_complex = True
    return images


class Combination(BaseOperator):
    """An operator that is made of others."""

    def __init__(self, parts: tuple[Part, ...], domain: Space, codomain: Space) -> None:
        super().__init__(domain, codomain)
        self._parts = parts
        self._tol = max(getattr(F, "_tol", 0.0) for F in parts)
        self._has_adjoint = all(getattr(F, "_has_adjoint", True) for F in parts)
        self._slack = max(getattr(F, "_slack", 0.0) for F in parts)


class Sum(Combination):
    """c1 F1 + c2 F2 + ..."""

    def __init__(self, parts: tuple[Part, ...], factors: tuple[Scalar, ...]) -> None:
        for F in parts[1:]:
            for mine, theirs, noun in zip(ends(parts[0]), ends(F), ("in", "out"), strict=True):
                spaces.require_same_space(mine, theirs, f"In a sum of operators, the {noun}puts")
        super().__init__(parts, *ends(parts[0]))
        self._factors = factors
        grids = [grid for F in parts if (grid := getattr(F, "_grid", None))]
        self._grid = min(grids, key=lambda grid: grid.shape, default=None)
        # Two singular parts may cancel, but one alone cannot.
        powers = [getattr(F, "singularity", 0) for F, c in zip(parts, factors, strict=True) if c]
        self.singularity = max(powers) if np.count_nonzero(powers) == 1 else 0.0

    @property
    def H(self) -> Sum:
        """The adjoint in L2."""
        return Sum(tuple(F.H for F in self._parts), tuple(c.conjugate() for c in self._factors))

    @property
    def offset(self) -> Function:
        """The same sum of the parts' offsets."""
        first, *rest = (c * offset_of(F) for c, F in zip(self._factors, self._parts, strict=True))
        return sum(rest, first)

    def _apply(self, block: Block) -> Block:
        images = (_image(F, block) for F in self._parts)
        first, *rest = (c * image for c, image in zip(self._factors, images, strict=True))
        return sum(rest, first)


class Product(Combination):
    """F @ G, in which G acts first."""

    def __init__(self, F: Part, G: Part) -> None:
        what = "In F @ G, the inputs of F and the outputs of G"
        spaces.require_same_space(ends(F)[0], ends(G)[1], what)
        super().__init__((F, G), ends(G)[0], ends(F)[1])
        self._grid = getattr(G, "_grid", None)

    @property
    def H(self) -> Product:
        """The adjoint in L2."""
        return Product(self._parts[1].H, self._parts[0].H)

    @property
    def offset(self) -> Function:
        """What comes of a zero input when both parts add their offsets."""
        F, inner = self._parts[0], offset_of(self._parts[1])
        return (
            offset_of(F) + _image(F, internal.join([inner]))[:, 0] if inner.norm() else offset_of(F)
        )

    def _apply(self, block: Block) -> Block:
        return _image(self._parts[0], _image(self._parts[1], block))


def add(F: object, G: object, sign: int) -> Sum:
    if not (isinstance(F, Part) and isinstance(G, Part)):
        raise InputTypeError(
            f"An operator can be added only to another, or to a Chebfun2, not as in {F!r:.40} and "
            f"{G!r:.40}. The identity is Operator(lambda f: f, domain=..., self_adjoint=True)."
        )
    return Sum((F, G), (1, sign))


def scaled(F: Arithmetic, factor: object, power: int) -> Sum:
    if not arguments.is_numeric(factor) or np.ndim(factor):  # type: ignore[arg-type]
        raise InputTypeError(
            f"An operator can be scaled only by a number, not by {factor!r:.40}. To apply it or to "
            "compose two, write F @ f or F @ G."
        )
    number = arguments.finite_array(factor, "The factor", (0,)).item()
    if power < 0 and not number:
        raise SingularityError("An operator cannot be divided by zero.")
    return Sum((F,), (number**power,))


def leaves(F: object) -> list[object]:
    """The operators that F is made of, or else F alone."""
    return [leaf for G in F._parts for leaf in leaves(G)] if isinstance(F, Combination) else [F]


def with_leaves(F: Part, new: Mapping[int, Part]) -> Part:
    """F with some of its leaves, given by their `id`, replaced by others on the same spaces."""
    if not isinstance(F, Combination):
        return new.get(id(F), F)
    other = copy.copy(F)
    other._parts = tuple(with_leaves(G, new) for G in F._parts)
    return other
