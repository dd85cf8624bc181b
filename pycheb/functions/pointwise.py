"""Ufuncs applied to pieces: exactly where they can be, and by the constructor otherwise."""

import functools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..errors import DomainError, InputError, InputTypeError, SingularityError
from ..numerics.arrays import Array, column_sizes
from . import roots, switching
from .composition import compose
from .domains import rounding
from .elementwise import Ufunc
from .piece import Piece
from .pieces import (
    Pieces,
    align,
    breaks_of,
    columns,
    evaluate,
    interval_of,
    is_complex,
    is_constant,
    sizes,
)

_LOGARITHMS = (np.log, np.log2, np.log10)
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
    counts = {operand[0].coeffs.shape[1] for operand in operands}
    if len(counts - {1}) > 1:
        raise InputError(
            f"Pointwise operations need equal numbers of columns, not {sorted(counts)}. "
            "For a matrix product, use @."
        )
    operands = align(*operands)
    if 0 in counts:
        return tuple(p.with_coeffs(np.zeros((1, 0))) for p in operands[0]), True
    if ufunc in _EXACT:
        return _finite(map(_EXACT[ufunc], *operands)), True
    require_defined_for(ufunc, operands)
    if ufunc in switching.RULES and not any(map(is_complex, operands)):
        return switching.apply(ufunc, operands), True
    if ufunc is np.divide:
        return _divide(*operands)
    if ufunc is np.reciprocal:
        return _divide(_ones_like(operands[0]), operands[0])
    if ufunc in (np.power, np.float_power) and is_constant(operands[1]):
        return _power(*operands)
    if ufunc in _LOGARITHMS:
        _require_no_zero(operands[0], "the logarithm's argument")
    return compose(ufunc, operands, _rough_points(ufunc, operands[0]))


def substitute(outer: Pieces, inner: Pieces, extrapolate: bool) -> tuple[Pieces, bool]:
    """outer(inner) for one outer column, and whether that is resolved."""
    (a, b), levels = interval_of(outer), np.array(breaks_of(outer)[1:-1])
    if is_complex(inner) and (len(levels) or not extrapolate):
        raise DomainError(
            f"In f(g), g is complex but f lives on the interval {(a, b)}. If f has one piece, "
            "extrapolate=True continues it into the plane."
        )
    rough: list[float] = []
    for column in [] if is_complex(inner) else columns(inner):
        values = roots.turning_points(column)[1]
        size = float(np.abs(values).max())
        slack = rounding(a, b) + 4 * max(roots.noise_of(piece, size) for piece in column)
        if not extrapolate and (values.min() < a - slack or values.max() > b + slack):
            raise DomainError(
                f"In f(g), g ranges over {(float(values.min()), float(values.max()))}, which "
                f"leaves the domain {(a, b)} of f. Build f on a larger domain, or restrict g."
            )
        reached = levels[(values.min() - slack <= levels) & (levels <= values.max() + slack)]
        rough += switching.crossings(column, reached, size).tolist()
    return compose(
        lambda v: evaluate(outer, v.ravel(), extrapolate).reshape(v.shape), [inner], rough
    )


def _negative(piece: Piece) -> Piece:
    return piece.with_coeffs(-piece.coeffs)


_EXACT: dict[Ufunc, Callable[..., Piece]] = {
    np.add: Piece.plus,
    np.subtract: lambda left, right: left.plus(_negative(right)),
    np.multiply: Piece.times,
    np.square: lambda piece: piece.times(piece),
    np.negative: _negative,
    np.positive: lambda piece: piece,
    np.conjugate: lambda piece: piece.with_coeffs(piece.coeffs.conj()),
}


def _finite(results: Iterable[Piece]) -> Pieces:
    """Carry out a lazy computation, with an error for overflow in place of NumPy's warning."""
    with np.errstate(all="ignore"):
        pieces = tuple(results)
    for piece in pieces:
        if not np.isfinite(piece.coeffs).all():
            raise SingularityError(
                f"The result overflows on [{piece.a:.6g}, {piece.b:.6g}]. Rescale the operands."
            )
    return pieces


def require_defined_for(ufunc: Ufunc, operands: Sequence[Pieces]) -> None:
    complex_input = any(map(is_complex, operands))
    try:
        if complex_input and ufunc in switching.ORDERINGS:
            raise TypeError
        with np.errstate(all="ignore"):
            ufunc(*[np.empty(0, complex if is_complex(o) else float) for o in operands])
    except TypeError:
        hint = "Take .real, .imag or abs() first." if complex_input else "It needs integers."
        kind = "complex" if complex_input else "real"
        raise InputTypeError(
            f"{ufunc.__name__} is not defined for {kind} functions. {hint}"
        ) from None


def _ones_like(pieces: Pieces) -> Pieces:
    return tuple(p.with_coeffs(np.ones((1, p.coeffs.shape[1]))) for p in pieces)


def _rough_points(ufunc: Ufunc, pieces: Pieces) -> list[float]:
    """Where any column takes a value at which the ufunc is known not to be smooth."""
    levels = np.array(_ROUGH_AT.get(ufunc, ()), float)
    if not len(levels):
        return []
    found = [switching.crossings(c, levels, sizes(c)[0]) for c in columns(pieces)]
    return np.concatenate(found).tolist()


def _require_no_zero(pieces: Pieces, role: str) -> None:
    for column in columns(pieces):
        if (x := roots.first_zero(column)) is not None:
            raise SingularityError(
                f"There is a pole or a singularity at x = {x + 0.0:.15g}, where {role} is zero to "
                "rounding. Only bounded functions can be represented: restrict to an interval "
                "without that point, or pass the whole formula to chebfun."
            )


def _divide(numerator: Pieces, denominator: Pieces) -> tuple[Pieces, bool]:
    if all(piece.length == 1 and piece.coeffs.all() for piece in denominator):
        pairs = zip(numerator, denominator, strict=True)
        return _finite(n.with_coeffs(n.coeffs / d.coeffs) for n, d in pairs), True
    if denominator[0].coeffs.shape[1] == 1:
        scales = sizes(numerator), sizes(denominator)[0]
        cancelled = [_cancel(n, d, *scales) for n, d in zip(numerator, denominator, strict=True)]
        numerator, denominator = zip(*cancelled, strict=True)
    _require_no_zero(denominator, "the divisor")
    return compose(np.divide, (numerator, denominator))


def _cancel(top: Piece, bottom: Piece, top_scale: Array, scale: float) -> tuple[Piece, Piece]:
    """Divide out the roots that both share, as in sin(x) / x."""
    for _ in range(_MAX_CANCELLED_ROOTS):
        x = roots.roots((bottom,), scale)
        if not len(x) or bottom.length == 1:
            break
        # From the middle outwards: dividing by a root near an end amplifies errors most.
        root = x[np.abs(x - (top.a / 2 + top.b / 2)).argmin()]
        residual = np.abs(top(np.array([root]))[0])
        if (residual > 16 * roots.noise_of(top, top_scale.max())).any():
            break
        top, bottom = top.deflate(root), bottom.deflate(root)
        top_scale = np.maximum(top_scale, column_sizes(top.coeffs))
        scale = max(scale, bottom.sizes()[0])
    return top, bottom


def _power(base: Pieces, exponent: Pieces) -> tuple[Pieces, bool]:
    powers = exponent[0].coeffs[0]
    whole = not is_complex(exponent) and (powers == np.round(powers)).all()
    if (powers.real < 0).any():
        _require_no_zero(base, "the base of a negative power")
    elif whole and len(powers) == 1 and powers[0] <= _LARGEST_EXACT_POWER:
        return _finite(_whole_power(piece, int(powers[0])) for piece in base), True
    return compose(np.power, (base, exponent), [] if whole else _rough_points(np.power, base))


def _whole_power(piece: Piece, power: int) -> Piece:
    if power < 2:
        return piece if power else _ones_like((piece,))[0]
    half = _whole_power(piece, power // 2)
    return functools.reduce(Piece.times, [half, half, *[piece] * (power % 2)])
