"""What learning a Green's function gives."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np

from .. import arguments, plotting
from ..errors import InputError, InputTypeError
from ..functions import internal
from ..functions.blocks import is_everything
from ..functions.chebfun import Chebfun
from ..functions.internal import Block
from ..functions.quasimatrix import Quasimatrix, RowQuasimatrix
from ..numerics.arrays import Array, Scalar, read_only
from ..operators import spaces
from ..operators.base import BaseOperator
from ..series import display, piecewise
from ..series.domains import require_inside
from . import drawing, spectrum
from .kernel import Kernel

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


class GreensFunction(BaseOperator):
    """A learned kernel G and offset: the output for f is offset(x) + ∫ G(x, y) f(y) dy.

    `green.learn` and `green.fit` make these. `g(x, y)`, `g[x0, :]` and `g[:, y0]` give the kernel,
    `g @ f` the integral, and `g.solve(f)` the whole output.
    """

    def __init__(
        self,
        kernel: Kernel,
        offset: Chebfun | None = None,
        *,
        error_estimate: float,
        prediction_error: float,
        resolved: bool,
        applications: int,
        uncertainty: Array,
    ) -> None:
        super().__init__(kernel.domain, kernel.domain)
        self._kernel = kernel
        self._offset = Chebfun(0.0, kernel.domain) if offset is None else offset
        self._error_estimate, self._prediction_error = (
            float(error_estimate),
            float(prediction_error),
        )
        self._resolved, self._applications = bool(resolved), int(applications)
        self._uncertainty = read_only(np.array(uncertainty, float, order="C"))

    def __reduce__(self) -> tuple[object, ...]:
        return self._like(self._uncertainty), (self._kernel, self._offset)

    def _like(self, uncertainty: Array) -> partial[GreensFunction]:
        return partial(
            GreensFunction,
            error_estimate=self._error_estimate,
            prediction_error=self._prediction_error,
            resolved=self._resolved,
            applications=self._applications,
            uncertainty=uncertainty,
        )

    @property
    def offset(self) -> Chebfun:
        """The output for a zero input."""
        return self._offset

    @property
    def error_estimate(self) -> float:
        """The likely error of the kernel in L2 over the square, relative to its norm."""
        return self._error_estimate

    @property
    def prediction_error(self) -> float:
        """The relative error of outputs that were not fitted."""
        return self._prediction_error

    @property
    def resolved(self) -> bool:
        """False if this came with an `UnresolvedWarning`."""
        return self._resolved

    @property
    def applications(self) -> int:
        """How many solves, or stored pairs, it took."""
        return self._applications

    @property
    def uncertainty(self) -> Array:
        """The likely size of the error in G, on a coarse grid of equal cells. Rows are x."""
        return self._uncertainty

    @property
    def breakpoints(self) -> Array:
        """The ends of the panels on which the kernel is a polynomial, from a to b."""
        return read_only(np.array(self._kernel.breaks))

    @property
    def H(self) -> GreensFunction:
        """The adjoint, whose kernel is conj(G(y, x)). It has no offset."""
        return self._like(self._uncertainty.T)(self._kernel.H)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array | Scalar:
        """G at points that broadcast. On the diagonal it has its limit from y < x."""
        points = arguments.numeric_array(x, "x"), arguments.numeric_array(y, "y")
        for name, z in zip("xy", points, strict=True):
            require_inside(z, *self._kernel.domain, name, "The kernel was learned only there.")
        try:
            np.broadcast_shapes(points[0].shape, points[1].shape)
        except ValueError:
            raise InputError(
                f"x and y have shapes {points[0].shape} and {points[1].shape}, which do not "
                "broadcast. For a grid, write g(x[:, None], y)."
            ) from None
        return self._kernel(*points)[()]

    def __getitem__(self, index: tuple[float | slice, float | slice]) -> Chebfun:
        """`g[x0, :]` is a function of y, and `g[:, y0]` the response to a point source at y0."""
        free = list(map(is_everything, index)) if isinstance(index, tuple) else []
        if free not in ([True, False], [False, True]):
            raise InputTypeError(
                f"Index a Green's function as g[x0, :] or g[:, y0], not with {index!r}. For values "
                "use g(x, y)."
            )
        fixed = free.index(False)
        level = arguments.real_number(index[fixed], name := "xy"[fixed])
        require_inside(np.array(level), *self._kernel.domain, name, "It was learned only there.")
        line = internal.chebfun_from((self._kernel.H if fixed else self._kernel).row(level))
        return internal.chebfun_from(
            internal.pieces_of(line.conj() if fixed else line), self._resolved
        )

    def __iter__(self) -> NoReturn:
        raise InputTypeError("A Green's function has no entries to loop over. Try g.svd(k).")

    def _apply(self, block: Block) -> Block:
        images = piecewise.finite(
            self._kernel.apply(internal.integrand_of(cast(Quasimatrix, block)))
        )
        return internal.quasimatrix_from(images, self._resolved and block.resolved)

    def solve(self, f: object) -> Chebfun | Quasimatrix:
        """`g @ f + g.offset`: what the solver would give for f, or for each of its columns."""
        return cast(Chebfun | Quasimatrix, self @ f) + self._offset

    def norm(self) -> float:
        """The kernel's norm in L2 over the square, which is the Hilbert-Schmidt norm."""
        return self._kernel.norm()

    def svd(self, k: int, *, rng: arguments.Seed = 0) -> tuple[Quasimatrix, Array, RowQuasimatrix]:
        """The k leading terms U, s and Vh, by the randomized SVD. This costs no solve."""
        k = arguments.integer(k, "k", 1, spectrum.MAX_TERMS)
        u, s, v, settled = spectrum.leading(self._kernel, k, arguments.generator(rng))
        U, V = (internal.quasimatrix_from(part, self._resolved and settled) for part in (u, v))
        return U, s, V.H

    def plot(self, axes: Sequence[Axes] | None = None, **style: object) -> tuple[Axes, ...]:
        """Draw the kernel, the offset and the uncertainty, on three Axes or in a new figure.

        The style is that of the kernel's `pcolormesh`.
        """
        return drawing.draw(self._kernel, self._offset, self._uncertainty, axes, style)

    def __repr__(self) -> str:
        parts = [
            display.counted(len(self._kernel.breaks) - 1, "panel"),
            display.counted(self._applications, "application"),
            f"relative error about {self._error_estimate:.1e}",
            *([] if self._resolved else ["unresolved"]),
        ]
        return f"GreensFunction on {spaces.described(self.domain)}: {', '.join(parts)}"

    def _repr_html_(self) -> str | None:
        x = np.linspace(*self._kernel.domain, plotting.PREVIEW_PIXELS)
        draw = partial(plotting.preview_square, x, self._kernel(x[:, None], x))
        return plotting.card(repr(self), draw)
