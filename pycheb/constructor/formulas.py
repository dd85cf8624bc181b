"""From what a user passes to `chebfun` to pieces."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from .. import arguments
from ..errors import DomainError, InputError, InputTypeError
from ..numerics.arrays import Array, Scalar
from ..numerics.points import chebyshev_grid
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Breaks, is_infinite
from ..series.fourier import FourierPiece
from ..series.piece import Piece, Pieces
from ..series.piecewise import at, evaluate, polynomial
from .adaptive import Construction, construct
from .callables import Vectorised
from .memory import Remembering
from .periodic import construct_periodic, equispaced_interpolant
from .sampler import SURVEY_POINTS, Sampler, Scale
from .segments import Segment

# Any callable will do: it is tried on an array, and then on numbers.
Formula = Callable[..., object] | Scalar | str
Specification = Formula | Sequence[Formula]


def build(
    func: object,
    breaks: Breaks,
    *,
    tol: float,
    n: int | None,
    splitting: bool,
    max_length: int,
    survey: int = SURVEY_POINTS,
) -> Construction:
    """Resolve one formula, or one for each interval between the breaks."""
    intervals = list(pairwise(breaks))
    formulas = _one_per_interval(func, len(intervals))
    scale, endless = Scale(), is_infinite(breaks[0], breaks[-1])
    pieces: list[Piece] = []
    segments: list[Segment] = []
    memories: dict[int, Remembering] = {}
    for formula, (a, b) in zip(formulas, intervals, strict=True):
        if not callable(formula):
            exact = _exact_pieces(formula, a, b)
            if endless and any(map(callable, formulas)):  # the search must see the whole domain
                segments.append(Segment(Sampler(partial(at, exact), scale, tol), a, b))
            else:
                pieces += exact
                scale.include(exact[0].end_values())
        elif n is None:
            if (own := memories.get(id(formula))) is None:
                own = memories[id(formula)] = Remembering(formula, survey < SURVEY_POINTS)
            segments.append(
                Segment(Sampler(own, scale, tol, survey_points=survey, singular=True), a, b)
            )
        elif endless:
            raise DomainError(f"n= needs a finite domain, not {breaks}. Leave it out.")
        else:
            pieces.append(_interpolant(Sampler(Vectorised(formula), scale), n, a, b, breaks))
    if not segments:
        return Construction(tuple(pieces))
    built = construct(segments, splitting=splitting, max_length=max_length)
    if endless and not any(piece.largest_terms().any() for piece in built.pieces):
        return built._replace(
            complaint=f"The function was zero wherever it was sampled on {breaks}. If it has a "
            "narrow bump far from 0, give a breakpoint there. If it is zero, pass 0."
        )
    if not pieces:
        return built
    return built._replace(pieces=tuple(sorted([*pieces, *built.pieces], key=lambda p: p.a)))


def build_periodic(
    func: object, breaks: Breaks, *, tol: float, n: int | None, max_length: int, survey: int
) -> Construction:
    """Resolve one formula as a Fourier series."""
    if len(breaks) > 2:
        raise DomainError(
            f"A periodic function is smooth, so its domain is one period (a, b), not {breaks}. "
            "Leave out the breakpoints, or periodic=True."
        )
    if is_infinite(*breaks):
        raise DomainError(f"A period must be finite, not {breaks}. Leave out periodic=True.")
    (formula,), (a, b) = _one_per_interval(func, 1), breaks
    if not callable(formula):
        (exact,) = _exact_pieces(formula, a, b)
        if (value := exact.constant_values()) is not None:
            return Construction((FourierPiece(a, b, value[None]),))
        formula = np.positive  # "x", which is refused like any other function with a jump
    sampler = Sampler(
        Remembering(formula, survey < SURVEY_POINTS), Scale(), tol, survey_points=survey
    )
    if n is None:
        return construct_periodic(sampler, a, b, max_length)
    return Construction((equispaced_interpolant(sampler, n, a, b),))


def _one_per_interval(func: object, count: int) -> Sequence[object]:
    if isinstance(func, np.ndarray) and func.ndim:
        raise InputTypeError(
            f"chebfun takes a function, not an array of shape {func.shape}. For samples use "
            "Chebfun.from_values or Chebfun.from_data, and for a series Chebfun.from_coeffs."
        )
    if not isinstance(func, list | tuple):
        return [func] * count
    if len(func) != count:
        raise InputError(
            f"A list gives one formula for each piece, but it has {len(func)} and the domain has "
            f"{count}. Give a domain of {len(func) + 1} points; or use Quasimatrix for several "
            "functions, and Chebfun.from_values for samples."
        )
    return func


def _exact_pieces(formula: object, a: float, b: float) -> Pieces:
    if isinstance(formula, str):
        if formula.strip() != "x":
            raise InputError(
                f'The only string that chebfun takes is "x", not {formula!r}. Pass a callable, '
                'as in chebfun(lambda x: np.sin(x)), or compute with x = chebfun("x").'
            )
        return polynomial(a, b, np.zeros(1), 1.0)
    try:
        value = arguments.finite_array(formula, "A constant function", (0,))
    except InputTypeError:
        raise InputTypeError(
            f'A function is given as a callable, a number or "x", not as {formula!r:.80}.'
        ) from None
    return polynomial(a, b, value.reshape(1))


def _interpolant(sampler: Sampler, n: int, a: float, b: float, breaks: Breaks) -> Piece:
    """The interpolant in exactly n points, with limits in place of a 0/0 or a jump at a break."""
    x = chebyshev_grid(n, a, b)
    with np.errstate(all="ignore"):
        if n > 1:
            x[0] = x[0] if a == breaks[0] else np.nextafter(a, b)
            x[-1] = x[-1] if b == breaks[-1] else np.nextafter(b, a)
        values = sampler(x)
        if not (finite := np.isfinite(values[:, 0])).all():
            values[~finite] = _limits(sampler, x[~finite], a, b)
    return ChebyshevPiece.from_values(a, b, values)


def _limits(sampler: Sampler, x: Array, a: float, b: float) -> Array:
    """The values at removable singularities, from fits on small intervals around them."""
    reach = (b - a) / 16
    fits = [construct([Segment(sampler, max(p - reach, a), min(p + reach, b))]) for p in x]
    return np.vstack([evaluate(fit.pieces, np.array([p])) for fit, p in zip(fits, x, strict=True)])
