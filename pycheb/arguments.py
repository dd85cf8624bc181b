"""Validation of the arguments that users pass."""

import math
import numbers
import sys
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, InputTypeError

Array = NDArray  # type: ignore[type-arg]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def integer(value: object, name: str, minimum: int = 0, limit: float = math.inf) -> int:
    """A whole number from `minimum` to `limit`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputTypeError(f"{name} must be an integer, not {value!r}.")
    if value < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}.")
    if value > limit:
        raise InputError(f"{name} = {value} is past the limit of {limit:.0f}.")
    return int(value)


def real_number(value: object, name: str, above: float = -math.inf) -> float:
    """A finite real number greater than `above`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a real number, not {value!r}.")
    if not (abs(value) <= sys.float_info.max and above < float(value)):  # type: ignore[operator]
        bound = f" and greater than {above:g}" if above > -math.inf else ""
        raise InputError(f"{name} must be finite{bound}, not {value!s:.60}.")
    return float(value)


def flag(value: object, name: str) -> bool:
    """True or False. MATLAB's "off" would count as true."""
    if value is True or value is False:
        return value
    if not isinstance(value, int | np.bool_ | np.integer):
        raise InputTypeError(f"{name} must be True or False, not {value!r:.60}.")
    return bool(value)


def choice(value: object, name: str, options: tuple[object, ...], also: tuple[object, ...]) -> None:
    """Require one of the `options`, or of the synonyms that are `also` taken."""
    if not isinstance(value, str | numbers.Real | None) or value not in options + also:
        raise InputError(f"{name} must be one of {options}, not {value!r:.60}.")


def is_numeric(value: object) -> bool:
    return isinstance(value, numbers.Number | np.ndarray | np.generic | list | tuple)


def is_collection(value: object) -> bool:
    """Whether the value holds several things. A string and an array without axes do not."""
    single = isinstance(value, str) or (isinstance(value, np.ndarray) and not value.ndim)
    return isinstance(value, Iterable) and not single


def tolerance(value: object) -> float:
    """A relative tolerance; None, which asks for rounding accuracy, gives 0."""
    if value is None:
        return 0.0
    tol = real_number(value, "tol", above=0)
    if tol >= 1:
        raise InputError(f"tol is relative, so it must be below 1, not {value}.")
    return tol


def numeric_array(value: object, name: str) -> Array:
    """The value in real or complex double precision, copied only if it must be."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufc":
            return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
        if array.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in array.flat):
            array = array.astype(complex)
            return array if array.imag.any() else array.real.copy()
    except ValueError:
        pass  # a ragged sequence
    except OverflowError:
        raise InputError(f"{name} is too large for double precision. Rescale it.") from None
    raise InputTypeError(f"{name} must be a number or an array of numbers, not {value!r:.80}.")


def finite_array(value: object, name: str, ndims: tuple[int, ...]) -> Array:
    """A double-precision copy, with finite entries and one of the given numbers of dimensions."""
    array = np.array(numeric_array(value, name), order="C")
    if array.ndim not in ndims:
        wanted = " or ".join(map(str, ndims))
        raise InputError(f"{name} must be {wanted}-dimensional, but has shape {array.shape}.")
    if not (finite := np.isfinite(array)).all():
        place = f" at index {np.argwhere(~finite)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} must be finite, not NaN or infinite: {array[~finite][0]}{place}.")
    return array


def generator(rng: Seed) -> np.random.Generator:
    """The generator that `rng=` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng must be a non-negative integer, a numpy Generator or None, not {rng!r}."
        ) from error


def is_traced(value: object) -> bool:
    """Whether it stands for an unknown of an equation, and so records what is done to it."""
    return hasattr(type(value), "is_traced")
