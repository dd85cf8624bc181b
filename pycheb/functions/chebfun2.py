"""A function of two variables as an object. The algorithms are in `bivariate`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NoReturn, TypeVar, overload

import numpy as np

from .. import arguments
from ..arguments import is_numeric
from ..bivariate import arithmetic, evaluation, factorisations, formulas
from ..bivariate.common_roots import common_roots
from ..bivariate.compression import compress, without_redundancy
from ..bivariate.elimination import MAX_RANK
from ..bivariate.envelopes import upper_envelope
from ..bivariate.sampling import MOST_SURVEY_POINTS, SURVEY_POINTS
from ..bivariate.terms import LowRank
from ..bivariate.zeros.curves import zero_curves
from ..errors import InputError, InputTypeError
from ..numerics import dense
from ..numerics.arrays import Array, Scalar, Ufunc
from ..series import domains, integration, piecewise
from ..series.chebyshev import ChebyshevPieces
from ..series.domains import Rectangle, RectangleLike, require_same_interval
from ..series.piecewise import chebyshev
from .blocks import is_everything
from .chebfun import Chebfun, Inner
from .low_rank import SQUARE, Bivariate
from .numpy_protocols import Elementwise
from .quasimatrix import Quasimatrix, RowQuasimatrix, as_axis, shape_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Operand = TypeVar("Operand", Chebfun, Quasimatrix, "Chebfun2")


class Chebfun2(Bivariate):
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
        A callable of x and y, or of z = x + iy alone, vectorised or not; a number; or a Chebfun2.
    domain
        ((a, b), (c, d)) or (a, b, c, d), for x in [a, b] and y in [c, d]; each side may have
        breakpoints. By default [-1, 1]², or the domain of `func` if that is a Chebfun2.
    tol
        The error to aim for, relative to the largest value. Give it for a noisy callable.
    max_rank
        The most terms to use.
    survey
        How many points in each variable are spent on looking for narrow features. One that is
        narrower than about a sixth of their spacing can be missed. Give 32 or so for a callable
        that is dear.

    Warns
    -----
    UnresolvedWarning
        If the accuracy could not be reached. The result then has `resolved == False`.

    Raises
    ------
    SingularityError
        If the function is unbounded, or is NaN on a whole region.
    """

    __slots__ = ()

    def __init__(
        self,
        func: Callable[..., object] | Scalar,
        domain: RectangleLike | None = None,
        *,
        tol: float | None = None,
        max_rank: int = MAX_RANK,
        survey: int = SURVEY_POINTS,
    ) -> None:
        if hasattr(func, "to_chebfun2"):  # a function on a box
            func = func.to_chebfun2()
        if isinstance(func, Chebfun | Quasimatrix | RowQuasimatrix):
            raise InputTypeError(
                f"chebfun2 takes a callable of two arguments or of z, not a {type(func).__name__}. "
                "Write lambda x, y: f(x), or lambda z: f(z, extrapolate=True)."
            )
        known = func if isinstance(func, Chebfun2) else None
        default = SQUARE if known is None else known.domain
        terms = formulas.build(
            formulas.of_x_and_y(func) if known is None else known._terms,
            domains.as_sides(default if domain is None else domain),
            tol=arguments.tolerance(tol),
            max_rank=arguments.integer(max_rank, "max_rank", 1),
            survey=arguments.integer(survey, "survey", 8, MOST_SURVEY_POINTS),
        )
        self._assign(terms, known is None or known._resolved)

    @classmethod
    def _from_factors(cls, columns: Quasimatrix, weights: Array, rows: Quasimatrix) -> Chebfun2:
        """The sum of weights[j] columns[j](x) rows[j](y), with no conjugation."""
        terms = LowRank(chebyshev(columns._pieces), weights, chebyshev(rows._pieces))
        return cls._from_terms(terms, columns.resolved and rows.resolved)

    @classmethod
    def _from_product(cls, columns: Quasimatrix, rows: Quasimatrix) -> Chebfun2:
        product = cls._from_factors(columns, np.ones(columns.shape[1]), rows)
        return product._with(without_redundancy(product._terms))

    def _block(self, block: ChebyshevPieces) -> Quasimatrix:
        return Quasimatrix._from_pieces(block, self._resolved)

    @property
    def _columns(self) -> Quasimatrix:
        return self._block(self._terms.columns)

    @property
    def _rows(self) -> Quasimatrix:
        return self._block(self._terms.rows)

    @overload
    def __call__(self, x: Inner, y: Inner | Chebfun | float) -> Inner: ...
    @overload
    def __call__(self, x: Chebfun | float, y: Inner) -> Inner: ...
    @overload
    def __call__(self, x: float, y: float) -> Scalar: ...
    @overload
    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array: ...
    @overload
    def __call__(self, x: Inner) -> Inner: ...
    @overload
    def __call__(self, x: ArrayLike) -> Array: ...
    def __call__(self, x: object, y: object = None) -> object:
        """The values at points that broadcast; or the composition with functions, of their kind.

        For Chebfuns, that is G along the curve (x(t), y(t)). `G(z)` is `G(z.real, z.imag)`.
        """
        if y is None:
            z = x if isinstance(x, Elementwise) else arguments.numeric_array(x, "z")
            if not (np.iscomplexobj(z) or self._terms.is_complex):  # type: ignore[arg-type]
                raise InputTypeError(
                    f"G takes x and y, or a complex z, but got only the real {x!r:.40}. Write "
                    "G(x, y); G(x + 0j) on the real axis; or G @ f to apply a kernel."
                )
            x, y = np.real(z), np.imag(z)  # type: ignore[arg-type]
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
            products = integration.integrate_products(self._terms.rows, functions._pieces)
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

    @overload
    def max(self, axis: None = ...) -> float: ...
    @overload
    def max(self, axis: int) -> Chebfun: ...
    def max(self, axis: int | None = None) -> float | Chebfun:
        """The maximum over x (axis=0), which is a function of y; over y (axis=1); or over both."""
        if axis is None:
            return self.max2()
        terms = self._real_terms("max")
        pieces, resolved = upper_envelope(terms.T if as_axis(axis) else terms)
        return Chebfun._from_pieces(pieces, resolved and self._resolved)

    def min(self, axis: int | None = None) -> float | Chebfun:
        """The minimum over x (axis=0), over y (axis=1), or over both."""
        if axis is None:
            return self.min2()
        return -self._with(self._real_terms("min").scaled(-1)).max(axis)

    def cumsum(self, axis: int = 0) -> Chebfun2:
        """The integral from the lower end of x (axis=0) or of y (axis=1)."""
        return self._along(axis, Quasimatrix.cumsum)

    def diff(self, k: int | tuple[int, int] = 1, axis: int = 0) -> Chebfun2:
        """The k-th partial derivative in x (axis=0) or in y (axis=1).

        A pair gives the orders in x and in y: `G.diff((1, 1))` is ∂²G/∂x∂y.
        """
        if isinstance(k, tuple) or arguments.is_collection(k):
            if len(orders := tuple(k)) != 2 or as_axis(axis):  # type: ignore[arg-type]
                raise InputError(
                    f"Give diff the two orders in x and y, or one order and an axis, not {k!r:.40} "
                    f"and axis={axis}."
                )
            in_x, in_y = (arguments.integer(order, "An order") for order in orders)
            return self.diff(in_x).diff(in_y, axis=1)
        derivative = self._along(axis, lambda factors: factors.diff(k))
        return self._with(without_redundancy(derivative._terms))

    def gradient(self) -> tuple[Chebfun2, Chebfun2]:
        """(∂G/∂x, ∂G/∂y)."""
        return self.diff(axis=0), self.diff(axis=1)

    def laplacian(self) -> Chebfun2:
        """∂²G/∂x² + ∂²G/∂y²."""
        return self.diff(2, axis=0) + self.diff(2, axis=1)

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
