"""Noticing when an operation turns its operands' rounding errors into large ones.

A series is accurate relative to its largest value. So x^10 exp(-x) on [0, 100], as a product of
two series, multiplies the error of one by the 1e20 of the other. Such errors are smooth, and no
look at the result alone can reveal them.
"""

import functools
from collections.abc import Callable, Sequence
from itertools import filterfalse

import numpy as np

from ..errors import warn
from ..numerics.arrays import EPS, TINY, Array, Ufunc, column_sizes
from ..series.domains import is_infinite
from ..series.integration import integrate_products
from ..series.piece import Piece, Pieces
from ..series.piecewise import (
    align,
    evaluate,
    inner_breaks,
    interval_of,
    is_constant,
    is_rough,
    owner,
    sizes,
)
from ..series.rough.weighted import WeightedPiece
from .origin import cut_near_zero

# About six digits. Ordinary formulas lose two or three, and a warning for those would be noise.
_MOST = 2e6


def nudged(outer: Ufunc, arguments: Sequence[Array], index: int, step: Array | float) -> Array:
    """outer(*arguments), with one of them moved by a step."""
    return outer(*arguments[:index], arguments[index] + step, *arguments[index + 1 :])


def plainly_harmless(left: Pieces, right: Pieces, product: Pieces) -> bool:
    """A quick test that passes the usual product: one finite series, about as large as expected."""
    if len(product) > 1 or product[0].count > 1:
        return False
    (f,), (g,), energy = left, right, product[0].energy()
    if f.length == 1 or g.length == 1:
        return bool(energy < np.inf)
    return 0 < f.energy() * g.energy() < 1e4 * energy < np.inf and not is_rough(product)


@np.errstate(all="ignore")
def of_product(given: Sequence[Pieces], aligned: Sequence[Pieces], product: Pieces) -> float:
    """How many times larger the relative error of a product is than those of its two factors.

    An `aligned` piece has the error of the `given` piece that it was cut from.
    """
    sources = [[owner(pieces, part.a, part.b) for part in product] for pieces in given]
    # A constant piece, as of an indicator, only scales the other.
    groups = [g for g in zip(*aligned, *sources, strict=True) if min(g[2].length, g[3].length) > 1]
    pairs = [pair for p, q, of_p, of_q in groups for pair in ((p, of_q), (q, of_p))]

    def factor(size: Callable[[Piece], Array], scale: Array) -> float:
        size, scale = functools.cache(size), scale + TINY
        errors = [size(part) / scale * _size_on(whole, part, size) for part, whole in pairs]
        return float(np.max(errors, initial=1.0))

    if is_rough(product):
        inherited = max(EPS, *map(_known_error, aligned))
        risks = cut_short(aligned, product), _known_error(product) / inherited, _faded(product)
        return max(factor(lambda piece: piece.sizes(), sizes(product)), *risks)
    # First a bound from the coefficients, which needs no transform.
    least = np.max([piece.largest_terms() for piece in product], axis=0) / 2
    bound = factor(lambda piece: piece.bounds(), least)
    return bound if bound <= _MOST else factor(lambda piece: piece.sizes(), sizes(product))


def _size_on(whole: Piece, part: Piece, size: Callable[[Piece], Array]) -> Array:
    """The size that the errors of a piece are relative to, on the interval of another."""
    if isinstance(whole, WeightedPiece) and (whole.a, whole.b) != (part.a, part.b):
        return whole.sizes_at(part.points(5)).max(axis=0)
    return size(whole)


def checked_products(left: Pieces, right: Pieces) -> Array:
    """`integrate_products`. On an infinite domain, where no norm bounds its error, it may warn."""
    if not is_infinite(*interval_of(left)):
        return integrate_products(left, right)
    aligned = align(*(given := cut_near_zero(left, right)))
    products = integrate_products(*aligned)
    errors = masses = np.zeros(products.shape)
    size = functools.cache(lambda piece: piece.sizes())
    for f, g in zip(*aligned, strict=True):
        of_f, of_g = (_size_on(owner(pieces, f.a, f.b), f, size) for pieces in given)
        masses = masses + f.radius * np.outer(size(f), size(g))
        errors = errors + f.radius * np.maximum(np.outer(of_f, size(g)), np.outer(size(f), of_g))
    tolerable(float((errors / (masses + TINY))[masses > 0].max(initial=1)))
    return products


def _faded(pieces: Pieces) -> float:
    """How much larger than the functions a power makes the errors of the series that it weights."""
    each = [
        np.sum([term.heights() for term in p.terms], axis=0)
        if isinstance(p, WeightedPiece)
        else (p.sizes(), p.sizes())
        for p in pieces
    ]
    values, errors = np.max(each, axis=0)
    return float((errors / (values + TINY)).max())


def _known_error(pieces: Pieces) -> float:
    """The relative error that series carry inside, as a difference that has faded does."""
    middles = [p.error(p.points(3)[1:2])[0] for p in pieces if p.uncertainty and not is_rough((p,))]
    scale = np.maximum(sizes(pieces), np.max([p.largest_terms() for p in pieces], axis=0)) + TINY
    return float(np.max(np.array(middles) / scale)) if middles else 0.0


def cut_short(factors: Sequence[Pieces], product: Pieces) -> float:
    """The same, from a tail taken for zero where an operand had faded but the result has not."""
    worst = 1.0
    for side, (tail, last) in enumerate([(0, 1), (-1, -2)] if len(product) > 1 else []):
        if product[tail].b - product[tail].a == np.inf:
            rows = product, *(f for f in factors if len(f) > 1)
            after, *before = (np.abs(f[last].end_values()[side]) / (sizes(f) + TINY) for f in rows)
            least = functools.reduce(np.minimum, before, np.ones(1))
            faded = (product[tail].largest_terms() == 0) & (least < EPS**2)
            worst = max(worst, float((after * faded).max(initial=0)) / EPS)
    return worst


@np.errstate(all="ignore")
def of_composition(outer: Ufunc, operands: Sequence[Pieces], result: Pieces, least: float) -> float:
    """The same for outer(*operands), where `outer` is smooth on the range of aligned operands.

    The error is relative to the size of the result, or to `least` if that is more.
    """
    x = np.concatenate([piece.points(piece.length + 2) for piece in result])
    x = x[np.isfinite(x)]
    owners = np.searchsorted(inner_breaks(operands[0]), x, side="right")
    arguments = [evaluate(operand, x) for operand in operands]
    values = outer(*arguments)
    change = np.zeros(values.shape)
    for i, operand in enumerate(operands):
        # A rough piece keeps the digits of its small values.
        errors = np.array(
            [EPS * p.sizes() * (p.length > 1 and not is_rough((p,))) for p in operand]
        )
        change += np.abs(nudged(outer, arguments, i, errors[owners]) - values)
    change, values = (np.where(np.isfinite(values), each, 0) for each in (change, values))
    return float((change / np.maximum(column_sizes(values), least + TINY)).max()) / EPS


def is_no_worse_than_operands(noise: float, operands: Sequence[Pieces]) -> bool:
    """Whether a function of the operands may have this relative noise without a warning.

    An operand that hardly varies, as 1 + 1e-9 x, has few digits of its variation to pass on.
    """
    allowed = 0.0
    for operand in filterfalse(is_constant, operands):
        values = np.vstack([piece.values(piece.length + 1) for piece in operand])
        values = values[np.isfinite(values).all(axis=1)]
        variation = column_sizes(values - values[0])
        rounding = np.max([piece.rounding() for piece in operand], axis=0)[variation > 0]
        allowed = max(allowed, 8 * (rounding / variation[variation > 0]).max(initial=0))
    return noise <= allowed


def complaint(factor: float, constructor: str) -> str:
    """What to tell the user, if anything."""
    if not factor > _MOST:
        return ""
    return (
        "One operand is large, or counts most, where another is far below its own peak, so "
        f"rounding may leave a relative error of {min(EPS * factor, 1):.0e}. Pass the whole "
        f"formula to {constructor}, or restrict the operands."
    )


def tolerable(factor: float) -> bool:
    """Whether the result counts as resolved, with a warning if it does not."""
    if message := complaint(factor, "chebfun"):
        warn(message)
    return not message
