"""Calling the functions that users write, vectorised or not."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from itertools import islice

import numpy as np

from ..arguments import numeric_array
from ..errors import InputError
from ..numerics.arrays import EPS, Array

# What code written for one number raises when it is handed an array.
_SCALAR_ONLY = (TypeError, ValueError, AttributeError, IndexError, AssertionError)
# How the math module words what NumPy would return as NaN.
_MATH_DOMAIN = ("math domain error", "expected a")
# How many points a callable is being given at once, or None outside such a call.
POINTS_AT_ONCE: ContextVar[int | None] = ContextVar("points_at_once", default=None)


class Vectorised:
    """A user's callable as a map from arrays of one shape to a double array of that shape.

    `precision` is the unit of rounding of the coarsest type that the callable has returned.
    """

    def __init__(self, func: Callable[..., object]) -> None:
        self._func = func
        self.takes_arrays: bool | None = None
        self.precision = EPS
        self._lenient = False

    def leniently(self, x: Array) -> Array:
        """The values, with NaN wherever scalar code overflows or leaves its domain."""
        self._lenient = True
        try:
            return self(x)
        finally:
            self._lenient = False

    def __call__(self, *points: Array) -> Array:
        if self.takes_arrays is not False:
            values = self._all_at_once(points)
            self.takes_arrays = values is not None
            if values is not None:
                return values
        return self._one_by_one([x.ravel() for x in points]).reshape(points[0].shape)

    def _all_at_once(self, points: tuple[Array, ...]) -> Array | None:
        token = POINTS_AT_ONCE.set(points[0].size)
        try:
            # Copies, in case the callable works in place.
            result = self._func(*[x.copy() for x in points])
        except _SCALAR_ONLY:
            if self.takes_arrays:
                raise
            return None  # a real fault will be raised again by the scalar calls
        finally:
            POINTS_AT_ONCE.reset(token)
        values = self._as_double(result)
        if values.shape == points[0].shape:
            return values
        if values.ndim == 0:
            # Either a constant, or scalar code that summed or maximised over the whole array.
            step = max(points[0].size // 13, 1)
            if (self._one_by_one([x.ravel()[::step] for x in points]) == values).all():
                return np.full(points[0].shape, values)
        return None

    def _one_by_one(self, points: list[Array]) -> Array:
        results: list[object] = []
        func, pending, total, failures = self._func, zip(*points, strict=True), len(points[0]), 0
        while len(results) < total:
            try:
                # The first result is examined before the rest are paid for.
                for arguments in pending if results else islice(pending, 1):
                    results.append(func(*arguments))
            except (ArithmeticError, ValueError) as error:
                # A 0/0 at isolated points is NaN, as it would be for arrays.
                failures += 1
                undefined = type(error) is ZeroDivisionError or str(error).startswith(_MATH_DOMAIN)
                excused = self._lenient and (undefined or isinstance(error, ArithmeticError))
                if not excused and (not undefined or failures > 2 + total // 20):
                    raise
                results.append(np.nan)
            if (first := self._as_double(results[0])).size != 1:
                raise InputError(
                    "The function must return one number for each point, but for one point it "
                    f"returned shape {first.shape}. Return one component; for several functions, "
                    "use Quasimatrix([f, g, ...])."
                )
        return self._as_double(results).ravel()

    def _as_double(self, result: object) -> Array:
        if type(result) is np.ndarray and result.dtype == np.float64:
            return result if result.flags.owndata else result.copy()
        if hasattr(result, "mask") and isinstance(result, np.ma.MaskedArray):
            result = np.where(np.ma.getmaskarray(result), np.nan, result.data)
        with suppress(ValueError):  # a ragged list is reported just below
            result = np.asarray(result)
        values = numeric_array(result, "What the function returns")
        dtype = np.asarray(result).dtype
        if dtype.kind in "fc":
            self.precision = max(self.precision, float(np.finfo(dtype).eps))
        return values
