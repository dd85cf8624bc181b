"""Integral operators given by a kernel."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..constructor.adaptive import construct
from ..constructor.callables import Vectorised
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import Segment
from ..errors import InputError, InputTypeError, SingularityError, warn
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block
from ..functions.quasimatrix import Quasimatrix
from ..functions.univariate import Univariate
from ..numerics.arrays import EPS, Array
from ..series import integration, piecewise
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import DomainLike, as_breaks, as_interval, merge_breaks, require_same_interval
from ..series.piece import Piece
from .base import BaseOperator, Exact
from .diagonal import GradedQuadrature, Layout, Survey, graded_breaks
from .panels import Quadrature, resolve_kernel

# Each coefficient of an image costs a whole quadrature.
MAX_LENGTH = 12_000
# An integral that is less accurate than this is not resolved.
_ACCURACY = 1e-10


class IntegralOperator(Exact, BaseOperator):
    """(F @ f)(x) = ∫ kernel(x, y) f(y) dy, also for a kernel that is singular or narrow at x = y.

    >>> volterra = pc.IntegralOperator(lambda x, y: x > y, domain=(0, 1))
    >>> print(f"{(volterra @ np.cos)(1.0):.14f} {np.sin(1):.14f}")
    0.84147098480790 0.84147098480790
    >>> abel = pc.IntegralOperator(lambda x, y: (x > y) / np.sqrt(abs(x - y)), domain=(0, 1))
    >>> print(f"{(abel @ (lambda y: 1))(0.25):.12f}", abel.singularity)
    1.000000000000 0.5

    Parameters
    ----------
    kernel
        A callable of x and y, vectorised or not, or a Chebfun2. At the diagonal it may have a kink,
        a jump, or any sum of logarithms and powers |x - y|^-a with a < 1, times smooth factors.
    domain
        Where y and the inputs live: (-1, 1) by default, or what a Chebfun2 has. Breakpoints help
        if the kernel is not smooth across a line y = c.
    codomain
        Where x and the outputs live; by default the same.

    Raises
    ------
    SingularityError
        If the kernel is not integrable, or not smooth along a slanted curve other than x = y.
    """

    # Only for a kernel whose diagonal needs more than a cut.
    _layout: Layout | None = None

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
            self._resolve()
        self._tol = values.precision if values.precision > EPS else 0.0
        if self._layout and self._layout.error > 64 * values.precision:
            self._tol = self._layout.error
        if not self._is_resolved:
            warn(
                f"The kernel's integrals are accurate only to about {self._tol:.0e}, because it "
                "loses digits near the diagonal. Write it in terms of x - y, on a domain near 0."
            )

    def _resolve(self) -> None:
        task = (
            self._values,
            self._y_breaks,
            as_interval(self.codomain),
            lambda: self._values.precision,
        )
        try:
            self._layout = Survey(*task).layout()
        except SingularityError as error:
            try:  # many panels may do where the offsets did not, as for a fast wave
                self._ends, self._size = resolve_kernel(*task)
            except SingularityError:
                raise error from None
        else:
            layout = self._layout
            self._ends, self._size = (layout.ends, layout.size) if layout else resolve_kernel(*task)

    @property
    def _is_resolved(self) -> bool:
        return not self._layout or self._tol <= max(_ACCURACY, 1e3 * self._values.precision)

    @property
    def singularity(self) -> float:
        """The a for which the kernel grows like |x - y|^-a; 0 if it is bounded or logarithmic.

        The operator is Hilbert-Schmidt only if a < 1/2.
        """
        return self._layout.exponent if self._layout else 0.0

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
        width, pieces = self._y_breaks[-1] - self._y_breaks[0], internal.integrand_of(block)
        norms = np.hypot.reduce(np.abs(integration.coordinates(pieces)[0]), axis=0)
        scale = Scale(self._size * (norms / width**0.5))
        quadrature = (
            GradedQuadrature(self._values, self._layout, pieces)
            if self._layout
            else Quadrature(self._values, self._ends, pieces)
        )
        sampler = Sampler(
            quadrature,
            scale,
            max(self._tol, 4 * EPS) if self._layout else self._tol,  # many cells add up
            x_scale=max(-self._y_breaks[0], self._y_breaks[-1]),
            survey_points=64,
            bounded=self.singularity > 0,
        )
        # An image is rough where the diagonal meets a break or an end of the input.
        breaks = merge_breaks(self._x_breaks, piecewise.breaks_of(pieces))
        if self._layout:
            breaks = merge_breaks(breaks, graded_breaks(self._layout, pieces, self._y_breaks))
        segments = [Segment(sampler, a, b) for a, b in pairwise(breaks)]
        limit = MAX_LENGTH + 2 * block.length
        built = construct(segments, max_length=limit)
        if built.complaint:
            warn(
                f"An image under the kernel is not resolved: its relative error is about "
                f"{built.error:.0e}. The kernel or the input is noisy, or needs over {limit} "
                "coefficients. Give the lines x = c on which the kernel is rough as breakpoints of "
                "codomain, or apply it by a rule of your own, with Operator."
            )
        resolved = self._is_resolved and block.resolved and not built.complaint
        with np.errstate(all="ignore"):
            images = [_pinned(piece, sampler) if self._layout else piece for piece in built.pieces]
        return internal.quasimatrix_from(tuple(images), resolved)


def _pinned(piece: Piece, sampler: Sampler) -> Piece:
    """A sliver a few numbers wide is a line, which must have the true value at a singularity."""
    a, b = piece.a, piece.b
    if b - a > 32 * sampler.spacing(a, b):
        return piece
    return ChebyshevPiece.from_values(a, b, sampler(np.array([a, b])))


def require_hilbert_schmidt(F: object, tol: float) -> None:
    """Refuse a tolerance in a norm that is infinite for this operator."""
    if tol and (exponent := getattr(F, "singularity", 0.0)) >= 0.5:
        raise InputError(
            f"The kernel grows like |x - y|^-{exponent:g}, so its square is not integrable and the "
            f"operator is not Hilbert-Schmidt: no rank meets tol={tol:g}. Give k alone, with "
            "power_iters=2 or more, for the leading terms."
        )


class _Flipped:
    """The adjoint's kernel; a class, not a closure, so that it can be pickled."""

    def __init__(self, kernel: "Vectorised | _Flipped") -> None:
        self._kernel = kernel
        self.precision: float = kernel.precision

    def __call__(self, x: Array, y: Array) -> Array:
        return self._kernel(y, x).conj()
