"""A Green's function from stored pairs of inputs and outputs."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, cast

import numpy as np

from .. import arguments
from ..errors import DomainError, InputError, InputTypeError, warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array
from ..series import piecewise
from ..series.domains import Breaks, Interval, as_interval
from .result import GreensFunction
from .stored import appraisal, layout, pairs
from .stored.noise import rms
from .stored.pairs import Samples
from .stored.regression import Problem, cross_validate, regress
from .stored.remainder import remainder
from .stored.samples import Functions, smoothed, spread

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import ArrayLike

    from ..constructor.formulas import Formula

    Sampled = tuple[ArrayLike, ArrayLike]


def fit(
    inputs: Quasimatrix | Sampled,
    outputs: Quasimatrix | Sampled,
    *,
    offset: complex | Chebfun | Callable[[Array], ArrayLike] | Sampled | None = None,
    symmetric: bool = False,
    breakpoints: ArrayLike = (),
    domain: Interval | None = None,
) -> GreensFunction:
    """Fit u(x) = offset(x) + ∫ G(x, y) f(y) dy to stored pairs (f, u).

    G is smooth on each side of the diagonal. Its smoothness, and the size and kind of the noise in
    the outputs, are found from the pairs. Pairs that no linear kernel explains, or that leave it
    undetermined, give an `UnresolvedWarning`.

    Parameters
    ----------
    inputs, outputs
        Each a Quasimatrix, or (points, values) with a row of values for each point and a column
        for each pair. The two grids may differ, and be uneven and in any order.
    offset
        The output for a zero input: a number, a function or (points, values). None learns it.
    symmetric
        Whether G(x, y) = G(y, x) is known. Nothing is conjugated.
    breakpoints
        Points c at which G may break along x = c or y = c. Clear ones are found without this.
    domain
        The interval (a, b). By default it is the span of the points, widened if they stop just
        short of its ends, as cell centres do.

    Examples
    --------
    >>> x, k = np.linspace(0, 1, 200), np.pi * np.arange(1, 21)
    >>> f = np.sin(np.outer(x, k))
    >>> g = pc.green.fit((x, f), (x, f / k**2))  # -u'' = f with zero ends
    >>> print(f"{g(0.75, 0.25):.8f}")  # min(x, y) - xy
    0.06250000
    """
    symmetric = arguments.flag(symmetric, "symmetric")
    given = pairs.read(inputs, outputs)
    domains = _domains(given, offset, domain)
    functions, (x, values) = pairs.as_functions(given[0]), pairs.as_rows(given[1])
    inner = _inner_breaks(breakpoints, domains, x)
    known = _known_offset(offset, domains[0])
    at_rows = None if known is None else piecewise.evaluate(internal.series_of(known), x)[:, 0]

    problem, input_size, output_size = _normalised(functions, x, values, at_rows, symmetric)
    breaks = layout.chosen_breaks(problem, domains, inner)
    if known is not None and known.domain != (breaks[0], breaks[-1]):
        known = _known_offset(offset, (breaks[0], breaks[-1]))
    return _solved(problem, breaks, known, output_size, output_size / input_size)


def _normalised(
    inputs: Functions, x: Array, outputs: Array, offset: Array | None, symmetric: bool
) -> tuple[Problem, float, float]:
    """The problem in units in which inputs and outputs are of size one, and those units.

    Sizes are taken about the means, unless the offset is known.
    """
    some = inputs.overview()
    variation = rms(some - some.mean(axis=1, keepdims=True))
    if variation <= 1e-14 * abs(some).max():
        raise InputError(
            f"The inputs are all {'the same' if some.any() else 'zero'}, so they show nothing of "
            "a kernel. Each column of the values must be another input."
        )
    input_size = variation if offset is None else rms(some)
    centre = outputs.mean(axis=1) if offset is None else offset
    size = max(rms(outputs - centre[:, None]), 1e-12 * rms(outputs)) or 1.0
    inputs = inputs.mapped(lambda block: block / input_size)
    known = None if offset is None else offset / size
    scaled = outputs.astype(np.result_type(outputs, centre)) / size
    return Problem(inputs, x, scaled, known, symmetric), input_size, size


def _solved(
    problem: Problem, breaks: Breaks, offset: Chebfun | None, size: float, gain: float
) -> GreensFunction:
    """The result, in which the outputs have this size and the operator this gain."""
    found = regress(problem, breaks)
    growth, surprise = cross_validate(problem, found)
    # The kernel has no d(x) f(x), so that is left for the remainder.
    shift = found.local_outputs.mean(axis=1) * (offset is None)
    left = found.residuals + found.local_outputs - shift[:, None]
    rest = remainder(problem, breaks, left, found.floor)

    terms = found.rows.terms
    kernel, missed = terms.kernel(found.chosen, found.posterior.mean * gain), 0.0
    if rest.factors is not None:
        (u, v), unit = rest.factors, gain / (breaks[-1] - breaks[0])
        u = tuple(piece.with_coeffs(piece.coeffs * unit) for piece in u)
        missed = terms.kernel(found.chosen[:1], np.zeros(1)).plus(u, v).norm() / gain
        kernel = kernel.plus(u, v)
    error, norm = appraisal.kernel_error(problem, found, surprise, missed), kernel.norm() / gain
    unexplained = appraisal.output_error(problem, rms(rest.residuals), growth, error)
    # The true kernel may be smaller than the fitted one by the error, but not below its own gain.
    least = rms(problem.outputs - (found.offset + shift)[:, None] - found.residuals)
    estimate = error / max(norm - error, least) if norm and least else 0.0
    if complaint := appraisal.complaint(problem, found, rest.residuals, unexplained, estimate):
        warn(complaint)

    if offset is None:
        values, weights = found.offset + shift + rest.offset, found.weights
        errors = unexplained / rms(1 / weights) / np.sqrt((weights**2).sum(axis=1))
        offset = internal.chebfun_from(smoothed(problem.x, values * size, errors * size, breaks))
    return GreensFunction(
        kernel,
        offset,
        error_estimate=estimate,
        prediction_error=unexplained / (rms(problem.outputs) or 1),
        resolved=not complaint,
        applications=problem.outputs.shape[1],
        uncertainty=appraisal.uncertainty(found, kernel, gain, error),
    )


def _domains(
    given: tuple[pairs.Given, pairs.Given], offset: object, domain: Interval | None
) -> list[Interval]:
    fixed = pairs.fixed_domain(
        *given,
        None if domain is None else as_interval(domain),
        offset.domain if isinstance(offset, Chebfun) else None,
    )
    grids = [samples.points for samples in given if isinstance(samples, Samples)]
    domains = [fixed] if fixed else layout.possible_domains(grids)
    for samples, name in zip(given, ("inputs", "outputs"), strict=True):
        if isinstance(samples, Samples):
            pairs.require_cover(samples, domains[0], name)
    return domains


def _inner_breaks(breakpoints: ArrayLike, domains: list[Interval], x: Array) -> Breaks:
    """The breakpoints that are not ends."""
    points = np.unique(arguments.finite_array(breakpoints, "breakpoints", (0, 1)))
    if points.dtype.kind == "c":
        raise InputTypeError(f"breakpoints must be real, not {breakpoints!r:.60}.")
    a, b = domains[0]
    if len(outside := points[(points < a) | (points > b)]):
        raise DomainError(f"The breakpoint {outside[0]} is outside the domain {(a, b)}.")
    inner = tuple(points[(points > a) & (points < b)].tolist())
    if len(inner) > layout.MAX_BREAKPOINTS:
        raise InputError(
            f"{len(inner)} breakpoints are past the limit of {layout.MAX_BREAKPOINTS}. Keep those "
            "at which the equation changes most."
        )
    counts = layout.rows_in_panels(x, breaks := (a, *inner, b))
    if counts[i := counts.argmin()] < layout.MIN_ROWS:
        raise InputError(
            f"The outputs have {counts[i]} points between {breaks[i]} and {breaks[i + 1]}, and at "
            f"least {layout.MIN_ROWS} are needed between breakpoints. Leave out a breakpoint."
        )
    return inner


def _known_offset(offset: object, domain: Interval) -> Chebfun | None:
    """The offset as a function, if it is given."""
    if offset is None or isinstance(offset, Chebfun):
        return offset
    if isinstance(offset, numbers.Number) or callable(offset):
        return Chebfun(cast("Formula", offset), domain)
    x, values = pairs.read_offset(offset)
    pairs.require_cover(Samples(x, values), domain, "offset")
    kept = spread(len(x), pairs.MAX_ROWS)
    return internal.chebfun_from(smoothed(x[kept], values[kept, 0], np.zeros(len(kept)), domain))
