"""What a function of two variables can do without making a function of one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np

from .. import arguments, plotting
from ..bivariate import arithmetic, extrema, factorisations, formulas
from ..bivariate.terms import LowRank
from ..errors import DomainError, InputTypeError, warn
from ..numerics import dense
from ..numerics.arrays import Array, read_only
from ..series import display
from ..series.domains import Rectangle, RectangleLike
from .numpy_protocols import Elementwise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

SQUARE = ((-1, 1), (-1, 1))


class Bivariate(Elementwise):
    """A sum of products on a rectangle. Not public: use `Chebfun2`."""

    __slots__ = ("_resolved", "_terms")
    _terms: LowRank
    _resolved: bool

    def _assign(self, terms: LowRank, resolved: bool) -> Self:
        if terms.complaint:
            warn(terms.complaint)
        self._terms, self._resolved = terms._replace(complaint=""), resolved and not terms.complaint
        return self

    @classmethod
    def _from_terms(cls, terms: LowRank, resolved: bool = True) -> Self:
        return object.__new__(cls)._assign(terms, resolved)

    @classmethod
    def from_values(
        cls, V: ArrayLike, domain: RectangleLike = SQUARE, *, tol: float | None = None
    ) -> Self:
        """The polynomial with the values V[i, j] at the points x_i and y_j that `chebpts` gives."""
        return cls._from_terms(formulas.from_values(V, domain, arguments.tolerance(tol)))

    @classmethod
    def from_coeffs(cls, C: ArrayLike, domain: RectangleLike = SQUARE) -> Self:
        """The sum of C[i, j] T_i(x) T_j(y), with x and y mapped to [-1, 1]."""
        return cls._from_terms(formulas.from_coeffs(C, domain))

    def _with(self, terms: LowRank) -> Self:
        return self._from_terms(terms, self._resolved)

    @property
    def rank(self) -> int:
        """The number of terms."""
        return self._terms.rank

    @property
    def length(self) -> tuple[int, int]:
        """The numbers of Chebyshev coefficients in x and in y, each summed over the pieces."""
        in_x, in_y = (sum(p.length for p in s) for s in (self._terms.columns, self._terms.rows))
        return in_x, in_y

    @property
    def coeffs(self) -> Array:
        """The C[i, j] in the sum of C[i, j] T_i(x) T_j(y), for a function with one piece."""
        columns, rows = self._terms.columns, self._terms.rows
        if len(columns) > 1 or len(rows) > 1:
            raise DomainError(
                f"coeffs needs one piece, but there are {len(columns)} in x and {len(rows)} in y. "
                "Take one with G.restrict, between the breakpoints of G[:, y0] and G[x0, :]."
            )
        return read_only(dense.matmul(columns[0].coeffs * self._terms.weights, rows[0].coeffs.T))

    @property
    def domain(self) -> Rectangle:
        """((a, b), (c, d)): the interval of x, then that of y."""
        return self._terms.domain

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._resolved

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """float64 or complex128."""
        return np.dtype(np.complex128 if self._terms.is_complex else np.float64)

    @property
    def real(self) -> Self:
        """The real part."""
        return self._with(arithmetic.real_part(self._terms))

    @property
    def imag(self) -> Self:
        """The imaginary part."""
        return self._with(arithmetic.imaginary_part(self._terms))

    @property
    def T(self) -> Self:
        """G(y, x)."""
        return self._with(self._terms.T)

    @property
    def H(self) -> Self:
        """The conjugate of G(y, x): the kernel of the adjoint."""
        return self.conj().T

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._with(self._terms.conj())

    def restrict(self, domain: RectangleLike) -> Self:
        """The same on a smaller rectangle, with no more terms than are needed there."""
        return self._with(formulas.restrict(self._terms, domain))

    def min2(self) -> float:
        """The global minimum; at a jump, the limits from all sides count.

        >>> G = pc.chebfun2(lambda x, y: (1 - x) ** 2 + 100 * (y - x**2) ** 2 + 3, (-2, 2, -1, 3))
        >>> round(G.min2(), 10), np.round(G.argmin2(), 10)
        (3.0, array([1., 1.]))
        """
        return extrema.minimum(self._real_terms("min2")).value

    def max2(self) -> float:
        """The global maximum; at a jump, the limits from all sides count."""
        return 0.0 - extrema.minimum(self._real_terms("max2").scaled(-1)).value

    def argmin2(self) -> tuple[float, float]:
        """A point (x, y) at which `min2` is reached or approached."""
        return extrema.minimum(self._real_terms("argmin2")).point

    def argmax2(self) -> tuple[float, float]:
        """A point (x, y) at which `max2` is reached or approached."""
        return extrema.minimum(self._real_terms("argmax2").scaled(-1)).point

    def _real_terms(self, what: str) -> LowRank:
        if self._terms.is_complex:
            raise InputTypeError(
                f"{what} needs a real function, but this one is complex. Take G.real, G.imag or "
                "abs(G) first; the zeros of G are G.real.roots(G.imag)."
            )
        return self._terms

    def norm(self, ord: float | str | None = "fro") -> float:
        """The norm "fro" (L2, Hilbert-Schmidt), 2 (operator), "nuc" or "max" (largest value).

        As for a Chebfun, `np.inf` is the largest value too.
        """
        arguments.choice(ord, "ord", ("fro", 2, "nuc", "max", np.inf), also=(None, "inf"))
        if ord in ("max", np.inf, "inf"):
            return arithmetic.largest_magnitude(self._terms)
        core = factorisations.orthonormal_form(self._terms)[1]
        if ord in ("fro", None):
            return dense.frobenius(core)
        s = dense.svd(core)[1]
        return float(s.sum() if ord == "nuc" else s.max(initial=0))

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: object) -> Axes:
        """Draw the values, or if complex their phase, as colours; `style` is for `pcolormesh`."""
        return plotting.plot_image(self._terms, ax, colorbar, style)

    def contour(self, ax: Axes | None = None, *, filled: bool = False, **style: object) -> Axes:
        """Draw level curves; `style` is for matplotlib's `contour`, as in levels=20."""
        return plotting.plot_contours(self._real_terms("contour"), ax, filled, style)

    def surf(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the graph on 3D Axes; `style` is for matplotlib's `plot_surface`."""
        return plotting.plot_surface(self._real_terms("surf"), ax, style)

    def __repr__(self) -> str:
        rectangle = " x ".join(display.interval(*side) for side in self.domain)
        kind = ", complex" * self._terms.is_complex + ", unresolved" * (not self._resolved)
        lengths = "length {} x {}".format(*self.length)
        return f"Chebfun2 on {rectangle}: rank {self.rank}, {lengths}{kind}"

    def _repr_html_(self) -> str | None:
        return plotting.card(repr(self), lambda ax: plotting.preview_image(self._terms, ax))
