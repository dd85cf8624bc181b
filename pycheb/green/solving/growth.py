"""The loop that adds solves until fresh ones confirm the kernel, or nothing more can be gained."""

import math
from dataclasses import replace

from ...series.domains import Breaks, merge_breaks
from . import doubts, lines, model
from .assembly import MAX_PANELS, assemble
from .checking import Verdict, judge
from .experiment import Batch, Experiment
from .lines import Line
from .model import Model

CHECKS = 8
# The level of the checks, if the solver can take it and the kernel asks for no more.
_CHECK_LEVEL = 160
# An equation that this many pairs have not shown is not there.
_EQUATION_PAIRS = 48


class Growth:
    """One run. `breaks` are the given breakpoints in [0, 1], and `stated` the solver's own tol."""

    def __init__(self, lab: Experiment, breaks: Breaks, tol: float, stated: float) -> None:
        self._lab, self._given, self._tol, self._stated = lab, breaks, tol, stated
        self.lines: list[Line] = []
        self.stalled = self.lacks_panels = False
        self._history: list[tuple[int, float]] = []
        self._model = model.best(lab.begin(CHECKS, reserve=CHECKS), breaks)

    def run(self) -> Verdict:
        """The best of the kernels that were checked."""
        verdicts = []
        while True:
            self._seek_lines()
            self.stalled = self._is_stalled()
            if self.stalled and self._back_off():
                continue
            if self._is_ready() or self.stalled:
                self._climb()
            if not (self._is_ready() or self.stalled or self._spare <= 0):
                self._grow()
                continue
            level = max(self._model.pairs.level, _CHECK_LEVEL)
            fresh = self._lab.draw(CHECKS, min(level, self._lab.finest))
            verdicts.append(verdict := self._check(fresh))
            self.stalled |= len(verdicts) > 2 and 1.5 * verdict.error > verdicts[-3].error
            # If the rows predict what their kernel does not, more solves cannot help.
            is_full = len(verdict.kernel.breaks) > MAX_PANELS
            self.lacks_panels = is_full and 10 * self._model.surprise(fresh) < verdict.misfit
            self.stalled |= self.lacks_panels
            at_floor = verdict.floor > self._tol and verdict.error < 4 * verdict.floor
            if verdict.error <= self._tol or at_floor or self.stalled or self._spare < 0:
                return min(reversed(verdicts), key=lambda verdict: verdict.error)
            self._add(fresh)
            if self._model.pairs.count > 8 * CHECKS and self._spare > 0:
                self._grow()

    @property
    def _spare(self) -> int:
        return self._lab.left - CHECKS

    @property
    def _goal(self) -> float:
        """The error to aim for: below tol with room for the checks' doubt, if the solver allows."""
        if self._lab.noise > 0.2:  # nothing linear is left to learn
            return math.inf
        layer = min(doubts.thin_layer(self._model, self._lab.cell), 0.03)
        return max(max(self._tol, layer) / 3, 2 * self._lab.noise, self._stated / 2)

    def _is_ready(self) -> bool:
        return self._model.estimate <= self._goal

    def _is_stalled(self) -> bool:
        """Whether the error falls only as a low power of the solves, too slowly to reach tol."""
        count, error = self._model.pairs.count, self._model.estimate
        self._history.append((count, error))
        earlier = min((e for n, e in self._history if 2 * n <= count), default=math.inf)
        gain = max(earlier / min(e for _, e in self._history), 1)
        if count < self._patience or gain > 4:
            return False
        return (
            error / gain ** math.log2(1 + max(self._spare, 0) / count) > self._tol / 3 or gain < 1.2
        )

    @property
    def _patience(self) -> int:
        """How many pairs it takes to tell a stall. The less the solver is to blame, the more.

        A polynomial gains nothing either, until its degree is enough for a wave.
        """
        error, lab = self._model.estimate, self._lab
        if error < max(10 * lab.noise, min(10 * max(lab.mesh_scale, self._stated, 1e-13), 0.1)):
            return 2 * CHECKS
        is_inexact = lab.cell or doubts.has_local_term(self._model)
        return min(400 if error > 0.1 else 64 if is_inexact else 128, 2 * lab.finest + CHECKS)

    def _grow(self) -> None:
        pairs = self._model.pairs
        count = min(max(CHECKS, pairs.count // 4), self._spare)
        level = pairs.level * (2 if pairs.level < 3 * (pairs.count + count) else 1)
        self._try(count, min(level, self._lab.finest))

    def _climb(self) -> None:
        """Try an input at each level up to that of the checks, and more where a layer is seen."""
        while (level := self._model.pairs.level) < self._lab.finest and self._spare > 0:
            needed = max(_CHECK_LEVEL, 3 * self._model.pairs.count)
            if level >= needed and doubts.unseen_share(self._model, level) < 0.1:
                return
            count = min(1 if level < needed else CHECKS // 2, self._spare)
            self._try(count, min(2 * level, self._lab.finest))

    def _try(self, count: int, level: int) -> None:
        """Add pairs, unless they are too fine for the solver."""
        batch, old = self._lab.draw(count, level), self._model
        usual = max(old.estimate, self._goal, self._lab.mesh_scale)
        is_odd = level > old.pairs.level and old.surprise(batch) > 3 * usual
        if is_odd and self._lab.may_alias(level, reserve=CHECKS):
            self._lab.finest = old.pairs.level
        else:
            self._add(batch, keep=count == 1 and not is_odd)

    def _back_off(self) -> bool:
        """Drop the finest pairs if they may have aliased before there was a model to show it."""
        pairs, lab = self._model.pairs, self._lab
        coarser = pairs.up_to(pairs.level - 1)
        if lab.cell or not coarser.batches or self._spare < 2 * CHECKS:
            return False
        if self._model.estimate < 3 * self._goal or not lab.may_alias(pairs.level, CHECKS):
            return False
        lab.finest, self._history = coarser.level, []
        self._model = model.best(coarser, self._model.breaks)
        return True

    def _add(self, batch: Batch, keep: bool = False) -> None:
        old, pairs = self._model, self._model.pairs.plus(batch)
        if keep:
            self._model = replace(old, pairs=pairs)
        else:
            worthwhile = pairs.count <= _EQUATION_PAIRS or old.equation is not None
            self._model = model.best(pairs, old.breaks, worthwhile)

    def _seek_lines(self) -> None:
        """Look for breakpoints in the outputs, move those that were found, and try one more."""
        pairs, domain = self._model.pairs, self._lab.domain
        if self._is_ready() and all(line.exact for line in self.lines):
            return
        known = self._model.breaks
        shown = [line for line in lines.in_outputs(pairs) if line.place not in known]
        if shown and self._adopt([*self.lines, *shown], 0.5):
            return
        if pairs.count < 3 * CHECKS:
            return
        moved = list(self.lines)
        for i, line in enumerate(moved):
            if line.play:
                others = lines.joined(self._given, moved[:i] + moved[i + 1 :])
                moved[i] = lines.located(pairs, others, line._replace(play=2 * line.play), domain)
        if moved != self.lines:
            self._adopt(moved, 1.5)
        is_falling = self._history and 5 * self._model.estimate < self._history[-1][1]
        if self._is_ready() or is_falling or len(self.lines) >= lines.MAX_LINES:
            return
        if (new := lines.suspect(self._model)) is not None:
            trial = model.tuned(Model(pairs, lines.joined(self._model.breaks, [new])))
            if trial.estimate < self._model.estimate:
                new = lines.located(pairs, self._model.breaks, new, domain)
                self._adopt([*self.lines, new], 0.5)

    def _adopt(self, found: list[Line], factor: float) -> bool:
        """Take these lines if they multiply the error by less than the factor."""
        trial = model.best(self._model.pairs, lines.joined(self._given, found))
        if is_better := trial.estimate < factor * self._model.estimate:
            self._model, self.lines = trial, found
        return is_better

    def _check(self, fresh: Batch) -> Verdict:
        fitted = self._model
        shown = (line.place for line in lines.in_outputs(fitted.pairs))
        layer = doubts.thin_layer(fitted, 0.0)
        accuracy = max(fitted.estimate, self._tol / 100, layer / 10, 1e-14) * fitted.size
        assembly = assemble(fitted, merge_breaks(fitted.breaks, shown), accuracy)
        return judge(assembly, fitted, fresh, self._lab, self.lines, self._stated)
