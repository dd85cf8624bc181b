"""Integral operators given by a kernel."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..constructor.adaptive import construct
from ..constructor.callables import Vectorised
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import Segment
from ..errors import InputTypeError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block
from ..functions.quasimatrix import Quasimatrix
from ..functions.univariate import Univariate
from ..numerics.arrays import EPS, Array
from ..series import piecewise
from ..series.domains import DomainLike, as_breaks, merge_breaks, require_same_interval
from .base import BaseOperator, Exact
from .panels import Quadrature, resolve_kernel

# Each coefficient of an image costs a whole quadrature.
MAX_LENGTH = 12_000


class IntegralOperator(Exact, BaseOperator):
    """(F @ f)(x) = ∫ kernel(x, y) f(y) dy, also for a kernel with a kink or a jump at x = y.

    >>> volterra = pc.IntegralOperator(lambda x, y: x > y, domain=(0, 1))
    >>> print(f"{(volterra @ np.cos)(1.0):.14f} {np.sin(1):.14f}")
    0.84147098480790 0.84147098480790

    Parameters
    ----------
    kernel
        A callable of x and y, vectorised or not, or a Chebfun2.
    domain
        Where y and the inputs live: (-1, 1) by default, or what a Chebfun2 has. Breakpoints help
        if the kernel is not smooth across a line y = c.
    codomain
        Where x and the outputs live; by default the same.

    Raises
    ------
    SingularityError
        If the kernel is singular on the diagonal, or not smooth along another slanted curve.
    """

    def __init__(
        self,
        kernel: Callable[..., object],
        domain: DomainLike | None = None,
        codomain: DomainLike | None = None,
    ) -> None:
        # A ufunc of one argument would take y for the array to write its result in.
        if not callable(kernel) or isinstance(kernel, Univariate) or getattr(kernel, "nin", 2) != 2:
            raise InputTypeError(f"kernel must be a callable of x and y, not {kernel!r:.60}.")
        own = kernel.domain if isinstance(kernel, Chebfun2) else None
        self._y_breaks = y = as_breaks((own[1] if own else (-1, 1)) if domain is None else domain)
        self._x_breaks = x = as_breaks((own[0] if own else y) if codomain is None else codomain)
        super().__init__((y[0], y[-1]), (x[0], x[-1]))
        self._kernel = kernel
        self._adjoint: IntegralOperator | None = None
        if own:
            require_same_interval(own[1], (y[0], y[-1]), "The kernel's y and the inputs")
            require_same_interval(own[0], (x[0], x[-1]), "The kernel's x and the outputs")
            return
        values = self._values = kernel if isinstance(kernel, _Flipped) else Vectorised(kernel)
        with np.errstate(all="ignore"):
            self._ends, self._size = resolve_kernel(
                values, y, (x[0], x[-1]), lambda: values.precision
            )
        self._tol = values.precision if values.precision > EPS else 0.0

    @property
    def H(self) -> "IntegralOperator":
        """The operator whose kernel is the conjugate of kernel(y, x)."""
        if self._adjoint is None:
            kernel = (
                self._kernel.H if isinstance(self._kernel, Chebfun2) else _Flipped(self._values)
            )
            self._adjoint = IntegralOperator(kernel, self._x_breaks, self._y_breaks)
        return self._adjoint

    def _apply(self, block: Block) -> Block:
        assert isinstance(block, Quasimatrix)
        if isinstance(self._kernel, Chebfun2):
            return self._kernel @ block
        # Errors are relative to the size of the integrand, however much cancels in the integral.
        width = self._y_breaks[-1] - self._y_breaks[0]
        norms = np.hypot.reduce(np.abs(piecewise.coordinates(internal.pieces_of(block))[0]), axis=0)
        scale = Scale(self._size * (norms / width**0.5))
        quadrature = Quadrature(self._values, self._ends, internal.pieces_of(block))
        sampler = Sampler(
            quadrature,
            scale,
            self._tol,
            x_scale=max(-self._y_breaks[0], self._y_breaks[-1]),
            survey_points=64,
        )
        # An image is rough where the diagonal meets a break or an end of the input.
        breaks = merge_breaks(self._x_breaks, block.breakpoints)
        segments = [Segment(sampler, a, b) for a, b in pairwise(breaks)]
        images, resolved = construct(segments, max_length=MAX_LENGTH + 2 * block.length).reported()
        return internal.quasimatrix_from(images, resolved and block.resolved)


class _Flipped:
    """The adjoint's kernel; a class, not a closure, so that it can be pickled."""

    def __init__(self, kernel: "Vectorised | _Flipped") -> None:
        self._kernel = kernel
        self.precision: float = kernel.precision

    def __call__(self, x: Array, y: Array) -> Array:
        return self._kernel(y, x).conj()
