"""What every operator offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from .. import arguments
from ..errors import InputError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..numerics import dense
from . import spaces
from .spaces import Space

if TYPE_CHECKING:
    from .algebra import Product, Sum

# What `check` allows an operator that states no tolerance.
_EXACT = 1e-10


class Defects(NamedTuple):
    """Relative departures from linearity, and from <F f, g> = <f, F.H g> (None with no adjoint)."""

    linearity: float
    adjoint: float | None


class Exact:
    """Marks the package's own operators, which take whole blocks and are right to rounding."""


class Arithmetic(ABC):
    """Gives an operator `F + G`, `F - G`, `c * F` and `F @ G`, where G may be a Chebfun2."""

    __array_ufunc__ = None

    @property
    @abstractmethod
    def domain(self) -> Space: ...
    @property
    @abstractmethod
    def codomain(self) -> Space: ...
    @property
    @abstractmethod
    def H(self) -> Arithmetic: ...
    @abstractmethod
    def __matmul__(self, operand: object) -> object: ...

    @property
    def offset(self) -> Function:
        """The output for a zero input, which `F @ f` leaves out. It is zero unless F is affine."""
        return spaces.zero(self.codomain)

    def __add__(self, other: object) -> Sum:
        return _algebra().add(self, other, 1)

    def __radd__(self, other: object) -> Sum | Self:
        # The built-in `sum` starts from 0.
        return self if isinstance(other, int) and not other else _algebra().add(other, self, 1)

    def __sub__(self, other: object) -> Sum:
        return _algebra().add(self, other, -1)

    def __rsub__(self, other: object) -> Sum:
        return _algebra().add(other, self, -1)

    def __mul__(self, factor: object) -> Sum:
        return _algebra().scaled(self, factor, 1)

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> Sum:
        return _algebra().scaled(self, divisor, -1)

    def __neg__(self) -> Sum:
        return self * -1

    def __rmatmul__(self, other: Chebfun2) -> Product:
        return _algebra().Product(other, self) if isinstance(other, Chebfun2) else NotImplemented

    def _after(self, operand: object) -> Product | None:
        """F @ G if the operand is an operator. On a rectangle, a Chebfun2 is a function."""
        is_kernel = isinstance(operand, Chebfun2) and not spaces.is_box(self.domain)
        is_operator = is_kernel or isinstance(operand, Arithmetic)
        return _algebra().Product(self, operand) if is_operator else None


def _algebra() -> ModuleType:
    from . import algebra  # whose operators are built from these classes

    return algebra


class BaseOperator(Arithmetic):
    """A linear map from functions on `domain` to functions on `codomain`.

    A subclass passes those two here, and gives `_apply` and `H`.
    """

    # The relative accuracy of the results, if that is above rounding.
    _tol = 0.0
    _has_adjoint = True
    # Whether it has been seen to give complex outputs.
    _is_complex = False
    # What `check` allows beyond that, for the quadrature and the interpolation of a grid.
    _slack = 0.0

    def __init__(self, domain: Space, codomain: Space) -> None:
        self._domain, self._codomain = domain, codomain

    @property
    def domain(self) -> Space:
        """Where the inputs live."""
        return self._domain

    @property
    def codomain(self) -> Space:
        """Where the outputs live."""
        return self._codomain

    @property
    @abstractmethod
    def H(self) -> BaseOperator:
        """The adjoint in L2."""

    @abstractmethod
    def _apply(self, block: Block) -> Block:
        """The image of each column."""

    def __matmul__(self, operand: object) -> Function | Block | BaseOperator:
        """Apply to a function, a callable, or each column of a quasimatrix; or compose."""
        if product := self._after(operand):
            return product
        if arguments.is_traced(operand):  # an unknown of an equation, which records this
            return NotImplemented
        block, single = spaces.as_block(operand, self._domain)
        if block.shape[1] == 0:
            return spaces.zeros(self._codomain, 0)
        images = self._apply(block)
        return images[:, 0] if single else images

    def check(self, rng: arguments.Seed = 0) -> Defects:
        """Test linearity and the adjoint on smooth random functions, with five applications.

        Returns the relative defects, and raises `InputError` if one is above the operator's
        accuracy.
        """
        generator, allowed = arguments.generator(rng), max(_EXACT, 20 * self._tol)
        f, g = (
            spaces.random_functions(space, [6] * len(spaces.sides(space)), 2, generator, decay=2)
            for space in (self._domain, self._codomain)
        )
        images, mixture = self._apply(f), np.array([0.7, -1.9])
        # Only a complex solver is given complex inputs, which show a misplaced conjugate.
        if images.dtype.kind == "c":
            mixture, g = (
                mixture * np.exp([0.9j, 2.1j]),
                internal.combine(g, np.diag(np.exp([1.3j, 0.6j]))),
            )
        images = internal.join([images, self._apply(internal.combine(f, mixture[:, None]))])
        size = images.norm() or 1.0
        linearity = internal.combine(images, np.append(mixture, -1)[:, None]).norm() / size
        if not linearity <= allowed + self._slack / 100:
            raise InputError(
                f"The operator is not linear: F(a f + b g) is off by {linearity:.1e} of its size. "
                "Are the boundary conditions homogeneous (if not, pass affine=True), and is f "
                "neither conjugated nor made real? If the solver is inexact, give its tol."
            )
        if not self._has_adjoint:
            return Defects(linearity, None)
        images, returned = images[:, :2], self.H._apply(g)
        size = max(images.norm() * g.norm(), f.norm() * returned.norm()) or 1.0
        adjoint = dense.frobenius(internal.inner(images, g) - internal.inner(f, returned)) / size
        if not adjoint <= allowed + self._slack:
            raise InputError(
                f"The adjoint is wrong: <F f, g> and <f, F.H g> differ by {adjoint:.1e} of their "
                "size. Check its conjugates, first-order terms and boundary conditions; if the "
                "solver is inexact, give its tol."
            )
        return Defects(linearity, adjoint)

    def __repr__(self) -> str:
        source, target = spaces.described(self._domain), spaces.described(self._codomain)
        return f"{type(self).__name__} from {source} to {target}"
