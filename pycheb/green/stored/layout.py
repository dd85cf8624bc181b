"""Where the domain ends and where the kernel breaks, as far as the pairs show it."""

import math
from fractions import Fraction

import numpy as np

from ...numerics.arrays import Array
from ...series.domains import Breaks, Interval
from .moments import moments
from .noise import INDEPENDENT
from .regression import DECISIVE, SIZES, Fit, Problem, grown
from .samples import panels_of, spread

MAX_BREAKPOINTS, MIN_ROWS = 8, 3
_MOST_FOUND, _SCANNED_PAIRS = 3, 200


def possible_domains(grids: list[Array]) -> list[Interval]:
    """The intervals that these grids may be meant for, the most natural first.

    Cell centres, interior nodes, Gauss points and random points all stop short of the ends.
    """
    low, high = min(x[0] for x in grids), max(x[-1] for x in grids)
    hull, length = (float(low), float(high)), high - low
    units = [Fraction(10) ** math.floor(math.log10(length / 3))]
    units += [Fraction(math.pi / 2)] if 1 < length < 100 else []
    # How far each end is from a round number, outwards. Single precision may overshoot it.
    slack = 1e-6 * length
    lows = [float(unit * math.floor((low + slack) / float(unit))) for unit in units]
    highs = [float(unit * math.ceil((high - slack) / float(unit))) for unit in units]
    rounded = max(lows), min(highs)
    gaps = np.array([low - rounded[0], rounded[1] - high])
    if (gaps <= slack).all():
        return [rounded]
    steps = np.diff(max(grids, key=lambda x: x[-1] - x[0]))
    step, free = steps.mean(), gaps > slack
    if np.ptp(steps) > 1e-2 * step:
        return [rounded, hull] if gaps.max() < 2 * steps.max() else [hull]
    wider = [(float(low - free[0] * h), float(high + free[1] * h)) for h in (step / 2, step)]
    others = [ends for ends in wider if not np.allclose(ends, rounded, 0, slack)]
    return [hull, *wider] if len(others) == len(wider) else [rounded, hull, *others]


def chosen_breaks(problem: Problem, domains: list[Interval], inner: Breaks) -> Breaks:
    """The likeliest of the domains, with the given breakpoints and those that the pairs demand."""
    (a, b), *others = domains
    breaks, best = (a, *inner, b), None
    for a, b in others:
        best = best or _trial(problem, breaks)
        if not best.at_floor and _explains_more(rival := _trial(problem, (a, *inner, b)), best):
            best, breaks = rival, rival.breaks
    # Of several breaks, only the last to be found may make the residuals fall.
    last = best
    for _ in range(min(_MOST_FOUND, MAX_BREAKPOINTS - len(inner))):
        if (found := _suspected_break(problem, last.breaks if last else breaks)) is None:
            break
        best = best or _trial(problem, breaks)
        last = last or best
        if last.at_floor or (rival := _cut(problem, last.breaks, found)).gain_over(last) < DECISIVE:
            break
        best, last = rival if _explains_more(rival, best) else best, rival
    return best.breaks if best else breaks


def _trial(problem: Problem, breaks: Breaks) -> Fit:
    return grown(problem, tuple(sorted(breaks)), SIZES[:3])


def _cut(problem: Problem, breaks: Breaks, guess: float) -> Fit:
    """The fit with one more break. In noise a few rows place it poorly, so evidence moves it."""
    fit, step = _trial(problem, (*breaks, guess)), (breaks[-1] - breaks[0]) / 100
    if not fit.leaves_noise or min(abs(guess - end) for end in breaks) < 5 * step:
        return fit
    left, right = (_trial(problem, (*breaks, guess + s)).gain_over(fit) for s in (-step, step))
    shift = np.clip((left - right) / (2 * min(left + right, -1e-3)), -2, 2)
    moved = _trial(problem, (*breaks, guess + float(shift) * step))
    enough = rows_in_panels(problem.x, moved.breaks).min() >= MIN_ROWS
    return moved if enough and moved.gain_over(fit) > DECISIVE / 4 else fit


def _explains_more(rival: Fit, held: Fit) -> bool:
    """Any change of layout may soak up a little misfit. The right one removes nearly all."""
    fall = 3 if rival.correlation <= INDEPENDENT else 10
    removed = rival.leaves_noise or fall * rival.misfit < held.misfit
    return removed and rival.gain_over(held) > DECISIVE


class _SingleRows:
    """Plain least squares for a few rows, one at a time: a quick test of one more feature."""

    def __init__(self, problem: Problem, breaks: Breaks, n: int) -> None:
        rows = spread(len(problem.x), 18)[1:-1]
        self.pairs, self.x = spread(problem.outputs.shape[1], _SCANNED_PAIRS), problem.x[rows]
        self.n = n
        self._breaks = breaks
        self.inputs = problem.inputs.mapped(lambda values: values[:, self.pairs])
        seen, ones = moments(self.inputs, self.x, breaks, self.n), np.ones((1, len(self.pairs)))
        features = [
            np.vstack((ones, *seen.sides[:, row], *np.delete(seen.panels, panel, axis=0))).T
            for row, panel in enumerate(panels_of(self.x, breaks))
        ]
        self._basis = np.linalg.qr(np.array(features))[0]
        self.outputs = problem.outputs[rows][:, self.pairs, None]
        self.residuals = _rejected(self._basis, self.outputs)

    def misfits(self, cuts: Array) -> Array:
        """For each y, what is left of the residuals if all rows are cut there."""
        sides, left = moments(self.inputs, cuts, self._breaks, self.n).sides, []
        for i, y in enumerate(cuts):
            features = _rejected(self._basis, sides[1 * (y > self.x), i].swapaxes(-1, -2))
            basis = np.linalg.qr(_rejected(self._basis, features))[0]
            left.append(np.linalg.norm(_rejected(basis, self.residuals)))
        return np.array(left)


def _contrast(misfits: Array, outputs: Array) -> float:
    """How far the least misfit is below the usual one, where that is more than rounding."""
    return float(np.median(misfits) / (misfits.min() + 1e-10 * (np.linalg.norm(outputs) or 1)))


def _rejected(basis: Array, block: Array) -> Array:
    return block - basis @ (basis.conj().swapaxes(-1, -2) @ block)


def _suspected_break(problem: Problem, breaks: Breaks) -> float | None:
    """The y at which cutting each row helps far more than it does elsewhere, if there is one."""
    from scipy.optimize import minimize_scalar

    grid, step = np.linspace(breaks[0], breaks[-1], 62, retstep=True)
    grid = grid[1:-1]
    # Many terms suit clean pairs. In noise they hide a break, and few do better.
    # A quarter of the pairs are left over to judge by.
    most = 3 * min(problem.outputs.shape[1], _SCANNED_PAIRS) // (4 * len(breaks) + 4)
    scans = [
        _SingleRows(problem, breaks, n) for n in sorted({max(1, min(n, most)) for n in (4, 8, 14)})
    ]
    scores, rows = max(
        ((scan.misfits(grid), scan) for scan in scans), key=lambda s: _contrast(s[0], s[1].outputs)
    )
    if _contrast(scores, rows.outputs) < 1.5:
        return None
    start = grid[np.argmin(scores)]
    best = minimize_scalar(
        lambda t: rows.misfits(np.array([start + t * step]))[0] ** 2,
        bounds=(-1, 1),
        options={"xatol": 1e-9, "maxiter": 30},
    )
    # A cut that does no better than as many terms of higher degree only helps to resolve.
    uncut = _SingleRows(problem, breaks, rows.n + rows.n // len(breaks))
    if np.linalg.norm(uncut.residuals) ** 2 < 1.5 * best.fun:
        return None
    # Of the numbers that do as well, the one with the fewest digits is the likeliest.
    exact, first = float(start + best.x * step), -math.floor(math.log10(step)) - 1
    nearby = (round(exact, digits) + 0.0 for digits in range(first, first + 8))
    inside = (y for y in nearby if abs(y - start) < step)
    found = next((y for y in inside if rows.misfits(np.array([y]))[0] ** 2 < 2 * best.fun), exact)
    cut = tuple(sorted((*breaks, found)))
    return found if rows_in_panels(problem.x, cut).min() >= MIN_ROWS else None


def rows_in_panels(x: Array, breaks: Breaks) -> Array:
    return np.bincount(panels_of(x, breaks), minlength=len(breaks) - 1)
