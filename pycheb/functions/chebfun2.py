"""A function of two variables as an object. The algorithms are in `bivariate`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NoReturn, TypeVar, overload

import numpy as np

from .. import arguments, plotting
from ..arguments import is_numeric
from ..bivariate import arithmetic, evaluation, extrema, factorisations, formulas
from ..bivariate.common_roots import common_roots
from ..bivariate.compression import compress, without_redundancy
from ..bivariate.curves import zero_curves
from ..bivariate.elimination import MAX_RANK
from ..bivariate.terms import LowRank
from ..errors import InputError, InputTypeError, warn
from ..numerics import dense
from ..numerics.arrays import Array, Scalar, Ufunc
from ..series import display, domains, piecewise
from ..series.chebyshev import ChebyshevPieces
from ..series.domains import Rectangle, RectangleLike, require_same_interval
from ..series.piecewise import chebyshev
from .blocks import is_everything
from .chebfun import Chebfun, Inner
from .numpy_protocols import Elementwise
from .quasimatrix import Quasimatrix, RowQuasimatrix, as_axis, shape_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

Operand = TypeVar("Operand", Chebfun, Quasimatrix, "Chebfun2")

_SQUARE = ((-1, 1), (-1, 1))


class Chebfun2(Elementwise):
    """A function G(x, y) on a rectangle, held as a sum of products c_j(x) r_j(y).

    >>> G = pc.chebfun2(lambda x, y: np.cos(x + y), ((0, 1), (0, 2)))
    >>> G.rank
    2
    >>> print(f"{G(0.5, 1.5):.13f} {np.cos(2):.13f}")
    -0.4161468365471 -0.4161468365471

    As a matrix, x is the row index and y the column index: (G @ f)(x) = ∫ G(x, y) f(y) dy.
    MATLAB's Chebfun2 is the transpose. Arithmetic and ufuncs act pointwise.

    Parameters
    ----------
    func
        A callable of x and y, vectorised or not; a number; or a Chebfun2.
    domain
        ((a, b), (c, d)) or (a, b, c, d), for x in [a, b] and y in [c, d]; each side may have
        breakpoints. By default [-1, 1]², or the domain of `func` if that is a Chebfun2.
    tol
        The error to aim for, relative to the largest value. Give it for a noisy callable.
    max_rank
        The most terms to use.

    Warns
    -----
    UnresolvedWarning
        If the accuracy could not be reached. The result then has `resolved == False`.

    Raises
    ------
    SingularityError
        If the function is unbounded, or is NaN on a whole region.
    """

    __slots__ = ("_resolved", "_terms")
    _terms: LowRank
    _resolved: bool

    def __init__(
        self,
        func: Callable[..., object] | Scalar,
        domain: RectangleLike | None = None,
        *,
        tol: float | None = None,
        max_rank: int = MAX_RANK,
    ) -> None:
        if hasattr(func, "to_chebfun2"):  # a function on a box
            func = func.to_chebfun2()
        known = func if isinstance(func, Chebfun2) else None
        default = _SQUARE if known is None else known.domain
        terms = formulas.build(
            func if known is None else known._terms,
            domains.as_sides(default if domain is None else domain),
            tol=arguments.tolerance(tol),
            max_rank=arguments.integer(max_rank, "max_rank", 1),
        )
        self._assign(terms, known is None or known._resolved)

    def _assign(self, terms: LowRank, resolved: bool) -> Chebfun2:
        if terms.complaint:
            warn(terms.complaint)
        self._terms, self._resolved = terms._replace(complaint=""), resolved and not terms.complaint
        return self

    @classmethod
    def _from_terms(cls, terms: LowRank, resolved: bool = True) -> Chebfun2:
        return object.__new__(cls)._assign(terms, resolved)

    @classmethod
    def _from_factors(cls, columns: Quasimatrix, weights: Array, rows: Quasimatrix) -> Chebfun2:
        """The sum of weights[j] columns[j](x) rows[j](y), with no conjugation."""
        terms = LowRank(chebyshev(columns._pieces), weights, chebyshev(rows._pieces))
        return cls._from_terms(terms, columns.resolved and rows.resolved)

    @classmethod
    def _from_product(cls, columns: Quasimatrix, rows: Quasimatrix) -> Chebfun2:
        product = cls._from_factors(columns, np.ones(columns.shape[1]), rows)
        return product._with(without_redundancy(product._terms))

    @classmethod
    def from_values(
        cls, V: ArrayLike, domain: RectangleLike = _SQUARE, *, tol: float | None = None
    ) -> Chebfun2:
        """The polynomial with the values V[i, j] at the points x_i and y_j that `chebpts` gives."""
        return cls._from_terms(formulas.from_values(V, domain, arguments.tolerance(tol)))

    @classmethod
    def from_coeffs(cls, C: ArrayLike, domain: RectangleLike = _SQUARE) -> Chebfun2:
        """The sum of C[i, j] T_i(x) T_j(y), with x and y mapped to [-1, 1]."""
        return cls._from_terms(formulas.from_coeffs(C, domain))

    def _with(self, terms: LowRank) -> Chebfun2:
        return self._from_terms(terms, self._resolved)

    def _block(self, block: ChebyshevPieces) -> Quasimatrix:
        return Quasimatrix._from_pieces(block, self._resolved)

    @property
    def _columns(self) -> Quasimatrix:
        return self._block(self._terms.columns)

    @property
    def _rows(self) -> Quasimatrix:
        return self._block(self._terms.rows)

    @property
    def rank(self) -> int:
        """The number of terms."""
        return self._terms.rank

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
    def real(self) -> Chebfun2:
        """The real part."""
        return self._with(arithmetic.real_part(self._terms))

    @property
    def imag(self) -> Chebfun2:
        """The imaginary part."""
        return self._with(arithmetic.imaginary_part(self._terms))

    @property
    def T(self) -> Chebfun2:
        """G(y, x)."""
        return self._with(self._terms.T)

    @property
    def H(self) -> Chebfun2:
        """The conjugate of G(y, x): the kernel of the adjoint."""
        return self.conj().T

    def conj(self) -> Chebfun2:
        """The complex conjugate."""
        return self._with(self._terms.conj())

    @overload
    def __call__(self, x: Inner, y: Inner | Chebfun | float) -> Inner: ...
    @overload
    def __call__(self, x: Chebfun | float, y: Inner) -> Inner: ...
    @overload
    def __call__(self, x: float, y: float) -> Scalar: ...
    @overload
    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array: ...
    def __call__(self, x: object, y: object) -> object:
        """The values at points that broadcast; or the composition with functions, of their kind.

        For Chebfuns, that is G along the curve (x(t), y(t)).
        """
        if isinstance(x, Elementwise) or isinstance(y, Elementwise):
            from .substitution import of_two  # which knows every kind of function

            return of_two(self, x, y)
        values = evaluation.values_at(self._terms, x, y)
        return values if values.ndim else values.item()

    def __getitem__(self, index: tuple[float | slice, float | slice]) -> Chebfun:
        """`G[x0, :]` is a function of y, and `G[:, y0]` a function of x."""
        free = list(map(is_everything, index)) if isinstance(index, tuple) else []
        if free not in ([True, False], [False, True]):
            raise InputTypeError(
                f"Index a Chebfun2 as G[x0, :] or G[:, y0], not with {index!r}. For values use "
                "G(x, y), and for a smaller rectangle G.restrict."
            )
        fixed = free.index(False)
        level = np.array([arguments.real_number(index[fixed], "xy"[fixed])])
        domains.require_inside(level, *self.domain[fixed], "xy"[fixed])
        line = (self._terms if fixed else self._terms.T).slices(level)
        return Chebfun._from_pieces((piece.trimmed() for piece in line), self._resolved)

    def __iter__(self) -> NoReturn:
        raise InputTypeError("A Chebfun2 has no entries to loop over. Try G.sum2() or G.max2().")

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Chebfun2:
        functions = [operand for operand in operands if isinstance(operand, Chebfun2)]
        terms = [_operand(operand, self.domain) for operand in operands]
        if None in terms:
            return NotImplemented
        result = arithmetic.apply(ufunc, [each for each in terms if each is not None])
        return self._from_terms(result, all(function._resolved for function in functions))

    def __matmul__(self, other: Operand) -> Operand:
        """Integrate over y against a Chebfun, each column of a Quasimatrix, or another kernel."""
        if not isinstance(other, Chebfun | Quasimatrix | Chebfun2):
            _refuse_product(other, "right")
            return NotImplemented
        functions = other._columns if isinstance(other, Chebfun2) else other
        require_same_interval(self.domain[1], functions.domain, "The kernel's y and the operand")
        with np.errstate(over="ignore", invalid="ignore"):
            products = piecewise.integrate_products(self._terms.rows, functions._pieces)
            mixing = self._terms.weights[:, None] * products
            image = piecewise.finite(piece.combine(mixing) for piece in self._terms.columns)
        resolved = self.resolved and other.resolved
        if isinstance(other, Chebfun2):
            error = max(self._terms.error, other._terms.error)
            product = arithmetic.within_range(other._terms._replace(columns=image, error=error))
            return self._from_terms(compress(product), resolved)
        return other._from_pieces((piece.trimmed() for piece in image), resolved)

    def __rmatmul__(self, other: Chebfun | RowQuasimatrix) -> Chebfun | RowQuasimatrix:  # type: ignore[misc]
        """Integrate over x against a Chebfun or each row."""
        if not isinstance(other, Chebfun | RowQuasimatrix):
            _refuse_product(other, "left")
            return NotImplemented
        require_same_interval(other.domain, self.domain[0], "The operand and the kernel's x")
        return self.T @ other if isinstance(other, Chebfun) else (self.T @ other.T).T

    def sum2(self) -> Scalar:
        """The integral over the rectangle."""
        return (self._columns.sum() * self._terms.weights * self._rows.sum()).sum().item()

    def mean2(self) -> Scalar:
        """The integral divided by the area."""
        (a, b), (c, d) = self.domain
        return self.sum2() / (b - a) / (d - c)

    @overload
    def sum(self, axis: None = ...) -> Scalar: ...
    @overload
    def sum(self, axis: int) -> Chebfun: ...
    def sum(self, axis: int | None = None) -> Scalar | Chebfun:
        """The integral over x (axis=0), which is a function of y; over y (axis=1); or over both."""
        if axis is None:
            return self.sum2()
        G = self if as_axis(axis) else self.T
        return G @ Chebfun(1, G.domain[1])

    def mean(self, axis: int | None = None) -> Scalar | Chebfun:
        """The mean over x (axis=0), over y (axis=1), or over both."""
        if axis is None:
            return self.mean2()
        a, b = self.domain[as_axis(axis)]
        return self.sum(axis) / (b - a)

    def cumsum(self, axis: int = 0) -> Chebfun2:
        """The integral from the lower end of x (axis=0) or of y (axis=1)."""
        return self._along(axis, Quasimatrix.cumsum)

    def diff(self, k: int = 1, axis: int = 0) -> Chebfun2:
        """The k-th partial derivative in x (axis=0) or in y (axis=1)."""
        derivative = self._along(axis, lambda factors: factors.diff(k))
        return self._with(without_redundancy(derivative._terms))

    def gradient(self) -> tuple[Chebfun2, Chebfun2]:
        """(∂G/∂x, ∂G/∂y)."""
        return self.diff(axis=0), self.diff(axis=1)

    def laplacian(self) -> Chebfun2:
        """∂²G/∂x² + ∂²G/∂y²."""
        return self.diff(2, axis=0) + self.diff(2, axis=1)

    def restrict(self, domain: RectangleLike) -> Chebfun2:
        """The same on a smaller rectangle, with no more terms than are needed there."""
        return self._with(formulas.restrict(self._terms, domain))

    def _along(self, axis: int, operation: Callable[[Quasimatrix], Quasimatrix]) -> Chebfun2:
        terms = self._terms.T if as_axis(axis) else self._terms
        terms = terms._replace(columns=chebyshev(operation(self._block(terms.columns))._pieces))
        return self._with(terms.T if as_axis(axis) else terms)

    def diag(self) -> Chebfun:
        """G(x, x), on a square."""
        return Chebfun._from_pieces(evaluation.diagonal(self._terms), self._resolved)

    def trace(self) -> Scalar:
        """The integral of G(x, x)."""
        return self.diag().sum()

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

    @overload
    def roots(self, other: None = ...) -> list[Chebfun]: ...
    @overload
    def roots(self, other: Chebfun2) -> Array: ...
    def roots(self, other: Chebfun2 | None = None) -> list[Chebfun] | Array:
        """The zero curves x(t) + i y(t); or the (m, 2) points at which `other` vanishes too.

        >>> G = pc.chebfun2(lambda x, y: x**2 + y**2 - 0.25)
        >>> (circle,) = G.roots()
        >>> print(f"{abs(circle.diff()).sum():.12f}")
        3.141592653590
        >>> G.roots(pc.chebfun2(lambda x, y: y - 0.3))
        array([[-0.4,  0.3],
               [ 0.4,  0.3]])

        Each curve has t in [-1, 1] and goes straight on where it crosses another. An isolated zero
        is a constant curve. Common roots ascend in x and then y, and a multiple one comes once.

        Warns
        -----
        UnresolvedWarning
            If rounding hides part of the answer, as along the zeros of a squared factor.

        Raises
        ------
        InputError
            If the two functions share a curve of zeros.
        """
        if other is None:
            curves, resolved = zero_curves(self._real_terms("roots"))
            return [Chebfun._from_pieces(curve, resolved and self._resolved) for curve in curves]
        if not isinstance(other, Chebfun2):
            raise InputTypeError(
                f"roots takes another Chebfun2, not {other!r:.60}. Pass that to chebfun2 first; "
                "for a level curve write (G - level).roots()."
            )
        return common_roots(self._real_terms("roots"), other._real_terms("roots"))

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

    def svd(self) -> tuple[Quasimatrix, Array, RowQuasimatrix]:
        """U, s, Vh with G = U @ np.diag(s) @ Vh; U lives in x and Vh in y, orthonormal in L2."""
        left, core, right = factorisations.orthonormal_form(self._terms)
        u, s, vh = dense.svd(core)
        return self._block(left)._combine(u), s, self._block(right)._combine(vh.T).T

    def lu(self) -> tuple[Quasimatrix, RowQuasimatrix]:
        """L and U with G = L @ U, by pivoted elimination.

        There are pivots (x_j, y_j) such that L(x_j) is unit lower and U(y_j) upper triangular.
        """
        terms = factorisations.lu(self._terms)
        return self._block(terms.columns), (self._block(terms.rows) * terms.weights).T

    def qr(self) -> tuple[Quasimatrix, RowQuasimatrix]:
        """Q and R with G = Q @ R; Q is orthonormal in L2, and R is triangular as U is in `lu`."""
        lower, upper = self.lu()
        q, r = lower.qr()
        return q, upper.T._combine(r.T).T

    def eig(self) -> tuple[Array, Quasimatrix]:
        """Values w and functions V of norm 1 with G @ V = V * w, `rank` of each.

        >>> pc.chebfun2(lambda x, y: 1 + x * y).eig()[0]
        array([2.        , 0.66666667])

        The values descend in magnitude. For a Hermitian kernel they are real and descend, and the
        functions are orthonormal.
        """
        values, functions = factorisations.eig(self._terms)
        return values, self._block(functions)

    @overload
    def chol(self, *, return_pivots: Literal[False] = ...) -> Quasimatrix: ...
    @overload
    def chol(self, *, return_pivots: Literal[True]) -> tuple[Quasimatrix, Array]: ...
    def chol(self, *, return_pivots: bool = False) -> Quasimatrix | tuple[Quasimatrix, Array]:
        """The pivoted Cholesky factor L, with K = L @ L.H; each column vanishes at earlier pivots.

        >>> pc.chebfun2(lambda x, y: 1 + x * y).chol().shape
        (inf, 2)

        Raises
        ------
        NotPositiveDefiniteError
            If the kernel is not Hermitian and positive semidefinite, beyond rounding.
        """
        return_pivots = arguments.flag(return_pivots, "return_pivots")
        lower, pivots = factorisations.chol(self._terms)
        return (self._block(lower), pivots) if return_pivots else self._block(lower)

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
        lengths = f"length {self._columns.length} x {self._rows.length}"
        return f"Chebfun2 on {rectangle}: rank {self.rank}, {lengths}{kind}"


def _operand(value: object, domain: Rectangle) -> LowRank | None:
    """The terms of an operand of a ufunc, or None for an object of an unknown kind."""
    if isinstance(value, Chebfun2):
        return value._terms
    if isinstance(value, Elementwise):
        raise InputTypeError(
            f"A Chebfun2 cannot be combined pointwise with a {type(value).__name__}, which could "
            "be a function of x or of y. Say which, as in chebfun2(lambda x, y: f(x), G.domain)."
        )
    if not is_numeric(value):
        return None
    if shape := arguments.numeric_array(value, "The other operand").shape:
        raise InputTypeError(
            f"A Chebfun2 cannot be combined pointwise with an array of shape {shape}. Evaluate it "
            "at points first."
        )
    return LowRank.constant(arguments.finite_array(value, "The other operand", (0,)).item(), domain)


def _refuse_product(other: object, side: str) -> None:
    """Explain the operands of @ that are known not to fit. Others may know the product."""
    if isinstance(other, Quasimatrix | RowQuasimatrix) or is_numeric(other):
        raise InputError(
            f"A Chebfun2 has shape (inf, inf), so @ cannot take shape {shape_of(other)} on its "
            f"{side}. Write G @ f or G @ A to integrate over y, and A.H @ G over x."
        )
