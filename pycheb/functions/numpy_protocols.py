"""Python's operators and NumPy's protocols, all routed to one method."""

import functools
from collections.abc import Callable, Sequence
from typing import NoReturn, Self, TypeVar

import numpy as np

from .. import arguments
from ..arguments import is_numeric
from ..errors import InputTypeError
from ..numerics.arrays import Array, Ufunc

Kind = TypeVar("Kind", bound="Elementwise")
_Bound = Array | None
_DIVMOD = np.floor_divide, np.remainder

# NumPy functions that are not ufuncs, and the methods that do the same for functions.
_NAMESAKES = "sum", "mean", "max", "min", "argmax", "argmin", "cumsum", "diff", "trace", "diag"
_METHODS: dict[object, str] = {
    **{getattr(np, name): name for name in (*_NAMESAKES, "gradient", "var", "std")},
    **{getattr(np.linalg, name): name for name in ("eig", "pinv", "cond")},
    np.amax: "max",
    np.amin: "min",
    np.linalg.cholesky: "chol",
}


def _clip(
    a: Array, a_min: _Bound = None, a_max: _Bound = None, *, min: _Bound = None, max: _Bound = None
) -> Array:
    for ufunc, bound in zip((np.maximum, np.minimum) * 2, (a_min, a_max, min, max), strict=True):
        a = a if bound is None else ufunc(a, bound)
    return a


def _where(condition: Array, x: Array, y: Array) -> Array:
    chosen = np.sign(abs(condition))
    return chosen * x + (1 - chosen) * y


# NumPy functions that are short formulas in ufuncs or attributes. `matrix_functions` adds more.
FORMULAS: dict[object, Callable[..., object]] = {
    np.real: lambda f: f.real,
    np.imag: lambda f: f.imag,
    np.iscomplexobj: lambda f: f.dtype.kind == "c",
    np.isrealobj: lambda f: f.dtype.kind != "c",
    np.angle: lambda f: np.arctan2(f.imag, f.real),
    np.round: lambda f, decimals=0: round(f, decimals),
    np.sinc: lambda f: f._apply(np.sinc, (f,)),
    np.clip: _clip,
    np.where: _where,
    np.polyval: lambda p, x: functools.reduce(lambda total, c: total * x + c, p, 0 * x),
    np.transpose: lambda f: f.T,
    np.dot: lambda left, right: left @ right,
}


def _needs_integers(ufunc: np.ufunc) -> bool:
    """Whether every form of the ufunc has an integer argument, as the branch of Lambert's W is."""
    return not any(set(form[: ufunc.nin]) <= set("dD") for form in ufunc.types)


def _one_result(ufunc: np.ufunc, index: int) -> Ufunc:
    def result(*operands: Array) -> Array:
        return ufunc(*operands)[index]

    result.__name__ = ufunc.__name__
    return result


def _of_one_operand(ufunc: Ufunc, operands: tuple[object, ...], place: int) -> Ufunc:
    """The ufunc with all other operands held as they are, so that integers stay integers."""

    def held(values: Array) -> Array:
        return ufunc(*operands[:place], values, *operands[place + 1 :])

    held.__name__ = ufunc.__name__
    return held


def _unary(ufunc: Ufunc) -> Callable[[Kind], Kind]:
    return lambda self: self._apply(ufunc, (self,))


def _binary(ufunc: Ufunc) -> Callable[[Kind, object], Kind]:
    return lambda self, other: self._apply(ufunc, (self, other))


def _reflected(ufunc: Ufunc) -> Callable[[Kind, object], Kind]:
    return lambda self, other: self._apply(ufunc, (other, self))


class Elementwise:
    """Gives a class `+`, `*`, `abs`, `np.exp` and the rest, from its `_apply`."""

    __slots__ = ()

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Self:
        """Apply a ufunc pointwise, or return NotImplemented for operands of an unknown kind."""
        raise NotImplementedError

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: object, **options: object
    ) -> Self | tuple[Self, ...]:
        if ufunc is np.matmul and not options:
            name, other = ("__matmul__", 1) if operands[0] is self else ("__rmatmul__", 0)
            if hasattr(self, name):
                return getattr(self, name)(operands[other])
        if method != "__call__" or options or ufunc.signature:
            raise InputTypeError(
                f"A {type(self).__name__} takes only plain calls of pointwise ufuncs, "
                f"without out= or other options; this call of {ufunc.__name__} is not one."
            )
        if ufunc is np.divmod:
            return self._apply_each(_DIVMOD, operands)
        if ufunc is np.modf:
            return self - (whole := self.__trunc__()), whole
        parts = [_one_result(ufunc, i) for i in range(ufunc.nout)] if ufunc.nout > 1 else [ufunc]
        fixed = [is_numeric(o) and getattr(o, "shape", ()) == () for o in operands]
        alone = fixed.count(False) == 1 and operands[place := fixed.index(False)] is self
        if ufunc.nin > 1 and alone and _needs_integers(ufunc):
            parts = [_of_one_operand(part, operands, place) for part in parts]
            operands = (self,)
        return self._apply_each(parts, operands) if parts[1:] else self._apply(parts[0], operands)

    def _apply_each(self, parts: Sequence[Ufunc], operands: tuple[object, ...]) -> tuple[Self, ...]:
        results = tuple(self._apply(ufunc, operands) for ufunc in parts)
        return NotImplemented if results[0] is NotImplemented else results

    def __array_function__(
        self, func: object, types: object, args: tuple[object, ...], options: dict[str, object]
    ) -> object:
        if func in FORMULAS:
            return FORMULAS[func](*args, **options)
        if func in _METHODS and args and args[0] is self:
            for name in (_METHODS[func], _METHODS[func] + "2"):  # as in max2, for two variables
                if hasattr(self, name):
                    return getattr(self, name)(*args[1:], **options)
        raise InputTypeError(
            f"NumPy's {getattr(func, '__name__', func)} takes arrays, not a {type(self).__name__}. "
            "Evaluate that at points first, or move the call into the callable that builds it. "
            "To draw it, write f.plot(), or for rows f.T.plot()."
        )

    def __bool__(self) -> NoReturn:
        raise InputTypeError(
            f"A {type(self).__name__} is neither true nor false. Use np.maximum(f, g) for "
            "max(f, g), and compare numbers such as f.min() or f.norm() in conditions."
        )

    def __xor__(self, other: object) -> NoReturn:
        raise InputTypeError("^ is not a power in Python: write f ** 2 for MATLAB's f.^2.")

    __rxor__ = __xor__

    __add__, __radd__ = _binary(np.add), _reflected(np.add)
    __sub__, __rsub__ = _binary(np.subtract), _reflected(np.subtract)
    __mul__, __rmul__ = _binary(np.multiply), _reflected(np.multiply)
    __truediv__, __rtruediv__ = _binary(np.divide), _reflected(np.divide)
    __floordiv__, __rfloordiv__ = _binary(np.floor_divide), _reflected(np.floor_divide)
    __mod__, __rmod__ = _binary(np.remainder), _reflected(np.remainder)
    __pow__, __rpow__ = _binary(np.power), _reflected(np.power)
    __lt__, __le__ = _binary(np.less), _binary(np.less_equal)
    __gt__, __ge__ = _binary(np.greater), _binary(np.greater_equal)
    __and__, __or__ = _binary(np.logical_and), _binary(np.logical_or)
    __neg__, __abs__, __invert__ = _unary(np.negative), _unary(np.absolute), _unary(np.logical_not)
    __floor__, __ceil__, __trunc__ = _unary(np.floor), _unary(np.ceil), _unary(np.trunc)

    def __divmod__(self, other: object) -> tuple[Self, ...]:
        return self._apply_each(_DIVMOD, (self, other))

    def __rdivmod__(self, other: object) -> tuple[Self, ...]:
        return self._apply_each(_DIVMOD, (other, self))

    def __round__(self, ndigits: int = 0) -> Self:
        unit = 10.0 ** arguments.integer(ndigits, "ndigits", -308, 308)
        return self._apply(np.rint, (self * unit,)) / unit

    def __pos__(self) -> Self:
        return self
