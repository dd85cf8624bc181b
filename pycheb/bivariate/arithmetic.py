"""Ufuncs in two variables: on the terms where that is possible, by the constructor otherwise."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import SingularityError
from ..nonlinear import magnification, switching, ufuncs
from ..nonlinear.composition import within_domain
from ..numerics.arrays import EPS, TINY, Array, Scalar, Ufunc, column_sizes
from ..series import piecewise
from ..series.chebyshev import ChebyshevPieces
from ..series.domains import Sides, merge_breaks
from . import common_roots, extrema
from .compression import compress
from .elimination import construct_low_rank
from .terms import LowRank, require_same_rectangle, telling_points

# Past this many products of terms, sampling is quicker than multiplying out and compressing.
_MOST_PRODUCTS = 400
_LARGEST_EXACT_POWER = 8
# Where a ufunc magnifies its operands' errors more than this, it is singular rather than steep.
_MOST_INHERITED = 1e-11


def apply(ufunc: Ufunc, operands: Sequence[LowRank]) -> LowRank:
    """ufunc(*operands)."""
    for other in operands[1:]:
        require_same_rectangle(operands[0], other)
    with np.errstate(over="ignore", invalid="ignore"):
        result = _RULES[ufunc](*operands) if ufunc in _RULES else _sampled(ufunc, operands)
    return within_range(result)._replace(error=max(terms.error for terms in (result, *operands)))


def add(first: LowRank, second: LowRank) -> LowRank:
    if not first.rank or not second.rank:
        return first if first.rank else second
    if piecewise.equal(first.columns, second.columns) and piecewise.equal(first.rows, second.rows):
        kept = np.flatnonzero(weights := first.weights + second.weights)
        if not len(kept):
            return LowRank.constant(0, first.domain)
        columns, rows = (piecewise.select(side, kept) for side in (first.columns, first.rows))
        return LowRank(columns, weights[kept], rows)
    columns, rows = map(piecewise.side_by_side, _factors((first, second)))
    both = LowRank(columns, np.concatenate((first.weights, second.weights)), rows)
    # An operand that is itself tiny was added on purpose.
    inherited = min(first.noise() + second.noise(), first.size() / 100, second.size() / 100)
    return compress(both, (slice(first.rank), slice(first.rank, None)), inherited)


def real_part(terms: LowRank) -> LowRank:
    """The real part, with real factors."""
    if not terms.is_complex:
        return terms
    columns = [p.with_coeffs(p.coeffs * terms.weights) for p in terms.columns]
    left, right = (
        tuple(p.with_coeffs(np.hstack((p.coeffs.real, p.coeffs.imag))) for p in side)
        for side in (columns, terms.rows)
    )
    both = LowRank(left, np.repeat([1.0, -1.0], terms.rank), right, terms.error)
    return compress(both, (slice(terms.rank), slice(terms.rank, None)), terms.noise())


def imaginary_part(terms: LowRank) -> LowRank:
    return real_part(terms.scaled(-1j)) if terms.is_complex else LowRank.constant(0, terms.domain)


def largest_magnitude(terms: LowRank) -> float:
    """The maximum of |G|."""
    if not terms.is_complex:
        return max(abs(extrema.minimum(terms.scaled(sign)).value) for sign in (1, -1))
    unit = terms.scaled(1 / (terms.size() or 1))
    peak = extrema.minimum(real_part(_multiply(unit, unit.conj())).scaled(-1))
    block = terms.on_unit_square(*peak.block)
    return float(abs(block.at(peak.local[:1], peak.local[1:])[0]))


def resample(
    operands: Sequence[LowRank],
    sides: Sides,
    outer: Ufunc,
    *,
    tol: float,
    max_rank: int | None = None,
    places: Sequence[tuple[float, float]] = (),
) -> LowRank:
    """Construct outer(*operands), looking first at `places` and where the operands peak."""
    breaks, landmarks = [], []
    for axis, (side, factors) in enumerate(zip(sides, _factors(operands), strict=True)):
        breaks.append(merge_breaks(side, (p.a for each in factors for p in each[1:])))
        peaks = [telling_points(each, 2)[0] for each in factors]
        x = np.concatenate([*peaks, [place[axis] for place in places]])
        landmarks.append(np.setdiff1d(x[(side[0] < x) & (x < side[-1])], breaks[-1]))

    def sample(x: Array, y: Array) -> Array:
        return outer(*[terms.on_grid(x, y) for terms in operands])

    return construct_low_rank(sample, breaks, tol=tol, max_rank=max_rank, landmarks=landmarks)


def _factors(operands: Sequence[LowRank]) -> tuple[list[ChebyshevPieces], list[ChebyshevPieces]]:
    return [terms.columns for terms in operands], [terms.rows for terms in operands]


def _constant_value(terms: LowRank) -> Scalar | None:
    if piecewise.is_constant(terms.columns) and piecewise.is_constant(terms.rows):
        return (terms.columns[0].coeffs * terms.weights * terms.rows[0].coeffs).sum().item()
    return None


def within_range(terms: LowRank) -> LowRank:
    """The terms, unless one of them overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        heights = [terms.weights * column_sizes(piece.coeffs) for piece in terms.columns]
    if not np.isfinite(heights).all():
        raise SingularityError(f"The result overflows on {terms.domain}. Rescale the operands.")
    return terms


def _multiply(first: LowRank, second: LowRank) -> LowRank:
    for one, other in ((first, second), (second, first)):
        if (factor := _constant_value(one)) is not None:
            return other.scaled(factor) if factor else one
    if first.rank * second.rank > _MOST_PRODUCTS and min(first.rank, second.rank) > 2:
        return _sampled(np.multiply, (first, second))
    i, j = np.indices((first.rank, second.rank)).reshape(2, -1)
    columns, rows = (
        tuple(p.with_coeffs(p.coeffs[:, i]).times(q.with_coeffs(q.coeffs[:, j])) for p, q in pairs)
        for pairs in (zip(*piecewise.align(*s), strict=True) for s in _factors((first, second)))
    )
    products = within_range(LowRank(columns, first.weights[i] * second.weights[j], rows))
    sizes = first.size(), second.size()
    result = compress(products, inherited=first.noise() * sizes[1] + second.noise() * sizes[0])
    # Factors in pieces may be meant to vanish together, as indicators are.
    if not result.rank or len(columns) + len(rows) > 2:
        return result
    factor = sizes[0] / (result.size() + TINY) * sizes[1]
    return result._replace(complaint=magnification.complaint(factor, "chebfun2"))


def _divide(top: LowRank, bottom: LowRank) -> LowRank:
    if divisor := _constant_value(bottom):
        return top._replace(weights=top.weights / divisor)
    if (result := _in_one_variable(np.divide, (top, bottom))) is not None:
        return result
    _require_no_zero(bottom, "the divisor")
    return _sampled(np.divide, (top, bottom))


def _power(base: LowRank, exponent: LowRank) -> LowRank:
    power = _constant_value(exponent)
    if power in range(_LARGEST_EXACT_POWER + 1):
        result = LowRank.constant(1.0, base.domain)
        for bit in f"{int(abs(power or 0)):b}":
            for factor in (result, base)[: 1 + int(bit)]:
                complaint = result.complaint
                result = _multiply(result, factor)
                result = result._replace(complaint=result.complaint or complaint)
        return result
    if power is not None and power.real < 0:
        _require_no_zero(base, "the base of a negative power")
    return _sampled(np.power, (base, exponent))


def _require_no_zero(terms: LowRank, role: str) -> None:
    if terms.is_complex:
        parts = real_part(terms), imaginary_part(terms)
        zeros = common_roots.locate(*parts, noise=terms.noise(), past_curves=False).points
    else:
        zeros = _some_zeros(terms)
    if len(zeros):
        x, y = zeros[0] + 0.0
        raise SingularityError(
            f"There is a pole or a singularity near (x, y) = ({x:.6g}, {y:.6g}), where {role} is "
            "zero to rounding. Only bounded functions can be represented: restrict to a rectangle "
            "without that point, or pass the whole formula to chebfun2."
        )


def _some_zeros(terms: LowRank) -> Array:
    """An (m, 2) array of zeros of a real function, which is empty only if it has none."""
    extremes, noise = [], terms.noise()
    for sign in (1, -1):
        extremes.append(extreme := extrema.minimum(terms.scaled(sign)))
        if extreme.value >= -noise:
            return np.array([extreme.point])[: int(extreme.value <= noise)]
    if len(terms.columns) + len(terms.rows) > 2:  # it may jump across zero
        zero = LowRank.constant(0, terms.domain)
        return common_roots.locate(terms, zero, past_curves=False).points
    low, high = extremes[0].point, extremes[1].point
    for _ in range(5):
        path = np.linspace(low, high, 65)
        after = max(int((terms.at(*path.T) > 0).argmax()), 1)
        low, high = path[after - 1 : after + 1]
    return np.array([low])


def _sampled(ufunc: Ufunc, operands: Sequence[LowRank]) -> LowRank:
    kinds = [complex if terms.is_complex else float for terms in operands]
    interval = operands[0].domain[0]
    ufuncs.require_defined_for(ufunc, [piecewise.constant(np.ones(1, k), interval) for k in kinds])
    if ufunc in (np.log, np.log2, np.log10):
        _require_no_zero(operands[0], "the logarithm's argument")
    if (result := _in_one_variable(ufunc, operands)) is not None:
        return result
    noises = [0.0 if _constant_value(terms) is not None else terms.noise() for terms in operands]
    x, y = (np.concatenate([telling_points(f)[0] for f in side]) for side in _factors(operands))
    probes = [terms.on_grid(x, y) for terms in operands]
    with np.errstate(all="ignore"):
        probed = np.abs(ufunc(*probes))
    size = float(probed[np.isfinite(probed)].max(initial=0))

    def outer(*arguments: Array) -> Array:
        return within_domain(ufunc, arguments, noises[0] / 16, size)

    places = []
    if ufunc in switching.RULES and complex not in kinds:
        # If the formula switches on a small region only, an extremum lies in that region.
        switch = _RULES[np.subtract](*operands) if ufunc in switching.ORDERINGS else operands[0]
        places = [extrema.minimum(switch.scaled(sign)).point for sign in (1, -1)]
    tol = _inherited(outer, probes, noises)
    return resample(operands, operands[0].domain, outer, tol=tol, places=places)


def _in_one_variable(ufunc: Ufunc, operands: Sequence[LowRank]) -> LowRank | None:
    """The result, with exact kinks and roots, if the operands depend on x alone or y alone."""
    axis = int(not all(piecewise.is_constant(terms.rows) for terms in operands))
    turned = [terms.T if axis else terms for terms in operands]
    if not all(piecewise.is_constant(terms.rows) for terms in turned):
        return None
    other = turned[0].domain[1]
    try:
        line, resolved = ufuncs.apply(ufunc, [t.slices(np.array(other[:1])) for t in turned])
    except SingularityError:
        return None  # which calls its variable x; the work in two variables names the point
    if not (size := piecewise.sizes(line)).any():
        return LowRank.constant(0, operands[0].domain)
    unit = tuple(p.with_coeffs(p.coeffs / size) for p in piecewise.chebyshev(line))
    complaint = "" if resolved else f"So this Chebfun2 is not resolved in {'xy'[axis]}."
    result = LowRank(unit, size, piecewise.constant(np.ones(1), other), complaint=complaint)
    return result.T if axis else result


def _inherited(outer: Ufunc, arguments: Sequence[Array], noises: list[float]) -> float:
    """The relative error that the operands' errors cause. Resolving it would only add rank."""
    with np.errstate(all="ignore"):
        values = outer(*arguments)
        moved = (magnification.nudged(outer, arguments, *each) for each in enumerate(noises))
        change = np.sum([np.abs(each - values) for each in moved], axis=0) / np.abs(values).max()
    error = float(change[change < _MOST_INHERITED].max(initial=0))
    return error if error > EPS else 0.0


_RULES: dict[Ufunc, Callable[..., LowRank]] = {
    np.add: add,
    np.subtract: lambda first, second: add(first, second.scaled(-1)),
    np.multiply: _multiply,
    np.square: lambda terms: _multiply(terms, terms),
    np.divide: _divide,
    np.reciprocal: lambda terms: _divide(LowRank.constant(1.0, terms.domain), terms),
    np.power: _power,
    np.float_power: _power,
    np.negative: lambda terms: terms.scaled(-1),
    np.positive: lambda terms: terms,
    np.conjugate: LowRank.conj,
}
