"""From what a user passes to `chebfun2` and its methods to terms."""

import inspect

import numpy as np

from .. import arguments
from ..arguments import is_numeric
from ..errors import InputError, InputTypeError
from ..numerics.arrays import Array
from ..numerics.transforms import coeffs_to_values
from ..series.domains import Rectangle, Sides, as_interval, as_sides, require_inside
from ..series.piecewise import chebyshev, restricted
from .arithmetic import resample
from .compression import compress, interpolate
from .elimination import construct_low_rank
from .sampling import SURVEY_POINTS, OnGrids, RememberingPairs
from .terms import LowRank


def build(func: object, sides: Sides, *, tol: float, max_rank: int, survey: int) -> LowRank:
    """Resolve a callable, a number, or the terms of another function."""
    rectangle = (sides[0][0], sides[0][-1]), (sides[1][0], sides[1][-1])
    if isinstance(func, LowRank):
        terms = restrict(func, rectangle)
        if not tol and terms.rank <= max_rank and sides == rectangle:
            return terms
        return resample([terms], sides, np.positive, tol=max(tol, terms.error), max_rank=max_rank)
    if callable(func):
        if not takes(func, 2):
            raise InputTypeError(
                f"chebfun2 takes a callable of two arguments, or of z, not {func!r:.60}. "
                "Write lambda x, y: ..., even if one of them is not used."
            )
        sample = OnGrids(RememberingPairs(func, survey < SURVEY_POINTS))
        return construct_low_rank(sample, sides, tol=tol, max_rank=max_rank, survey=survey)
    if not is_numeric(func) or isinstance(func, list | tuple) or np.asarray(func).ndim:
        raise InputTypeError(
            f"chebfun2 takes a callable of x and y or a number, not {func!r:.60}. For samples use "
            "Chebfun2.from_values, and for a series Chebfun2.from_coeffs."
        )
    value = arguments.finite_array(func, "A constant function", (0,))
    return LowRank.constant(value.item(), rectangle)


def of_x_and_y(func: object) -> object:
    """A callable of z = x + iy as one of x and y. Anything else stays as it is."""
    if callable(func) and takes(func, 1) and not takes(func, 2):
        return lambda x, y: func(x + 1j * y)
    return func


def from_values(values: object, domain: object, tol: float) -> LowRank:
    return interpolate(_table(values, "V"), _rectangle(domain), tol)


def from_coeffs(coeffs: object, domain: object) -> LowRank:
    values = coeffs_to_values(coeffs_to_values(_table(coeffs, "C").T).T)
    return interpolate(values, _rectangle(domain), 0.0)


def restrict(terms: LowRank, domain: object) -> LowRank:
    """The same function on a rectangle within its own."""
    if (rectangle := _rectangle(domain)) == terms.domain:
        return terms
    for side, own, name in zip(rectangle, terms.domain, "xy", strict=True):
        require_inside(np.array(side), *own, name, "A rectangle can only be shrunk.")
    columns, rows = map(chebyshev, map(restricted, (terms.columns, terms.rows), rectangle))
    return compress(terms._replace(columns=columns, rows=rows), inherited=terms.noise())


def _table(numbers: object, name: str) -> Array:
    table = arguments.finite_array(numbers, name, (2,))
    if not table.size:
        raise InputError(f"{name} has shape {table.shape}, and at least one number is needed.")
    return table


def _rectangle(domain: object) -> Rectangle:
    x, y = as_sides(domain)
    return as_interval(x), as_interval(y)


def takes(func: object, count: int) -> bool:
    """Whether a callable can be given so many arguments."""
    if isinstance(func, np.ufunc):  # which would take one more as the place for its result
        return func.nin == count
    try:
        inspect.signature(func).bind(*[0] * count)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # some built-ins have no signature
    return True
