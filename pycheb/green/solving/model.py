"""A model of all rows, judged on a few of them, and the choice between models."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ...numerics import dense
from ...numerics.arrays import Array
from ...series import piecewise
from ...series.domains import Breaks
from ..triangles import gauss
from . import equation
from .equation import Equation
from .experiment import Batch, Pairs
from .rows import Design, Regression, Row

POINTS, WEIGHTS = gauss(18)
# Those of the points that the likelihood is maximised on.
FEW = slice(1, None, 3)
_REACHES = 2.0 ** np.arange(-9, 6, 0.5)


@dataclass(frozen=True, eq=False)
class Model:
    """What fixes the regression of every row: the data, the basis and the prior.

    The rows are polynomials if there is no `equation`, and are cut at the diagonal if `is_cut`.
    """

    pairs: Pairs
    breaks: Breaks
    equation: Equation | None = None
    is_cut: bool = True
    reach: float = 1.0

    def regressions(self, x: Array) -> Iterator[Regression]:
        return (Regression(design, self.reach) for design in _designs(self, x))

    def rows(self, x: Array) -> Iterator[Row]:
        """The rows at x. One that is fitted far worse than expected may take a shorter reach.

        Close to an end where the kernel vanishes, a row varies on the scale of that distance.
        """
        for design in _designs(self, x):
            row = (regression := Regression(design, self.reach)).row(self.local)
            if row.noise > 10 * self.estimate * self.size:
                others = (Regression(design, self.reach / n) for n in (2, 32, 1024))
                row = min(regression, *others, key=lambda r: r.cost[self.local]).row(self.local)
            yield row

    @cached_property
    def trial(self) -> list[Regression]:
        """The regressions at `POINTS`."""
        return list(self.regressions(POINTS))

    @cached_property
    def local(self) -> int:
        """Which size of the local term is likeliest. It is left out unless the case is strong."""
        costs = np.sum([regression.cost for regression in self.trial], axis=0)
        return int(costs.argmin()) if costs.min() < costs[0] - len(POINTS) else 0

    @cached_property
    def sample(self) -> list[Row]:
        return [regression.row(self.local) for regression in self.trial]

    @cached_property
    def size(self) -> float:
        """The norm of the kernel, or of the responses if the local term makes that larger."""
        local = self.local_size * math.sqrt(self.pairs.level)
        return max(_norm([row.norm for row in self.sample]), local, 1e-3)

    @cached_property
    def estimate(self) -> float:
        """The relative error that a rough input is expected to show, besides the local term."""
        return _norm([math.hypot(row.error, row.noise) for row in self.sample]) / self.size

    @cached_property
    def jumps(self) -> tuple[float, float]:
        """The typical jump on the diagonal of the kernel, and of its derivative."""
        value, slope = np.transpose(list(map(Row.jumps, self.sample, POINTS)))
        # A median, because the rows near the ends know little of their short side.
        return _median(value), _median(slope)

    @property
    def local_size(self) -> float:
        return _norm([row.local for row in self.sample])

    def surprise(self, batch: Batch) -> float:
        """The relative error with which new pairs are predicted."""
        (inputs,), u = batch.inputs, piecewise.evaluate(batch.responses, POINTS)
        guess = [
            row.integrals(inputs) + row.local * f
            for row, f in zip(self.sample, inputs(POINTS), strict=True)
        ]
        return _norm(np.linalg.norm(u - guess, axis=1)) / math.sqrt(u.shape[1]) / self.size


def best(pairs: Pairs, breaks: Breaks, with_equations: bool = True) -> Model:
    """The model with the least expected error."""
    equations = equation.candidates(pairs, breaks) if with_equations else ()
    models = [tuned(Model(pairs, breaks, basis)) for basis in (None, *equations)]
    value, slope = models[0].jumps
    # Jumps within the reach of the model's error may be no more than that.
    doubt = models[0].estimate * models[0].size * pairs.count**2
    if value < doubt and slope < doubt * pairs.count**2:
        models.append(tuned(Model(pairs, breaks, is_cut=False)))
    model = min(models, key=lambda model: model.estimate)
    # The likeliest reach is that of a typical row, and may starve the roughest ones of terms.
    while model.equation is None:
        shorter = replace(model, reach=model.reach / math.sqrt(2))
        if not shorter.estimate < model.estimate / 10:
            break
        model = shorter
    return model


def tuned(model: Model) -> Model:
    """With the likeliest reach, by a search in ever shorter steps."""
    designs = list(_designs(model, POINTS[FEW]))

    @cache
    def cost(i: int) -> float:
        return np.sum([Regression(design, _REACHES[i]).cost for design in designs], axis=0).min()

    i = len(_REACHES) // 2
    for step in (8, 4, 2, 1):
        i = min((j for j in (i, i - step, i + step) if 0 <= j < len(_REACHES)), key=cost)
    return replace(model, reach=_REACHES[i])


def _designs(model: Model, x: Array) -> Iterator[Design]:
    for point, u in zip(x, model.pairs.responses(x), strict=True):
        ends = (*model.breaks, point) if model.is_cut else model.breaks
        yield Design(model.pairs, point, u, ends, model.equation)


def _norm(values: list[complex] | Array) -> float:
    return dense.frobenius(np.sqrt(WEIGHTS) * np.asarray(values))


def _median(values: Array) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(WEIGHTS[order]), 0.5)]])
