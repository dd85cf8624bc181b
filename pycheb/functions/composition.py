"""Functions of functions, built by the adaptive constructor."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ..numerics.arrays import EPS, Array
from .construction import MAX_LENGTH, Segment, construct
from .domains import merge_breaks
from .elementwise import Ufunc
from .piece import Piece
from .pieces import Pieces, breaks_of
from .sampler import SURVEY_POINTS, Sampler, Scale


class _Composition(Sampler):
    """outer(*inner) on the one interval that the inner pieces share."""

    def __init__(
        self, outer: Ufunc, inner: Sequence[Piece], scale: Scale, rough: set[float]
    ) -> None:
        super().__init__(self._at, scale, x_scale=max(-inner[0].a, inner[0].b), untrusted=rough)
        self._outer, self._inner = outer, inner

    def _at(self, x: Array) -> Array:
        return self._outer_of([piece(x) for piece in self._inner])

    def on_grid(self, n: int, a: float, b: float) -> Array:
        whole = (a, b) == (self._inner[0].a, self._inner[0].b)
        if whole and all(piece.length <= n for piece in self._inner):
            return self._outer_of([piece.values(n) for piece in self._inner])
        return super().on_grid(n, a, b)

    def _outer_of(self, arguments: list[Array]) -> Array:
        values = self._outer(*arguments)
        values = values.astype(np.result_type(values, float), copy=False)
        if np.isnan(values).any():
            # Rounding can carry an argument just out of the outer function's domain.
            rounding = EPS * np.abs(self._inner[0].coeffs).sum(axis=0)
            for shift in (2, -2, 16, -16, 256, -256):
                nearby = self._outer(arguments[0] + shift * rounding, *arguments[1:])
                values = np.where(np.isnan(values), nearby, values)
        return values


def compose(
    outer: Ufunc, operands: Sequence[Pieces], rough: Iterable[float] = ()
) -> tuple[Pieces, bool]:
    """outer(*operands) for aligned operands, with breaks at the points where it is `rough`."""
    own, rough = breaks_of(operands[0]), list(rough)
    breaks = merge_breaks(own, rough)
    untrusted = {breaks[np.abs(np.subtract(breaks, x)).argmin()] for x in rough}
    scale, segments = Scale(), []
    for a, b in pairwise(breaks):
        index = np.searchsorted(own[1:-1], a / 2 + b / 2)
        sampler = _Composition(outer, [operand[index] for operand in operands], scale, untrusted)
        sampler.survey_points = max(SURVEY_POINTS // (len(breaks) - 1), 64)
        segments.append(Segment(sampler, a, b))
    inherited = sum(piece.length for operand in operands for piece in operand)
    return construct(segments, max_length=MAX_LENGTH + 4 * inherited + 64 * len(rough)).reported()
