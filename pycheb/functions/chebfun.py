"""A function of one variable as an object."""

from __future__ import annotations

from bisect import bisect_right
from operator import attrgetter
from typing import TYPE_CHECKING, NoReturn, Self, TypeVar, overload

import numpy as np

from .. import arguments, plotting
from ..constructor import data, formulas
from ..constructor.adaptive import MAX_LENGTH
from ..constructor.callables import POINTS_AT_ONCE
from ..constructor.formulas import Specification
from ..constructor.sampler import SURVEY_POINTS
from ..errors import InputError, InputTypeError
from ..nonlinear import norms
from ..nonlinear.inversion import invert
from ..nonlinear.magnification import checked_products
from ..numerics.arrays import Array, Scalar, Ufunc, read_only
from ..series import complex_roots, display, roots, splines
from ..series.chebyshev import ChebyshevPiece
from ..series.convolution import convolve
from ..series.domains import DomainLike, as_breaks, as_interval, merge_breaks
from ..series.fourier import FourierPiece
from ..series.integration import legendre_coordinates
from ..series.piecewise import breaks_of, chebyshev, finite, is_rough
from .numpy_protocols import Elementwise
from .univariate import Side, Univariate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .quasimatrix import Quasimatrix, RowQuasimatrix

Inner = TypeVar("Inner", bound=Elementwise)
LONGEST = 10**7


class Chebfun(Univariate):
    """A function on an interval, held to about 15 digits as piecewise Chebyshev series.

    >>> f = pc.chebfun(lambda x: np.abs(np.sin(x)), (-1, 2))
    >>> f.breakpoints
    array([-1.,  0.,  2.])
    >>> print(f"{f.sum():.13f} {2 - np.cos(1) - np.cos(2):.13f}")
    1.8758445306790 1.8758445306790

    Arithmetic, `abs` and every NumPy or SciPy ufunc act pointwise and give a Chebfun.

    Parameters
    ----------
    func
        A callable, vectorised or not; a number; "x"; or a list with one of these for each piece.
    domain
        (a, b), or (a, c, ..., b) to give breakpoints. By default (-1, 1), or the domain of `func`
        if that is a Chebfun.
    tol
        The error to aim for, relative to the largest value. Give it for a noisy callable.
    n
        Interpolate in exactly this many points on each piece, without adapting or checking. If
        `domain` is given too, its breakpoints alone make the pieces.
    splitting
        Whether to look for jumps, kinks and singular ends, and put breakpoints there.
    max_length
        About the most coefficients to use in all.
    periodic
        Use a Fourier series, for a smooth function of which the domain is a period.
    survey
        How many points are spent on looking for narrow spikes. One that is narrower than about a
        tenth of their spacing can be missed. Give 32 or so for a callable that is dear.

    Warns
    -----
    UnresolvedWarning
        If the accuracy could not be reached. The result then has `resolved == False`.

    Raises
    ------
    SingularityError
        If the function is unbounded, or is NaN at more than isolated points.
    """

    __slots__ = ()
    _value_ndim = 0

    def __init__(
        self,
        func: Specification,
        domain: DomainLike | None = None,
        *,
        tol: float | None = None,
        n: int | None = None,
        splitting: bool = True,
        max_length: int = MAX_LENGTH,
        periodic: bool = False,
        survey: int = SURVEY_POINTS,
    ) -> None:
        breaks = (-1.0, 1.0) if domain is None else as_breaks(domain, infinite=True)
        inherited, periodic = True, arguments.flag(periodic, "periodic")
        if isinstance(func, (list, tuple)):
            inherited = all(f._resolved for f in func if isinstance(f, Chebfun))
        elif isinstance(func, Chebfun):
            inherited = func._resolved
            own = func.domain if periodic else breaks_of(func._pieces)
            if domain is None:
                breaks = own
            elif n is None and not periodic:
                breaks = merge_breaks(breaks, own)
        tol, splitting = arguments.tolerance(tol), arguments.flag(splitting, "splitting")
        n = None if n is None else arguments.integer(n, "n", 1, LONGEST)
        most = arguments.integer(max_length, "max_length", 1, LONGEST)
        survey = arguments.integer(survey, "survey", 8, LONGEST)
        if periodic:
            built = formulas.build_periodic(
                func, breaks, tol=tol, n=n, max_length=most, survey=survey
            )
        else:
            built = formulas.build(
                func, breaks, tol=tol, n=n, splitting=splitting, max_length=most, survey=survey
            )
        self._pieces, resolved = built.reported()
        self._resolved = resolved and inherited

    @classmethod
    def from_coeffs(cls, c: ArrayLike, domain: DomainLike = (-1, 1)) -> Chebfun:
        """The series with the Chebyshev coefficients c, from degree 0 up."""
        return cls._from_pieces([ChebyshevPiece(*as_interval(domain), data.as_block(c, "c"))])

    @classmethod
    def from_values(
        cls, v: ArrayLike, domain: DomainLike = (-1, 1), *, periodic: bool = False
    ) -> Chebfun:
        """The polynomial with the values v at `chebpts(len(v), domain)`.

        If `periodic`, it is the Fourier series with these values at equispaced points, from the
        left end on and without the right one. For values at any other points use `from_data`.
        """
        values = data.as_block(v, "v")
        kind = FourierPiece if arguments.flag(periodic, "periodic") else ChebyshevPiece
        return cls._from_pieces([kind.from_values(*as_interval(domain), values)])

    @classmethod
    def from_data(
        cls, x: ArrayLike, y: ArrayLike, degree: int | None = None
    ) -> Chebfun | Quasimatrix:
        """The function behind samples at any points, on [min(x), max(x)].

        >>> x = np.linspace(0, 1, 50)
        >>> print(f"{pc.Chebfun.from_data(x, np.exp(x)).sum():.12f}")
        1.718281828459

        Exact data are interpolated and noisy data are smoothed, by whichever of several methods
        best predicts held-out samples. The result has one piece whenever one serves as well.

        Parameters
        ----------
        x
            n real points, in any order, with or without repeats: a vector, a column or a row.
        y
            Their values, likewise. An (n, k) array with k > 1 gives a Quasimatrix.
        degree
            Take the least-squares polynomial of this degree.

        Warns
        -----
        UnresolvedWarning
            If the data do not settle the function, or the given degree swings between the points.
        """
        from .quasimatrix import Quasimatrix  # which is built from Chebfuns

        pieces, resolved = data.fit_samples(x, y, degree)
        kind = cls if pieces[0].count == 1 else Quasimatrix
        return kind._from_pieces(pieces, resolved)

    @classmethod
    def from_scipy(cls, spline: object) -> Chebfun | Quasimatrix:
        """A spline of SciPy's or a polynomial of NumPy's, exactly, with the knots as breakpoints.

        >>> from scipy.interpolate import CubicSpline
        >>> pc.Chebfun.from_scipy(CubicSpline([0, 1, 3], [0, 1, 9])).sum()
        9.0

        It takes a `PPoly`, such as a `CubicSpline` or a `PchipInterpolator`; a `BPoly`; a
        `BSpline`; a `UnivariateSpline`; or a series of `numpy.polynomial`, on its `domain`. A
        spline with vectors as values gives a Quasimatrix.
        """
        from .quasimatrix import Quasimatrix  # which is built from Chebfuns

        pieces, several = splines.as_pieces(spline)
        return (Quasimatrix if several else cls)._from_pieces(finite(pieces))

    @property
    def coeffs(self) -> Array:
        """The Chebyshev coefficients, from degree 0 up, of a function with one piece."""
        return read_only(self._single_piece("coeffs").coeffs[:, 0])

    @property
    def T(self) -> RowQuasimatrix:
        """The function as a row, so that `f @ g.T` is the kernel f(x) g(y)."""
        from .quasimatrix import Quasimatrix  # which is built from Chebfuns

        return Quasimatrix([self]).T

    @property
    def H(self) -> RowQuasimatrix:
        """The conjugate as a row."""
        return self.conj().T

    @overload
    def __call__(self, x: Inner, *, extrapolate: bool = ...) -> Inner: ...
    @overload
    def __call__(self, x: float, *, side: Side = ..., extrapolate: bool = ...) -> Scalar: ...
    @overload
    def __call__(self, x: ArrayLike, *, side: Side = ..., extrapolate: bool = ...) -> Array: ...
    def __call__(self, x: object, *, side: Side = None, extrapolate: bool = False) -> object:
        """The values at x, in its shape; or the composition f(g), of the same kind as g.

        At a jump the value is the limit from the right, unless `side` is "left". With a `side`, a
        point within rounding of a breakpoint counts as on it. Outside the domain, beyond rounding,
        it is a `DomainError` unless `extrapolate` is set or the function is periodic.
        """
        pieces = self._pieces
        if side is None and isinstance(x, float | int) and pieces[0].a <= x <= pieces[-1].b:
            index = bisect_right(pieces, x, key=attrgetter("a")) - 1 if len(pieces) > 1 else 0
            return pieces[index].at(x)
        if isinstance(x, Elementwise) and side is None:
            from .substitution import of_one  # which knows every kind of function

            return of_one(self, x, arguments.flag(extrapolate, "extrapolate"))
        values = self._values(x, extrapolate, side)[..., 0]
        return values if values.ndim else values.item()

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Self:
        """With a vector among the operands, a Quasimatrix with a column for each entry."""
        if not any(isinstance(o, np.ndarray | list | tuple) and _is_vector(o) for o in operands):
            return super()._apply(ufunc, operands)
        from .quasimatrix import Quasimatrix  # which is built from Chebfuns

        if ufunc is np.power and operands[0] is self:  # one by one, whole powers are exact
            powers = arguments.numeric_array(operands[1], "The exponent")
            return Quasimatrix([self**p for p in powers], self.domain)  # type: ignore[return-value]
        column = Quasimatrix._from_pieces(self._pieces, self._resolved)
        return column._apply(ufunc, tuple(column if o is self else o for o in operands))  # type: ignore[return-value]

    def __matmul__(self, other: object) -> Scalar:
        """The integral of f g, without conjugation, as for two vectors in NumPy."""
        if not isinstance(other, Chebfun):
            return NotImplemented
        return checked_products(self._pieces, other._pieces).item()

    @overload
    def sum(self, a: float | None = ..., b: float | None = ...) -> Scalar: ...
    @overload
    def sum(self, a: Chebfun, b: Chebfun | float) -> Chebfun: ...
    @overload
    def sum(self, a: float, b: Chebfun) -> Chebfun: ...
    def sum(
        self, a: Chebfun | float | None = None, b: Chebfun | float | None = None
    ) -> Scalar | Chebfun:
        """The integral over the domain, or from a to b, which may descend.

        >>> x = pc.chebfun("x")
        >>> (3 * x**2).sum(1, 0), round((3 * x**2).sum(-x, x)(0.5), 14)
        (-1.0, 0.25)

        If a limit is a Chebfun, so is the integral. A periodic function takes any finite limits.
        """
        if a is None and b is None:
            return self._integrals().item()
        if a is None or b is None:
            raise InputError(
                f"sum takes both limits or neither, not {a!r:.30} and {b!r:.30}. The ends of the "
                f"domain are {self.domain}."
            )
        if not (isinstance(a, Chebfun) or isinstance(b, Chebfun)):
            return self._integrals_between(a, b).item()
        if not self.periodic:
            primitive = self.cumsum()
            return primitive(b) - primitive(a)
        primitive = (self - (mean := self.mean())).cumsum()  # which repeats too
        return primitive(b) - primitive(a) + mean * (b - a)

    def mean(self) -> Scalar:
        """The integral divided by the width of the domain."""
        return self.sum() / self._width()

    def var(self) -> float:
        """The mean of abs(f - f.mean())² over the domain."""
        deviation = self.std()
        return deviation * deviation

    def std(self) -> float:
        """The square root of `var`."""
        mean = self.mean()
        return (self - mean).norm() / self._width() ** 0.5 if np.isfinite(mean) else np.inf

    def inner(self, g: Chebfun) -> Scalar:
        """The integral of conj(f) g."""
        return self.conj() @ (g if arguments.is_traced(g) else _require_chebfun(g, "inner"))

    def norm(self, p: float | str = 2) -> float:
        """The Lp norm, for any p from 1 to `np.inf`."""
        return norms.norm(self._pieces, p)

    def roots(self) -> Array:
        """The points of the domain where the function is zero to rounding, ascending, once each.

        >>> pc.chebfun(lambda x: (x**2 - 2) ** 2, (-2, 2)).roots()
        array([-1.41421356,  1.41421356])

        A jump across zero is not a root. Where the function vanishes on a whole stretch, the
        breakpoints that bound the stretch stand for it, or else its middle; a tail that fades to
        zero towards an end of the domain gives no root, and nor does the zero function.
        """
        return np.empty(0) if roots.is_rounding_error(self._pieces) else roots.roots(self._pieces)

    def complex_roots(self, *, all: bool = False) -> Array:
        """The roots in the plane near the interval, as far out as the series can be trusted.

        >>> pc.chebfun(lambda x: (1 + 16 * x**2) * np.exp(x)).complex_roots().imag.round(12)
        array([-0.25,  0.25])

        They ascend by real part, and a multiple root is repeated. Real roots are among them. They
        are sought as far out as the continued series keeps half its digits. A piece gives those
        above and below itself, and a periodic function those of one period. There is a warning
        if some lie where the function is hardly above its error, and so have few digits.

        With `all`, they are all the roots of the polynomial that holds a function with one piece.
        Unless the function is a polynomial, most of those are not roots of it.
        """
        if arguments.flag(all, "all"):
            return complex_roots.every_root(self._single_piece("complex_roots(all=True)"))
        return complex_roots.near_interval(self._pieces)

    def max(self) -> float:
        """The largest value; at a jump, both one-sided limits count."""
        return float(roots.turning_points(self._real_pieces("max"))[1].max())

    def min(self) -> float:
        """The smallest value; at a jump, both one-sided limits count."""
        return float(roots.turning_points(self._real_pieces("min"))[1].min())

    def argmax(self) -> float:
        """A point at which `max` is reached or approached."""
        x, values = roots.turning_points(self._real_pieces("argmax"))
        return float(x[values.argmax()])

    def argmin(self) -> float:
        """A point at which `min` is reached or approached."""
        x, values = roots.turning_points(self._real_pieces("argmin"))
        return float(x[values.argmin()])

    def local_maxima(self) -> Array:
        """The ascending points of all local maxima, with those at the ends of the domain.

        >>> pc.chebfun(np.cos, (-1, 7)).local_maxima().round(8) + 0
        array([0.        , 6.28318531])
        """
        return roots.local_maxima(self._real_pieces("local_maxima"))

    def local_minima(self) -> Array:
        """The ascending points of all local minima, with those at the ends of the domain."""
        return roots.local_maxima(tuple(p.negated() for p in self._real_pieces("local_minima")))

    def conv(self, g: Chebfun) -> Chebfun:
        """The convolution ∫ f(t) g(x - t) dt, on [a + c, b + d] for domains [a, b] and [c, d]."""
        pieces = convolve(chebyshev(self._pieces), chebyshev(_require_chebfun(g, "conv")._pieces))
        return self._from_pieces(pieces, self._resolved and g._resolved)

    def circconv(self, g: Chebfun) -> Chebfun:
        """The integral of f(t) g(x - t) over one period, for periodic functions on one domain."""
        other = _require_chebfun(g, "circconv")._fourier_piece("circconv")
        piece = self._fourier_piece("circconv").convolved(other)
        return self._from_pieces(finite([piece]), self._resolved and g._resolved)

    def inverse(self) -> Chebfun:
        """The inverse of a monotone function: constant across a jump, jumping at a flat piece."""
        pieces, resolved = invert(self._real_pieces("inverse"))
        return self._from_pieces(pieces, resolved and self._resolved)

    def polyfit(self, degree: int) -> Chebfun:
        """The polynomial of at most this degree that is closest in the L2 norm."""
        n = arguments.integer(degree, "degree") + 1
        pieces = self._pieces if is_rough(self._pieces) else chebyshev(self._pieces)
        if len(pieces) == 1 and n >= pieces[0].length and not is_rough(pieces):
            return self._with(pieces)
        coordinates = legendre_coordinates(pieces, n)
        return self._with([ChebyshevPiece.from_coordinates(*self.domain, coordinates)])

    def legcoeffs(self, n: int | None = None) -> Array:
        """The first n coefficients in the Legendre polynomials; all of them for a single piece."""
        n = self._single_piece("legcoeffs without n").length if n is None else n
        coordinates = legendre_coordinates(self._pieces, arguments.integer(n, "n", 1, LONGEST))
        a, b = self.domain
        return coordinates[:, 0] * np.sqrt(np.arange(1, 2 * n, 2) / (b - a))

    def to_numpy(self) -> np.polynomial.Chebyshev:
        """A function with one piece as NumPy's series."""
        plotting.refuse_call_from_matplotlib()
        coeffs = self._single_piece("to_numpy").coeffs[:, 0]
        return np.polynomial.Chebyshev(coeffs, domain=self.domain)

    def __getitem__(self, index: object) -> NoReturn:
        raise InputTypeError(
            "A Chebfun has no entries to index. For values write f(x), and for a part of it "
            "f.restrict(a, b)."
        )

    def __iter__(self) -> NoReturn:
        raise InputTypeError(
            "A Chebfun has no entries to loop over. For sum(f) or max(f), write f.sum() or f.max()."
        )

    def __repr__(self) -> str:
        pieces = display.counted(len(self._pieces), "piece")
        kind = "Periodic Chebfun" if self.periodic else "Chebfun"
        title = f"{kind} on {display.interval(*self.domain)}: {pieces}, length {self.length}"
        state = "" if self._resolved else ", unresolved"
        return f"{title}{state}\n{display.piece_table(self._pieces)}"


def _is_vector(operand: object) -> bool:
    """Sample points are none: `lambda t: (f - t).norm()` means one t, and is then called so."""
    array = arguments.numeric_array(operand, "The other operand")
    return array.ndim == 1 and array.size != POINTS_AT_ONCE.get()


def _require_chebfun(g: object, what: str) -> Chebfun:
    if not isinstance(g, Chebfun):
        raise InputTypeError(f"{what} takes a Chebfun, not {g!r:.60}. Pass that to chebfun first.")
    return g
