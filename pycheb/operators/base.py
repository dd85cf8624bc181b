"""What every operator offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .. import arguments
from ..errors import InputError
from ..functions import internal
from ..functions.internal import Block, Function
from ..numerics import dense
from . import spaces
from .spaces import Space

# What `check` allows an operator that states no tolerance.
_EXACT = 1e-10


class Defects(NamedTuple):
    """Relative departures from linearity, and from <F f, g> = <f, F.H g> (None with no adjoint)."""

    linearity: float
    adjoint: float | None


class Exact:
    """Marks the package's own operators, which take whole blocks and are right to rounding."""


class BaseOperator(ABC):
    """A linear map from functions on `domain` to functions on `codomain`.

    A subclass passes those two here, and gives `_apply` and `H`.
    """

    __array_ufunc__ = None
    # The relative accuracy of the results, if that is above rounding.
    _tol = 0.0
    _has_adjoint = True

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
    def H(self) -> "BaseOperator":
        """The adjoint in L2."""

    @abstractmethod
    def _apply(self, block: Block) -> Block:
        """The image of each column."""

    def __matmul__(self, operand: object) -> Function | Block:
        """Apply to a function, a callable, or each column of a quasimatrix."""
        block, single = spaces.as_block(operand, self._domain)
        if block.shape[1] == 0:
            return spaces.from_coordinates(
                self._codomain, np.zeros((1,) * len(spaces.sides(self._codomain)) + (0,))
            )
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
        if not linearity <= allowed:
            raise InputError(
                f"The operator is not linear: F(a f + b g) is off by {linearity:.1e} of its size. "
                "Are the boundary conditions homogeneous, and is f neither conjugated nor made "
                "real? If the solver is inexact, give its tol."
            )
        if not self._has_adjoint:
            return Defects(linearity, None)
        images, returned = images[:, :2], self.H._apply(g)
        size = max(images.norm() * g.norm(), f.norm() * returned.norm()) or 1.0
        adjoint = dense.frobenius(internal.inner(images, g) - internal.inner(f, returned)) / size
        if not adjoint <= allowed:
            raise InputError(
                f"The adjoint is wrong: <F f, g> and <f, F.H g> differ by {adjoint:.1e} of their "
                "size. Check its conjugates, first-order terms and boundary conditions; if the "
                "solver is inexact, give its tol."
            )
        return Defects(linearity, adjoint)

    def __repr__(self) -> str:
        source, target = spaces.described(self._domain), spaces.described(self._codomain)
        return f"{type(self).__name__} from {source} to {target}"
