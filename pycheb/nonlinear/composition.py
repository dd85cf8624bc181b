"""Functions of functions, built by the adaptive constructor."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..constructor.adaptive import MAX_LENGTH, OPERATION_ADVICE, construct, noise_complaint
from ..constructor.periodic import fit_periodic
from ..constructor.powers import SMALLEST
from ..constructor.sampler import SURVEY_POINTS, Sampler, Scale
from ..constructor.segments import TOLERATED_NOISE, Segment
from ..numerics.arrays import EPS, Array, Ufunc
from ..series import roots
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import is_infinite
from ..series.piece import Piece, Pieces
from ..series.piecewise import (
    align,
    breaks_of,
    is_periodic,
    is_rough,
    isolated,
    joined,
    select,
    side_by_side,
    sizes,
)
from ..series.rough.weighted import WeightedPiece
from ..series.uncertainty import Uncertainty, spread
from . import magnification

# A function of periodic ones that needs more terms than this is better held in pieces.
_PERIODIC_LENGTH = 12_000


class _Composition(Sampler):
    """outer(*inner), on an interval within the one that the inner pieces share."""

    @np.errstate(over="ignore")
    def __init__(self, outer: Ufunc, inner: Sequence[Piece], scale: Scale) -> None:
        x_scale = 0.0 if is_rough(tuple(inner)) else max(-inner[0].a, inner[0].b)
        super().__init__(
            self._at, scale, x_scale=x_scale, singular=max(p.count for p in inner) == 1
        )
        self._outer, self._inner = outer, inner
        self._factored: list[tuple[float, Piece, int]] = []
        self._doubt = np.maximum(EPS * inner[0].bounds(), inner[0].rounding() / 16)
        if error := inner[0].uncertainty:
            self._doubt += error.levels.max(axis=0) / 128  # the largest shift is twice it
            inexact = error.levels.max(axis=0) > TOLERATED_NOISE * inner[0].bounds()
            self.inexact = bool(x_scale and inexact.any())

    def expect_roughness(self, ends: list[float], width: float, inner_size: float) -> None:
        """Prepare for an outer function that magnifies rounding errors at these ends.

        Near a root, a series is all rounding error, and its square root is wrong in the eighth
        digit. With the root factored out it keeps its relative accuracy.
        """
        piece, untrusted = self._inner[0], []
        if rough := [each for each in self._inner if isinstance(each, WeightedPiece)]:
            sides = {side for each in rough for side in each.rough_sides}
            self._inner = [each.sharpened(sides) for each in rough]
            return
        for end in ends:
            quotient, multiplicity = roots.factor_out(piece, end, inner_size, width)
            if not multiplicity:
                untrusted.append(end)
                continue
            self._factored.append((end, quotient, multiplicity))
            if abs(end) < self.x_scale / 64:
                self.x_scale = 0.0
        self.untrusted = untrusted
        if ends and not untrusted and (error := piece.uncertainty):
            # What has only cancelled, as x - 2020 has, is exact once its roots are factored out.
            self.inexact &= bool(error.order or error.fit)

    def keep_digits_at_zero(self) -> None:
        """An infinite domain has no scale, so exp(-1e50 x) must not see the rounding of x = 1."""
        if not is_rough((piece := self._inner[0],)):
            quotient, multiplicity = roots.factor_out(piece, 0.0, piece.sizes()[0])
            if multiplicity:
                self._factored.append((0.0, quotient, multiplicity))
                self.x_scale = 0.0

    def _at(self, x: Array) -> Array:
        arguments = [piece(x) for piece in self._inner]
        for piece, values in zip(self._inner, arguments, strict=True):
            if piece.b - piece.a == np.inf and piece.length > 1:
                far = np.abs(x) > 1e9 * piece.radius  # where an underflow is not known to be 0
                values[(np.abs(values) < SMALLEST) & far[:, None]] = np.nan
        for near, factor, quotient in self._near_roots(x):
            arguments[0][near] = factor * quotient(x[near])
        return self._outer_of(arguments)

    def _near_roots(self, x: Array) -> Iterator[tuple[Array, Array, Piece]]:
        """For each root factored out, the points that gain by it, and the two factors there."""
        piece = self._inner[0]
        for root, quotient, multiplicity in self._factored:
            factor = ((x - root) / quotient.radius) ** multiplicity
            near = np.abs(factor) * quotient.bounds().sum() < piece.bounds().sum() / 4
            if quotient.radius < piece.radius:
                near &= (quotient.a <= x) & (x <= quotient.b)
            yield near, factor[near, None], quotient

    def on_grid(self, n: int, a: float, b: float) -> Array:
        whole = (a, b) == (self._inner[0].a, self._inner[0].b) and not self._factored
        # Only a Chebyshev series has its `values` on the constructor's grid.
        if whole and all(isinstance(p, ChebyshevPiece) and p.length <= n for p in self._inner):
            return self._outer_of([piece.values(n) for piece in self._inner])
        return super().on_grid(n, a, b)

    @np.errstate(all="ignore")
    def inherited_error(self, x: Array) -> Array:
        """How much the errors of the inner pieces change the (len(x), k) values."""
        arguments = [piece(x) for piece in self._inner]
        roundings = [np.tile(p.rounding() * (not is_rough((p,))), (len(x), 1)) for p in self._inner]
        for near, factor, quotient in self._near_roots(x):
            arguments[0][near] = factor * quotient(x[near])
            roundings[0][near] = np.abs(factor) * quotient.rounding()
        values = self._outer_of(arguments)
        total = np.zeros(values.shape)
        for i, piece in enumerate(self._inner):
            if piece.length == 1 and piece.uncertainty is None:  # such as an exponent
                continue
            error = np.maximum(piece.error(x), roundings[i])
            moved = [magnification.nudged(self._outer, arguments, i, e) for e in (error, -error)]
            # The lesser side, since the other may lie across a jump or outside the domain.
            change = np.fmin(*(np.abs(each - values) for each in moved))
            total += np.where(np.isfinite(change), change, 0)
        return total

    def _outer_of(self, arguments: list[Array]) -> Array:
        return within_domain(self._outer, arguments, self._doubt, self.scale.sizes)


def within_domain(
    outer: Ufunc, arguments: Sequence[Array], error: Array | float, size: Array | float
) -> Array:
    """outer(*arguments), mended where an `error` in the first of them left its domain.

    Outside, some functions are NaN and some infinite. A pole stays infinite. It is told by an
    argument of exactly 0, or by neighbours that rise to far above the known `size` and the rest.
    """
    values = outer(*arguments)
    values = values.astype(np.result_type(values, float), copy=False)
    if np.isfinite(values).all():
        return values
    bound = 2 * np.maximum(size, np.abs(values[np.isfinite(values)]).max(initial=0))
    for shift in (2, -2, 16, -16, 256, -256):
        if np.isfinite(values).all():
            break
        nearby = magnification.nudged(outer, arguments, 0, shift * error)
        further = magnification.nudged(outer, arguments, 0, 2 * shift * error)
        is_tame = np.abs(nearby) <= np.maximum(bound, np.abs(further))
        mended = np.isnan(values) | (np.isinf(values) & is_tame & (arguments[0] != 0))
        values = np.where(mended, nearby, values)
    return values


def compose(
    outer: Ufunc, operands: Sequence[Pieces], rough: Sequence[float] = (), tol: float = 0.0
) -> tuple[Pieces, bool]:
    """outer(*operands) for aligned operands, with breaks at the points where it is `rough`."""
    if any(map(is_rough, operands)):
        if (count := max(operand[0].count for operand in operands)) > 1:  # each has its own powers
            each = [[select(o, [j % o[0].count]) for o in operands] for j in range(count)]
            results = [compose(outer, align(*column), rough, tol) for column in each]
            return side_by_side([pieces for pieces, _ in results]), all(ok for _, ok in results)
        operands = isolated(operands, rough)
    own = breaks_of(operands[0])
    breaks = np.array(joined(operands, own, rough) if rough else own)
    marked = set(breaks[np.searchsorted(breaks[:-1] / 2 + breaks[1:] / 2, rough)].tolist())
    inner_size = float(sizes(operands[0]).max()) if marked else 0.0
    scale, segments, samplers = Scale(), [], []
    owners = np.searchsorted(own[1:-1], breaks[:-1] / 2 + breaks[1:] / 2)
    for index, (a, b) in zip(owners, pairwise(breaks.tolist()), strict=True):
        sampler = _Composition(outer, [operand[index] for operand in operands], scale)
        sampler.expect_roughness([end for end in (a, b) if end in marked], b - a, inner_size)
        if is_infinite(own[0], own[-1]) and a <= 0 <= b and 0 not in marked:
            sampler.keep_digits_at_zero()
        sampler.survey_points = max(SURVEY_POINTS // len(owners), 64)
        sampler.tol = tol
        samplers.append(sampler)
        segments.append(Segment(sampler, a, b))
    inherited = sum(piece.length for operand in operands for piece in operand)
    max_length = MAX_LENGTH + 4 * inherited + 2000 * len(marked)
    built = None
    if not marked and all(map(is_periodic, operands)):
        # What is not smooth is left to the constructor that can split.
        built = fit_periodic(samplers[0], own[0], own[1], _PERIODIC_LENGTH + 4 * inherited)
    if built is None or (built.complaint and not built.noisy):
        built = construct(segments, max_length=max_length, adjustable=False)
    elif built.noisy:
        advice = OPERATION_ADVICE.format("chebfun")
        built = built._replace(complaint=noise_complaint(built.error, advice))
    if is_infinite(own[0], own[-1]) and not built.complaint:
        loss = magnification.cut_short(operands, built.pieces)
        built = built._replace(complaint=magnification.complaint(loss, "chebfun"))
    causes = [piece.uncertainty for operand in operands for piece in operand]
    if not (any(causes) or built.noisy):
        return built.reported()
    pieces, explained = [], True
    for piece in built.pieces:
        sampler = samplers[int(np.searchsorted(breaks, piece.a, side="right")) - 1]
        levels = spread(sampler.inherited_error(piece.error_points()))
        # Noise that the operands account for is no fault of the result, as in a difference.
        noise = piece.error(piece.error_points())
        explained &= bool((noise <= 8 * levels.max(axis=0) + TOLERATED_NOISE * scale.sizes).all())
        pieces.append(piece.with_error(Uncertainty.caused_by(causes, levels)))
    if built.noisy and explained and magnification.is_no_worse_than_operands(built.error, operands):
        return tuple(pieces), True
    return built._replace(pieces=tuple(pieces)).reported()
