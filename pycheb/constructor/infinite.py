"""Infinite domains: a search on all scales, then tails, and finite segments between them.

Where a function fades, each segment covers only part of the fall and is fitted to its own size.
So exp(-x) keeps its digits far out, and can be multiplied by x^10.
"""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .caps import Cap
from .sampler import SURVEY_POINTS, Scale
from .segments import Segment
from .survey import Survey
from .tails import Tail


class Plan(NamedTuple):
    """The finite segments and the tails; about the function's mass, and its height there."""

    segments: list[Segment]
    tails: list[Cap]
    peak: float
    mass: float


def plan(given: Sequence[Segment]) -> Plan:
    """What to fit for one function on segments of which the first or the last is infinite."""
    survey = Survey(given)
    ends, tails = [given[0].a, given[-1].b], []
    for side, segment in enumerate((given[0], given[-1])):
        if abs(ends[side]) == np.inf:
            tails.append(Tail(survey, segment, side).cap())
            ends[side] = tails[-1].piece.a if side else tails[-1].piece.b
    own = [segment.a for segment in given[1:] if ends[0] < segment.a < ends[1]]
    if ends[0] < 0 < ends[1] and survey.has_pole_at_zero():  # whose values are no measure of size
        own.append(0.0)
    breaks = sorted({*ends, *own})
    if len(breaks) < 2:
        return Plan([], tails, survey.peak, survey.mass)
    survey.narrow(*ends)
    breaks = survey.with_all_scales(survey.with_falls(breaks))
    segments = []
    for (a, b), floor in zip(pairwise(breaks), survey.noise_floors(breaks), strict=True):
        whole = next(s for s in given if s.a <= a < s.b)
        sampler = copy(whole.sampler)
        margin = (b - a) / SURVEY_POINTS  # clear of the ends, where there may be a pole
        sampler.landmarks = survey.x[slice(*survey.x.searchsorted([a + margin, b - margin]))]
        # An interval between given breakpoints is surveyed as densely as it would be alone.
        share = max(1 / len(breaks), (b - a) / (whole.b - whole.a))
        sampler.survey_points = min(
            max(int(share * sampler.survey_points), 64), sampler.survey_points
        )
        sampler.scale = Scale(floor)
        segments.append(Segment(sampler, a, b))
    # So that trouble far out cannot use up the budget of what counts.
    segments.sort(key=lambda s: max(s.a - survey.centre, survey.centre - s.b))
    return Plan(segments, tails, survey.peak, survey.mass)
