"""Stored pairs as users have them, checked and put in order."""

from typing import NamedTuple

import numpy as np

from ... import arguments
from ...errors import DomainError, InputError, InputTypeError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import Array
from ...series import piecewise
from ...series.domains import Interval, require_same_interval
from ..triangles import gauss
from .samples import Functions, spread

MIN_PAIRS, MIN_POINTS = 8, 6
_MAX_PAIRS, MAX_ROWS = 4000, 512
# The most rows times pairs. Each takes about a kilobyte.
_MAX_VALUES = 256_000


class Samples(NamedTuple):
    """Values at ascending points, with a column for each function."""

    points: Array
    values: Array


Given = Samples | Quasimatrix


def read(inputs: object, outputs: object) -> tuple[Given, Given]:
    """The inputs and the outputs, equally many, and no more than can be afforded."""
    given = _read(inputs, "inputs"), _read(outputs, "outputs")
    first, second = ((g.values if isinstance(g, Samples) else g).shape[1] for g in given)
    if first != second:
        raise InputError(
            f"The counts differ: there are {first} inputs and {second} outputs. Column j of the "
            "outputs must be the response to column j of the inputs."
        )
    if first < MIN_PAIRS:
        raise InputError(
            f"Too few pairs: {first}, where at least {MIN_PAIRS} are needed to fit a kernel and "
            "judge it. Each pair is one column. With the solver at hand, use green.learn."
        )
    if first > _MAX_PAIRS:
        kept = spread(first, _MAX_PAIRS)
        return _selected(given[0], kept), _selected(given[1], kept)
    return given


def _selected(given: Given, kept: Array) -> Given:
    if isinstance(given, Samples):
        return Samples(given.points, given.values[:, kept])
    return given[:, kept]


def _read(given: object, name: str) -> Given:
    if isinstance(given, Quasimatrix):
        return given
    if isinstance(given, Chebfun):
        return Quasimatrix([given])
    if isinstance(given, tuple | list) and given and all(isinstance(f, Chebfun) for f in given):
        return Quasimatrix(given)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputTypeError(
            f"{name} must be a Quasimatrix or (points, values), not {type(given).__name__}. An "
            "array of values needs the points at which they were taken."
        )
    samples = as_samples(given[0], given[1], name)
    if len(samples.points) == samples.values.shape[1] and _looks_transposed(samples.values):
        raise InputError(
            f"The axes of the {name}' values, of shape {samples.values.shape}, seem to be swapped: "
            "their rows are smooth and their columns are not. Each function must be a column, so "
            "pass values.T. If they are right as they are, leave out one pair."
        )
    return samples


def as_samples(points: object, values: object, name: str) -> Samples:
    """Sorted samples. The points may be a vector, a row or a column."""
    x = arguments.finite_array(points, f"The points of the {name}", (1, 2))
    block = arguments.finite_array(values, f"The values of the {name}", (1, 2))
    if np.ma.is_masked(points) or np.ma.is_masked(values):
        raise InputError(f"The {name} have masked entries. Leave out those points or pairs.")
    if x.ndim == 2 and 1 not in x.shape:
        raise InputError(
            f"The points of the {name} have shape {x.shape}, but must be one vector for all "
            "functions. The order is (points, values)."
        )
    x, block = x.ravel(), block[:, None] if block.ndim == 1 else block
    if x.dtype.kind == "c":
        raise InputError(f"The points of the {name} are complex, but must lie on a real interval.")
    if len(block) != len(x):
        advice = (
            "The axes seem to be swapped: each function must be a column, so pass values.T."
            if block.shape[1] == len(x)
            else "There must be a row for each point. Are these the points of the other grid?"
        )
        raise InputError(
            f"The {name} have {len(x)} points, but values of shape {block.shape}. {advice}"
        )
    if len(x) < MIN_POINTS:
        raise InputError(
            f"Too few points: the {name} have {len(x)}, and at least {MIN_POINTS} are needed."
        )
    order = np.argsort(x)
    x, block = x[order], block[order]
    if (repeated := np.diff(x) <= 1e-14 * (x[-1] - x[0])).any():
        raise InputError(
            f"The points of the {name} have {x[1:][repeated][0]} more than once. Keep one row for "
            "each point, or average the repeated ones."
        )
    return Samples(x, block)


def _looks_transposed(values: Array) -> bool:
    """Whether the columns are as rough as noise while the rows are smooth."""
    rest = values / (abs(values).max() or 1)
    rest = rest - rest.mean(axis=0)
    rest = rest - rest.mean(axis=1, keepdims=True)
    down, across = (np.linalg.norm(np.diff(rest, 2, axis)) for axis in (0, 1))
    return bool(down > max(np.linalg.norm(rest), 5 * across, 1e-10))


def extent(given: Given) -> Interval:
    if isinstance(given, Samples):
        return float(given.points[0]), float(given.points[-1])
    return given.domain


def fixed_domain(inputs: Given, outputs: Given, *others: Interval | None) -> Interval | None:
    """The domain, if a function or the user states it."""
    stated = [g.domain for g in (inputs, outputs) if isinstance(g, Quasimatrix)]
    stated += [interval for interval in others if interval is not None]
    for interval in stated[1:]:
        require_same_interval(stated[0], interval, "The inputs, the outputs and the offset")
    return stated[0] if stated else None


def require_cover(samples: Samples, domain: Interval, name: str) -> None:
    """The points lie in the domain and, but for those of outputs, come near both its ends."""
    (a, b), (low, high) = domain, extent(samples)
    # Points that were stored in single precision may overshoot.
    outside = max(a - low, high - b) > 1e-6 * (b - a)
    short = max(low - a, b - high) > 2 * np.diff(samples.points).max()
    if outside or (short and name != "outputs"):
        raise DomainError(
            f"The points of the {name} span {(low, high)}, but the domain is {domain}. Inputs, "
            "outputs and offset must share one interval. Rescale the points if their units differ."
        )


def as_functions(inputs: Given) -> Functions:
    if isinstance(inputs, Samples):
        return Functions.from_samples(*inputs)
    return Functions.from_pieces(internal.series_of(inputs))


def as_rows(outputs: Given) -> Samples:
    """The outputs at as many points as can be afforded."""
    pairs = (outputs.values if isinstance(outputs, Samples) else outputs).shape[1]
    most = min(_MAX_VALUES // pairs, MAX_ROWS)
    if isinstance(outputs, Samples):
        kept = spread(len(outputs.points), most)
        return Samples(outputs.points[kept], outputs.values[kept])
    (a, b), length = outputs.domain, sum(piece.length for piece in internal.series_of(outputs))
    x = a + (b - a) * gauss(min(max(length, 128), most))[0]
    return Samples(x, piecewise.evaluate(internal.series_of(outputs), x))


def read_offset(offset: object) -> Samples:
    """An offset that is given as (points, values)."""
    if not isinstance(offset, tuple | list) or len(offset) != 2:
        raise InputTypeError(
            "offset must be None, a number, a function or (points, values), not "
            f"{type(offset).__name__}. An array of values needs its points."
        )
    values = arguments.numeric_array(offset[1], "The values of the offset")
    if values.ndim == 2 and 1 not in values.shape:
        raise InputError(f"The offset is one function, but its values have shape {values.shape}.")
    return as_samples(offset[0], values.ravel(), "offset")
