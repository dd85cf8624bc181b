"""Ufuncs applied to pieces: exactly where they can be, and by the constructor otherwise."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import filterfalse
from typing import cast

import numpy as np

from ..constructor.periodic import periodic_if_possible
from ..errors import DomainError, InputError, InputTypeError, SingularityError
from ..numerics.arrays import TINY, Array, Ufunc
from ..series import piecewise, roots
from ..series.domains import rounding
from ..series.piece import Piece, Pieces, Series
from ..series.piecewise import (
    align,
    columns,
    evaluate,
    finite,
    is_complex,
    is_constant,
    is_rough,
    sizes,
)
from ..series.uncertainty import Uncertainty
from . import magnification, switching
from .composition import compose
from .origin import cut_near_zero

_LOGARITHMS = (np.log, np.log2, np.log10)
# Sums of log(1 + sign x) / divisor, as (sign, divisor).
_SUMS_OF_LOGARITHMS: dict[Ufunc, list[tuple[float, float]]] = {
    np.log1p: [(1, 1)],
    np.arctanh: [(1, 2), (-1, -2)],
}
# The constructor would find these singularities too, but roots place them better.
_ROUGH_AT: dict[Ufunc, tuple[float, ...]] = {
    **dict.fromkeys((np.sqrt, np.cbrt, np.absolute, np.sign, np.power, np.float_power), (0,)),
    **dict.fromkeys((np.arcsin, np.arccos, np.arccosh), (-1, 1)),
}
# Beyond this, sampling a power is quicker and no less accurate than multiplying it out.
_LARGEST_EXACT_POWER = 64
_MAX_CANCELLED_ROOTS = 2000


def apply(ufunc: Ufunc, operands: Sequence[Pieces]) -> tuple[Pieces, bool]:
    """ufunc(*operands), column by column, and whether that is resolved."""
    counts = {operand[0].count for operand in operands}
    if len(counts - {1}) > 1:
        raise InputError(
            f"Pointwise operations need equal numbers of columns, not {sorted(counts)}. "
            "For a matrix product, use @."
        )
    given = cut_near_zero(*operands)
    operands = align(*given)
    if 0 in counts:
        return tuple(p.constant(np.zeros(0)) for p in operands[0]), True
    if ufunc is np.multiply:
        return _multiply(given, operands)
    if ufunc in _EXACT:
        return finite(map(_EXACT[ufunc], *operands)), True
    require_defined_for(ufunc, operands)
    if ufunc in switching.RULES and not any(map(is_complex, operands)):
        return switching.apply(ufunc, given, operands), True
    if ufunc is np.divide:
        return _divide(*operands)
    if ufunc is np.reciprocal:
        return _divide(_ones_like(operands[0]), operands[0])
    if ufunc in (np.power, np.float_power) and is_constant(operands[1]):
        return _power(*operands)
    if ufunc in _LOGARITHMS:
        return _compose_across_zeros(ufunc, operands, "the logarithm's argument")
    if ufunc in _SUMS_OF_LOGARITHMS and (result := _as_logarithms(ufunc, operands[0])):
        return result
    return _compose_rough(ufunc, operands)


def _as_logarithms(ufunc: Ufunc, pieces: Pieces) -> tuple[Pieces, bool] | None:
    """For an operand that reaches a singularity, whose root can then be factored out."""
    terms = _SUMS_OF_LOGARITHMS[ufunc]
    ones = _ones_like(pieces)
    arguments = [
        tuple(one.plus(p.divided(sign)) for one, p in zip(ones, pieces, strict=True))
        for sign, _ in terms
    ]
    if is_complex(pieces) or all(
        roots.first_zero(c) is None for a in arguments for c in columns(a)
    ):
        return None
    logarithms = [apply(np.log, [argument]) for argument in arguments]
    parts = [
        tuple(piece.divided(divisor) for piece in row)
        for (row, _), (_, divisor) in zip(logarithms, terms, strict=True)
    ]
    total = parts[0] if len(parts) == 1 else apply(np.add, parts)[0]
    return total, all(resolved for _, resolved in logarithms)


def substitute(outer: Pieces, inner: Pieces, extrapolate: bool) -> tuple[Pieces, bool]:
    """outer(inner) for one outer column, and whether that is resolved."""
    (a, b), levels = piecewise.interval_of(outer), piecewise.inner_breaks(outer)
    if is_complex(inner) and (len(levels) or not extrapolate):
        raise DomainError(
            f"In f(g), g is complex but f lives on the interval {(a, b)}. If f has one piece, "
            "extrapolate=True continues it into the plane."
        )
    rough: list[float] = []
    for column in [] if is_complex(inner) or piecewise.is_periodic(outer) else columns(inner):
        _, values, noise = roots.turning_points_with_noise(column)
        size, slack = (
            float(np.abs(values[np.isfinite(values)]).max(initial=0)),
            rounding(a, b) + 2 * noise,
        )
        low, high = (values - slack).min(), (values + slack).max()
        if not extrapolate and ((values < a - slack) | (values > b + slack)).any():
            raise DomainError(
                f"In f(g), g ranges over {(float(values.min()), float(values.max()))}, which "
                f"leaves the domain {(a, b)} of f. Build f on a larger domain, or restrict g."
            )
        reached = levels[(low <= levels) & (levels <= high)]
        rough += switching.crossings(roots.as_stored(column), reached, size).tolist()
    result, resolved = compose(lambda v: piecewise.at(outer, v, extrapolate), [inner], rough)
    if any(causes := [piece.uncertainty for piece in outer]):
        reach = (evaluate(inner, piece.error_points()).real for piece in result)
        errors = (piecewise.errors(outer, v.ravel()).reshape(v.shape) for v in reach)
        own = (Uncertainty.caused_by(causes, each) for each in errors)
        result = tuple(piece.with_error(error) for piece, error in zip(result, own, strict=True))
    return result, resolved


_EXACT: dict[Ufunc, Callable[..., Piece]] = {
    np.add: lambda left, right: left.plus(right),
    np.subtract: lambda left, right: left.plus(right.negated()),
    np.square: lambda piece: piece.times(piece),
    np.negative: lambda piece: piece.negated(),
    np.positive: lambda piece: piece,
    np.conjugate: lambda piece: piece.conj(),
}


def require_defined_for(ufunc: Ufunc, operands: Sequence[Pieces]) -> None:
    complex_input = any(map(is_complex, operands))
    if not (complex_input and ufunc in switching.ORDERINGS):
        with np.errstate(all="ignore"), suppress(TypeError):
            ufunc(*[np.empty(0, complex if is_complex(o) else float) for o in operands])
            return
    hint = "Take .real, .imag or abs() first." if complex_input else "It needs integers."
    kind = "complex" if complex_input else "real"
    raise InputTypeError(f"{ufunc.__name__} is not defined for {kind} functions. {hint}")


def _ones_like(pieces: Pieces) -> Pieces:
    return tuple(p.constant(np.ones(p.count)) for p in pieces)


@np.errstate(all="ignore")
def _multiply(given: Sequence[Pieces], aligned: Sequence[Pieces]) -> tuple[Pieces, bool]:
    product = tuple(left.times(right) for left, right in zip(*aligned, strict=True))
    if magnification.plainly_harmless(aligned[0], aligned[1], product):
        return product, True
    factor = magnification.of_product(given, aligned, finite(product))
    return product, magnification.tolerable(factor)


def _column_by_column(ufunc: Ufunc, operands: Sequence[Pieces]) -> tuple[Pieces, bool]:
    """For columns that have roots of their own to be factored out."""
    each = list(map(columns, operands))
    count = max(map(len, each))
    results = [apply(ufunc, [own[j % len(own)] for own in each]) for j in range(count)]
    return piecewise.side_by_side([pieces for pieces, _ in results]), all(ok for _, ok in results)


def _compose_rough(ufunc: Ufunc, operands: Sequence[Pieces]) -> tuple[Pieces, bool]:
    """Compose, with breaks where the first operand meets a known singularity of the ufunc."""
    if ufunc not in _ROUGH_AT:
        return compose(ufunc, operands)
    levels = np.array(_ROUGH_AT[ufunc], float)
    found = [switching.crossings(c, levels, sizes(c)[0]) for c in columns(operands[0])]
    if len(found) > 1 and any(map(len, found)):
        return _column_by_column(ufunc, operands)
    return compose(ufunc, operands, found[0].tolist())


def _compose_near_pole(ufunc: Ufunc, operands: Sequence[Pieces]) -> tuple[Pieces, bool]:
    """Compose with a ufunc that is infinite at 0, which the operands avoid, perhaps narrowly."""
    result, resolved = compose(ufunc, operands)
    if resolved:
        # A logarithm near 0 is a difference of nearly equal numbers, and keeps their error.
        least = float(ufunc in _LOGARITHMS)
        factor = magnification.of_composition(ufunc, operands, result, least)
        resolved = magnification.tolerable(factor)
    return result, resolved


def _compose_across_zeros(
    ufunc: Ufunc, operands: Sequence[Pieces], role: str
) -> tuple[Pieces, bool]:
    """Compose with a ufunc whose singularity at 0 is integrable."""
    if all(roots.first_zero(column) is None for column in columns(operands[0])):
        return _compose_near_pole(ufunc, operands)
    _require_no_zero(operands[0], role, except_clear=True)
    if operands[0][0].count > 1:
        return _column_by_column(ufunc, operands)
    zeros = switching.crossings(operands[0], np.zeros(1), sizes(operands[0])[0])
    return compose(ufunc, operands, zeros.tolist())


def _require_no_zero(pieces: Pieces, role: str, except_clear: bool = False) -> None:
    for column in columns(pieces):
        if (x := roots.first_zero(column, except_clear)) is not None:
            raise SingularityError(
                f"There is a pole or a singularity at x = {x + 0.0:.15g}, where {role} is zero to "
                "rounding. Only integrable singularities can be represented: restrict to an "
                "interval without that point, or pass the whole formula to chebfun."
            )


def _divide(numerator: Pieces, denominator: Pieces) -> tuple[Pieces, bool]:
    steps = [v for piece in denominator if (v := piece.constant_values()) is not None and v.all()]
    if len(steps) == len(denominator):
        return finite(n.divided(d) for n, d in zip(numerator, steps, strict=True)), True
    periodic = piecewise.is_periodic(denominator)
    if denominator[0].count == 1:
        if rough := is_rough(denominator):
            zeros = roots.roots(denominator).tolist()
            numerator, denominator = piecewise.isolated((numerator, denominator), zeros)
        scales = sizes(numerator), sizes(denominator)[0]
        cancelled = [_cancel(n, d, *scales) for n, d in zip(numerator, denominator, strict=True)]
        numerator, denominator = zip(*cancelled, strict=True)
        if not rough:
            _require_no_zero(denominator, "the divisor")
        elif roots.first_zero(denominator) is not None:  # at a rough end, the constructor judges it
            _require_no_zero(denominator, "the divisor", except_clear=True)
            for piece in filterfalse(lambda piece: is_rough((piece,)), denominator):
                _require_no_zero((piece,), "the divisor")
            return compose(np.divide, (numerator, denominator))
    elif any(roots.first_zero(column) is not None for column in columns(denominator)):
        return _column_by_column(np.divide, (numerator, denominator))
    quotient, resolved = _compose_near_pole(np.divide, (numerator, denominator))
    if periodic and resolved and not piecewise.is_periodic(denominator):  # roots were cancelled
        quotient = periodic_if_possible(quotient)
    return quotient, resolved


def _cancel(top: Piece, bottom: Piece, top_scale: Array, scale: float) -> tuple[Piece, Piece]:
    """Divide out the roots that both share, as in sin(x) / x."""
    for _ in range(0 if is_rough((bottom,)) else _MAX_CANCELLED_ROOTS):
        x = roots.roots((bottom,), scale)
        if not len(x) or bottom.length == 1:
            break
        # From the middle outwards: dividing by a root near an end amplifies errors most.
        root = x[np.abs(x - (top.a / 2 + top.b / 2)).argmin()]
        unit, point = top.divided(top_scale + TINY), np.array([root])
        # The divisor's error moves its root, though a multiple one is placed by a derivative.
        slope = max(abs(bottom.slope().at(root)), scale / bottom.radius / bottom.length**2)
        hidden = unit.error(point) + np.abs(unit.slope()(point)) * (bottom.error(point) / slope)
        if (np.abs(unit(point)) > 16 * unit.noise(1.0) + hidden.clip(max=roots.MOST_ERROR)).any():
            break
        top, bottom = cast(Series, top).deflate(root), cast(Series, bottom).deflate(root)
        top_scale = np.maximum(top_scale, top.largest_terms())
        scale = max(scale, bottom.sizes()[0])
    return top, bottom


def _power(base: Pieces, exponent: Pieces) -> tuple[Pieces, bool]:
    powers = exponent[0].end_values()[0]
    whole = not is_complex(exponent) and (powers == np.round(powers)).all()
    if (powers.real < 0).any():
        role = "the base of a negative power"
        if (powers.real <= -1).any() and not is_rough(base):
            _require_no_zero(base, role)
            return _compose_near_pole(np.power, (base, exponent))
        return _compose_across_zeros(np.power, (base, exponent), role)
    if whole and len(powers) == 1 and powers[0] <= _LARGEST_EXACT_POWER:
        return finite(_whole_power(piece, int(powers[0])) for piece in base), True
    return (compose if whole else _compose_rough)(np.power, (base, exponent))


def _whole_power(piece: Piece, power: int) -> Piece:
    if power < 2:
        return piece if power else _ones_like((piece,))[0]
    half = _whole_power(piece, power // 2)
    return half.times(half).times(piece) if power % 2 else half.times(half)
