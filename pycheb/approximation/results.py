"""The approximations that users hold."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Number
from typing import TYPE_CHECKING, cast, overload

import numpy as np

from .. import arguments
from ..errors import DomainError, SingularityError
from ..functions.chebfun import Chebfun
from ..functions.internal import chebfun_from, pieces_of
from ..numerics.arrays import Array, Scalar, read_only
from ..series import display
from ..series.domains import DomainLike, Interval, as_breaks
from .forms import Form, Series, on_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


_Method = Callable[["Approximation", object], Chebfun]


def _arithmetic(operation: Callable[[Chebfun, Chebfun], Chebfun]) -> tuple[_Method, _Method]:
    """An operator and its reflection. Both give a Chebfun, on the domain of the approximation."""

    def method(r: "Approximation", other: object, way: int) -> Chebfun:
        f = other.to_chebfun() if isinstance(other, Approximation) else other
        if isinstance(f, Chebfun):
            own = r.to_chebfun(r.domain or f.domain)
            f = f if f.domain == own.domain else f.restrict(*own.domain)
        elif isinstance(f, Number):
            own = r.to_chebfun()
        else:
            return NotImplemented
        return operation(*(own, cast(Chebfun, f))[::way])

    return (lambda r, other: method(r, other, 1)), (lambda r, other: method(r, other, -1))


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """A rational function, as `aaa` returns it.

    Attributes
    ----------
    domain
        The interval (a, b), or None for data at complex points.
    error
        The largest value of |f - r| that the check found. Beside a pole of f it is weighted down.
    resolved
        False if it came with an `UnresolvedWarning`, or from a function that did.
    """

    _form: Form
    domain: Interval | None
    error: float
    resolved: bool

    @property
    def type(self) -> tuple[int, int]:
        """Bounds for the degrees of the numerator and of the denominator."""
        return self._form.type

    @overload
    def __call__(self, x: Chebfun) -> Chebfun: ...
    @overload
    def __call__(self, x: float) -> Scalar: ...
    @overload
    def __call__(self, x: "ArrayLike") -> Array: ...
    def __call__(self, x: object) -> object:
        """The values at any real or complex x, in its shape; or the composition with a Chebfun."""
        if isinstance(x, Chebfun):
            return self._flagged(Chebfun(lambda t: self(x(t)), x.breakpoints), x.resolved)
        points = arguments.numeric_array(x, "x")
        values = self._form(points.ravel()).reshape(points.shape)
        return values if values.ndim else values.item()

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)

    def __neg__(self) -> Chebfun:
        return -self.to_chebfun()

    def poles(self) -> Array:
        """The finite poles, as complex numbers, by ascending real part."""
        return self._form.poles()

    def residues(self) -> Array:
        """The residue at each of `poles()`, which are taken to be simple."""
        return self._form.residues()

    def roots(self) -> Array:
        """The zeros in the whole plane, as complex numbers, by ascending real part."""
        return self._form.roots()

    def to_chebfun(self, domain: DomainLike | None = None) -> Chebfun:
        """The same function as a Chebfun, on its own domain or on another that has no pole."""
        form, breaks = self._form, self.domain if domain is None else as_breaks(domain)
        if breaks is None:
            raise DomainError(
                "The data were at complex points. Give an interval: to_chebfun((a, b))."
            )
        if isinstance(form, Series) and breaks == self.domain:
            return self._flagged(Chebfun.from_coeffs(form.coeffs, (form.a, form.b)))
        poles = self.poles()
        if (inside := on_interval(poles, breaks[0], breaks[-1])).any():
            raise SingularityError(
                f"There is a pole at x = {poles[inside][0].real:.15g}, which a Chebfun cannot "
                "hold. Give an interval without one: to_chebfun((a, b))."
            )
        return self._flagged(Chebfun(form, _graded(breaks, poles)))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw `to_chebfun()`."""
        return self.to_chebfun().plot(ax, **style)

    def _flagged(self, f: Chebfun, resolved: bool = True) -> Chebfun:
        return chebfun_from(pieces_of(f), f.resolved and self.resolved and resolved)

    def __repr__(self) -> str:
        m, n = self.type
        kind = f"type ({m}, {n})" if n else f"degree {m}"
        place = f"on {display.interval(*self.domain)}" if self.domain else "at complex points"
        state = "" if self.resolved else ", unresolved"
        return f"{type(self).__name__} of {kind} {place}: error {self.error:.6g}{state}"


@dataclass(frozen=True, eq=False, repr=False)
class BestApproximation(Approximation):
    """A polynomial or a rational function, as `minimax` returns it.

    Attributes
    ----------
    lower_bound
        Nothing of this type has a smaller error. It is `error`, to nine digits or to rounding,
        if the result is resolved.
    """

    _type: tuple[int, int]
    lower_bound: float
    _points: Array

    @property
    def type(self) -> tuple[int, int]:
        """The degrees (m, n) that were asked for. The true ones may be lower."""
        return self._type

    @property
    def points(self) -> Array:
        """The ascending points that prove `lower_bound`: f - p alternates in sign on them."""
        return read_only(self._points.copy())


def _graded(breaks: tuple[float, ...], poles: Array) -> list[float]:
    """The breaks, with more until no piece is long beside its distance from a pole.

    Sampling alone could miss the narrow peak of a pole that is close to the axis.
    """
    done, pending = [breaks[0]], list(breaks[:0:-1])
    while pending:
        a, b = done[-1], pending[-1]
        distance = np.abs(poles - poles.real.clip(a, b)).min(initial=np.inf)
        if b - a > 64 * distance and b - a > 1024 * np.spacing(max(abs(a), abs(b))):
            closest = poles.real[np.abs(poles - poles.real.clip(a, b)).argmin()]
            pending.append(float(np.clip(closest, a + (b - a) / 16, b - (b - a) / 16)))
        else:
            done.append(pending.pop())
    return done
