"""Quadrature for kernels that are singular or narrow at the diagonal.

The panels in y are cut into cells at fixed offsets t = y - x, which crowd towards 0. Close to the
diagonal y has too few digits to place the nodes, and much of a singular integral lies closer than
any y can. There the kernel is continued as a sum of powers and logarithms of |t|.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ..errors import SingularityError
from ..numerics import powers
from ..numerics.arrays import EPS, TINY, Array
from ..numerics.dense import matmul
from ..numerics.jacobi import orthonormal_jacobi
from ..numerics.moments import legendre_moments
from ..numerics.points import off_grid_points, to_interval
from ..series.domains import Breaks, Interval, merge_breaks
from ..series.piece import Pieces
from ..series.piecewise import breaks_of, evaluate
from . import panels
from .panels import NODES, Kernel, kernel_values, rule

# On a cell from t to this many times t, the rule resolves any power of t.
_GRADING = 8
# In halvings of the largest |y|: the least offset at which the kernel is sampled, and where the
# continuation may start, with its number of samples. A kernel that cancels needs an early start.
_DEEPEST = 50
_STARTS = (30, 21), (24, 12), (18, 12), (12, 12)
# How closely the halving of panels places a jump, relative to the largest |y|.
_BLUR = 2.0**-44
_MAX_OFFSETS = 200
_LEAST_ACCURACY = 1e-6
_SIDES = np.array([-1.0, 1.0])


class Core(NamedTuple):
    """|t| kernel(x, x + t) for |t| below `radius`, as a series in the terms of `model`.

    Its samples must not straddle the lines y = c of `jumps`, which has -inf and inf at its ends.
    """

    radius: float
    model: powers.Powers
    table: Array
    jumps: Array = np.array([-np.inf, np.inf])


class Layout(NamedTuple):
    """How a kernel is integrated.

    `ends` are those of the panels, and `offsets` cut them. `size` is about the largest integral of
    |kernel| over y, and `error` is relative to that.
    """

    ends: Array
    offsets: Array
    core: Core | None
    size: float
    error: float

    @property
    def exponent(self) -> float:
        """The a for which the kernel grows like |x - y|^-a, logarithms aside; 0 if it does not."""
        return max(0.0, round(1 - self.core.model.order, 3)) if self.core else 0.0


def graded_breaks(layout: Layout, functions: Pieces, lines: Breaks) -> list[float]:
    """Breakpoints that crowd towards the ends, jumps and kinks of the functions, and towards
    the lines y = c on which the kernel is rough: those given, and those that its panels found.

    The images are singular or steep there, and a search for that costs many quadratures.
    """
    breaks = np.array(merge_breaks(breaks_of(functions), lines))
    radii = np.unique(np.abs(layout.offsets))[:0:-1]
    # Sixth differences to the left of each break, across it, and to its right.
    y = breaks[:, None, None] + radii[:, None] * (np.arange(-10, 11) + 0.25)
    values = evaluate(functions, y.clip(breaks[0], breaks[-1]).ravel()).reshape(*y.shape, -1)
    values *= ((breaks[0] <= y) & (y <= breaks[-1]))[..., None]
    sizes = np.maximum(np.abs(values).max(axis=(0, 1, 2)), TINY)
    left, across, right = (
        (np.abs(np.diff(part, 6, axis=2)) / sizes).max(axis=(2, 3))
        for part in np.split(values, 3, 2)
    )
    # About how much of the kernel's integral lies within each radius.
    shares = (radii / (breaks[-1] - breaks[0])) ** (layout.core.model.order if layout.core else 0)
    rough = (across > 30 * np.maximum(left, right)) & (across * shares > 64 * EPS)
    room = np.diff(breaks, prepend=-np.inf, append=np.inf) / 2
    rough &= 6 * radii < np.minimum(room[:-1], room[1:])[:, None]  # or it may be the next break's
    rough[np.isin(breaks, lines[1:-1])] = True
    graded = np.logical_or.accumulate(rough[:, ::-1], axis=1)[:, ::-1]
    before, after = (graded & (radii < side[:, None]) for side in (room[:-1], room[1:]))
    return [*layout.ends, *(breaks[:, None] - radii)[before], *(breaks[:, None] + radii)[after]]


class _Cells(NamedTuple):
    """The part of a panel from x + start to x + stop, for the x of this row."""

    row: Array
    panel: Array
    start: Array
    stop: Array

    def take(self, chosen: Array) -> "_Cells":
        return _Cells(*(field[chosen] for field in self))


def _cut(x: Array, ends: Array, offsets: Array) -> _Cells:
    """All cells, in order of row and then of y."""
    own = ends - x[:, None]
    cuts = np.hstack((own, offsets.clip(own[:, :1], own[:, -1:])))
    order = np.argsort(cuts, axis=1, kind="stable")
    cuts, passed = np.take_along_axis(cuts, order, 1), np.cumsum(order < len(ends), axis=1)
    row, i = np.nonzero(np.diff(cuts) > 0)
    return _Cells(row, passed[row, i] - 1, cuts[row, i], cuts[row, i + 1])


def _fractions(x: Array, ends: Array, cells: _Cells, places: Array) -> Array:
    """Where in its panel each place in a cell is, computed apart from y to keep its digits."""
    left, right = ends[cells.panel] - x[cells.row], ends[cells.panel + 1] - x[cells.row]
    start, length = cells.start - left, cells.stop - cells.start
    return (start / (right - left))[:, None] + (length / (right - left))[:, None] * places


@cache
def _differentiation() -> Array:
    """From values at the nodes to slopes on [0, 1]. The upper degrees would only magnify noise."""
    legendre, degrees = np.polynomial.legendre, np.arange(NODES // 2)
    slopes = legendre.legval(2 * rule()[0] - 1, legendre.legder(np.diag((degrees + 0.5) ** 0.5)))
    return 2 * rule()[2][degrees].T @ slopes


def _sampled(kernel: Kernel, x: Array, ends: Array, cells: _Cells) -> Array:
    """The kernel at the nodes of each cell, corrected for the rounding of y."""
    left, width = ends[cells.panel, None], np.diff(ends)[cells.panel, None]
    y, at = left + width * _fractions(x, ends, cells, rule()[0]), x[cells.row, None]
    values = corrected = kernel_values(kernel, at, y)
    lengths = (cells.stop - cells.start)[:, None]
    shifts = (y - at - cells.start[:, None]) / lengths - rule()[0]
    shifts *= lengths > 2.0**-38 * np.abs(ends).max()  # in a sliver the nodes run together
    for _ in range(2):
        corrected = values - shifts * matmul(corrected, _differentiation())
    return corrected


def _unit(ends: Breaks | Array) -> float:
    """The power of 2 that is next above every |y|."""
    return float(2.0 ** np.ceil(np.log2(max(-ends[0], ends[-1]))))


def _masses(kernel: Kernel, x: Array, t: Array, unit: float) -> Array:
    """t kernel(x, x ± t), by x, side and t. x is rounded so that powers of 2 add to it exactly."""
    grain = 2 * EPS * unit
    x, y = np.broadcast_arrays(
        at := np.round(x / grain)[:, None, None] * grain, at + _SIDES[:, None] * t
    )
    return np.nan_to_num(kernel(x, y), nan=0, posinf=0, neginf=0) * t


class GradedQuadrature(panels.Quadrature):
    """x -> the integrals of kernel(x, y) f(y) over y, for each column f."""

    def __init__(self, kernel: Kernel, layout: Layout, functions: Pieces) -> None:
        super().__init__(kernel, layout.ends, functions)
        self._offsets, self._core = layout.offsets, layout.core
        self._row_length += 2 * NODES * len(layout.offsets)

    def _integrals(self, x: Array) -> Array:
        ends, (nodes, weights, _) = self._ends, rule()
        cells = _cut(x, ends, self._offsets)
        near = np.maximum(-cells.start, cells.stop) <= (self._core.radius if self._core else 0)
        parts = [] if near.all() else [(~near, _sampled(self._kernel, x, ends, cells.take(~near)))]
        if self._core and near.any():
            parts.append((near, self._continued(self._core, x, cells.take(near))))
        values = np.empty((len(near), NODES), np.result_type(*(part for _, part in parts)))
        for chosen, part in parts:
            values[chosen] = part
        # On a panel that is cut, the kernel is replaced by its projection on the polynomials.
        places = cells.row * (len(ends) - 1) + cells.panel
        is_cut = np.bincount(places)[places] > 1
        matrix = np.zeros((len(x) * (len(ends) - 1), NODES), values.dtype)
        matrix[places[~is_cut]] = values[~is_cut]
        if is_cut.any():
            cut = cells.take(is_cut)
            shares = 2 * ((cut.stop - cut.start) / np.diff(ends)[cut.panel])[:, None] * weights
            t = 2 * _fractions(x, ends, cut, nodes) - 1
            moments = legendre_moments(t, shares * values[is_cut], NODES)
            which, firsts = np.unique(places[is_cut], return_index=True)
            table = orthonormal_jacobi(2 * nodes - 1, NODES, 0, 0).T
            matrix[which] = matmul(np.add.reduceat(moments, firsts), table)
        return matmul(matrix.reshape(len(x), -1), self._weighted)

    def _continued(self, core: Core, x: Array, cells: _Cells) -> Array:
        """The model at the nodes of each cell; in the innermost ones, its mean."""
        t = core.radius * 0.5 ** np.arange(core.model.fit.shape[1])
        unit, rightwards, at = _unit(self._ends), cells.stop > 0, x[cells.row]
        above = np.searchsorted(core.jumps, at + (cells.start + cells.stop) / 2)
        at = at.clip(
            core.jumps[above - 1] + _BLUR * unit + core.radius * ~rightwards,
            core.jumps[above] - _BLUR * unit - core.radius * rightwards,
        )
        at, source = np.unique(at, return_inverse=True)
        coeffs = _masses(self._kernel, at, t, unit) @ core.model.fit.T
        # Most cells are the same for every x.
        spans, which = np.unique(np.abs(cells.start) + 1j * np.abs(cells.stop), return_inverse=True)
        start, stop = spans.real[:, None], spans.imag[:, None]
        t = start + (stop - start) * rule()[0]
        terms = powers.from_table(core.table, t / core.radius) / t[..., None]
        totals = [powers.from_table(core.table, end / core.radius) for end in (start, stop)]
        means = (totals[1] - totals[0]) @ core.model.integration / (stop - start)[..., None]
        innermost = np.maximum(start, stop) <= self._offsets[self._offsets > 0][0]
        terms = np.where(innermost[..., None], means, terms)
        return np.einsum("cqr,cr->cq", terms[which], coeffs[source, 1 * rightwards])


class _Findings(NamedTuple):
    """For each cell the integral of its error, and that as a multiple of what rounding explains."""

    cells: _Cells
    errors: Array
    excess: Array


class Survey:
    """Finds the layout for a kernel, from its values at some x."""

    def __init__(
        self, kernel: Kernel, breaks: Breaks, codomain: Interval, precision: Callable[[], float]
    ) -> None:
        self._kernel, self._precision, self._codomain = kernel, precision, codomain
        self._ends, self._unit = np.array(breaks), _unit(breaks)
        self._shared = max(breaks[0], codomain[0]), min(breaks[-1], codomain[1])
        self._x = to_interval(off_grid_points(panels.PROBES), *self._shared)
        self._span = max(breaks[-1] - codomain[0], codomain[1] - breaks[0])
        self._size = 0.0

    def layout(self) -> Layout | None:
        """None if the diagonal needs no care."""
        if self._shared[0] >= self._shared[1]:
            return None
        radii = self._unit * float(_GRADING) ** -np.arange(-8, _DEEPEST // 3 + 1)
        radii = radii[radii < self._span]
        outer = radii[(radii > self._unit * 2.0 ** -_STARTS[0][0] / 2)]
        if len(outer) < 2:
            return None
        self._examine(self._x, self._ends, _mirrored(outer), outer[-1])  # for the size
        smooth = max(takewhile(self._is_smooth_within, outer[::-1]), default=None)
        if smooth is not None and smooth >= outer[1]:
            return None
        core, error = (None, 0.0) if smooth else self._core()
        radius = core.radius if core else 0.0
        offsets = self._refined_offsets(_mirrored(radii[radii >= (smooth or 0)]), radius)
        ends, noise = self._refined_ends(offsets, radius)
        core = core and core._replace(jumps=self._jumps(ends))
        return Layout(ends, offsets, core, self._size, max(error, noise) / (self._size or 1))

    def _examine(self, x: Array, ends: Array, offsets: Array, radius: float) -> _Findings:
        """The cells beyond a radius."""
        cells = _cut(x, ends, offsets)
        cells = cells.take(np.maximum(-cells.start, cells.stop) > radius)
        if not len(lengths := cells.stop - cells.start):
            return _Findings(cells, lengths, lengths)
        values = _sampled(self._kernel, x, ends, cells)
        starts, stops = x[cells.row] + cells.start, x[cells.row] + cells.stop
        errors, levels, changes = panels.defects(values)
        self._size = max(self._size, np.bincount(cells.row, levels * lengths).max())
        # Rounding y leaves noise in proportion to the slope. Beside a pole that is no excuse.
        distances = np.maximum(np.abs(cells.start), np.abs(cells.stop))
        noise = np.minimum(4 * changes, 1e4 * self._size / distances) * EPS * self._unit
        allowed = self._precision() * (4 * self._size + 40 * levels * lengths) + noise
        hidden = panels.hidden_defects(
            self._kernel,
            x[cells.row],
            starts.clip(*ends[[0, -1]]),
            stops.clip(*ends[[0, -1]]),
            values,
        )
        excess = np.maximum(errors, hidden) * lengths / np.maximum(allowed, TINY)
        return _Findings(cells, errors * lengths, excess)

    def _is_smooth_within(self, radius: float) -> bool:
        """Whether one cell on each side holds the kernel down to the least offset."""
        ends, x = self._ends[[0, -1]], self._x
        cells = _cut(x, ends, _mirrored(np.array([radius])))
        cells = cells.take((cells.start == 0) | (cells.stop == 0))
        values, lengths = _sampled(self._kernel, x, ends, cells), cells.stop - cells.start
        values = np.where(cells.stop[:, None] > 0, values, values[:, ::-1])
        t = self._unit * 0.5 ** np.arange(_DEEPEST + 1)
        t = t[t < radius / 1000]
        table = orthonormal_jacobi((2 * t / lengths[:, None] - 1).clip(max=1).ravel(), NODES, 0, 0)
        coordinates = matmul(values, rule()[2].T)
        expected = np.einsum("cjn,cn->cj", table.reshape(len(values), -1, NODES), coordinates) * t
        found = _masses(self._kernel, x, t, self._unit)[cells.row, 1 * (cells.stop > 0)]
        errors, levels, changes = panels.defects(values)
        errors = np.maximum(errors * lengths, np.abs(found - expected).max(axis=1, initial=0))
        noise = np.minimum(changes, levels) * EPS * self._unit
        rough = errors > self._precision() * (4 * self._size + 40 * levels * lengths) + 4 * noise
        return bool(rough.mean() <= self._share_on_lines(radius))

    def _share_on_lines(self, length: float | Array) -> Array:
        """The most of the cells of this length that a few rough lines y = c could spoil."""
        return np.minimum(8 * length / (self._shared[1] - self._shared[0]), 0.4)

    def _core(self) -> tuple[Core, float]:
        """The best continuation to the diagonal, and its error."""
        t = self._unit * 0.5 ** np.arange(_DEEPEST + 1)
        masses = _masses(self._kernel, self._x, t, self._unit).reshape(-1, len(t))
        peaks = np.abs(masses).max(axis=0)
        if peaks[-1] > max(0.9999 * peaks[-11], 1e3 * EPS * self._size):
            exponent = 1 + np.log2(peaks[-1] / peaks[-11]) / 10
            raise SingularityError(
                f"The kernel is not integrable: it grows like |x - y|^-{exponent:.3g} at the "
                "diagonal, and the exponent must be below 1. To take a principal value or a "
                "finite part by a rule of your own, use Operator."
            )
        # A further term must earn its place, or it may be one that only fits noise.
        models = list(self._models(t, masses))
        best = min(models, key=lambda found: found[0] * 2 ** len(found[2].first), default=None)
        if best is None or not best[0] <= _LEAST_ACCURACY * self._size:
            raise SingularityError(
                "The kernel is not resolved at the diagonal x = y. Within 1e-9 of it, relative to "
                "|y|, it must be a sum of powers and logarithms of |x - y|, but this one is noisy, "
                "narrower, or of another form. Write it in terms of x - y, with nothing added to "
                "avoid 0; or apply it by a rule of your own, with Operator."
            )
        error, radius, model = best
        return Core(radius, model, model.tabulated()), error

    def _models(self, t: Array, masses: Array) -> Iterator[tuple[float, float, powers.Powers]]:
        """Each with its error and radius.

        It is held against quadrature on the next cell, and against samples that it was not given.
        """
        for first, count in _STARTS:
            radius, x = t[first], self._x
            ends = np.array([self._ends[0], self._ends[-1]])
            cells = _cut(x, ends, _mirrored(t[[first - 3, first]]))
            cells = cells.take(np.abs(cells.start + cells.stop) == t[first - 3] + radius)
            if not len(cells.row):
                continue
            direct = _sampled(self._kernel, x, ends, cells) @ rule()[1] * (cells.stop - cells.start)
            rows = masses[2 * cells.row + (cells.stop > 0)]
            inner, outer = rows[:, first:][:, :count], rows[:, first - 3 :][:, :count]
            noise = 64 * np.abs(rows[:, first:]) * EPS * self._unit / t[first:]
            for model in powers.candidates(inner):
                between = (outer - inner) @ (model.first @ model.integration @ model.fit)
                # The cell holds only this share of the integral, and so shows only that much.
                error = np.abs(between - direct).max() / (1 - _GRADING**-model.order)
                expected = inner @ (model.at(np.arange(len(t) - first)) @ model.fit).T
                misses = (np.abs(rows[:, first:] - expected) - noise).clip(0).sum(axis=1)
                yield max(error, 2 * misses.max()), radius, model

    def _refined_offsets(self, offsets: Array, radius: float) -> Array:
        """Halve the cells that fail for many x. What fails for a few depends on y."""
        while True:
            cells, _, excess = self._examine(self._x, self._ends[[0, -1]], offsets, radius)
            which = np.searchsorted(offsets, cells.start, side="right")
            bounds = np.r_[-self._span, offsets, self._span]
            failed, total = (np.bincount(which, w, len(bounds) - 1) for w in (excess > 1, None))
            bad = np.flatnonzero(failed > 2 + total * self._share_on_lines(np.diff(bounds)))
            if not len(bad):
                return offsets
            lower, upper = bounds[bad], bounds[bad + 1]
            if len(offsets) > _MAX_OFFSETS or (upper - lower < 1e-6 * np.abs(upper)).any():
                raise panels.unresolved(f"y - x = {lower[(upper - lower).argmin()]:.6g}")
            offsets = np.union1d(offsets, lower / 2 + upper / 2)

    def _refined_ends(self, offsets: Array, radius: float) -> tuple[Array, float]:
        """Halve the panels in which a cell fails. Also gives the noise that remains."""
        everywhere = to_interval(off_grid_points(panels.PROBES), *self._codomain)
        ends = self._ends_along_the_diagonal()
        pending, noise = list(pairwise(ends)), np.zeros(len(everywhere))
        while pending:
            a, b = pending.pop(0)
            x = np.append(everywhere, np.clip(a + 0.382 * (b - a), *self._codomain))
            cells, errors, excess = self._examine(x, np.array([a, b]), offsets, radius)
            if not (excess > 16).any():  # which leaves room for what only just passed above
                noise += np.bincount(cells.row, errors, len(x))[:-1]
            elif len(ends) > panels.MAX_PANELS or b - a <= 2 * EPS * max(-a, b):
                raise panels.unresolved(f"y = {a:.6g}")
            else:
                ends.append(a / 2 + b / 2)
                pending += [(a, ends[-1]), (ends[-1], b)]
        return np.sort(ends), float(np.median(noise))

    def _jumps(self, ends: Array) -> Array:
        """The ends across which the kernel jumps near the diagonal; of a cluster, the middle."""
        inner = ends[1:-1][(self._shared[0] <= ends[1:-1]) & (ends[1:-1] <= self._shared[1])]
        jumps: list[float] = []
        if len(inner):
            steps = self._unit * _SIDES
            x = (inner[:, None, None] + 2.0**-20 * steps[:, None]).clip(*self._codomain)
            values = kernel_values(self._kernel, x, inner[:, None, None] + _BLUR * steps)
            changes = np.abs(np.diff(values)).max(axis=(1, 2))
            found = inner[changes > 1e-5 * np.abs(values).max(axis=(1, 2))]
            clusters = np.split(found, np.flatnonzero(np.diff(found) > 2 * _BLUR * self._unit) + 1)
            jumps = [np.median(cluster) for cluster in clusters if len(cluster)]
        return np.r_[-np.inf, jumps, np.inf]

    def _ends_along_the_diagonal(self) -> list[float]:
        """What a narrow kernel does between the x of the survey shows on lines beside y = x."""
        (a, b), ends = self._shared, set(self._ends)
        t = self._unit * 0.5 ** np.arange(_STARTS[0][0])
        t = t[t < (b - a) / panels.PROBES]
        peaks = np.abs(_masses(self._kernel, self._x, t, self._unit)).max(axis=0)
        for side, peak in zip(_SIDES, peaks, strict=True):
            if len(t) and peak.argmax():  # otherwise the kernel is wide enough to be seen
                ends.update(self._ends_along(side * t[peak.argmax()]))
        return sorted(ends)

    def _ends_along(self, offset: float) -> Array:
        grain = 2 * EPS * self._unit

        def line(_: Array, y: Array) -> Array:
            y = np.round(y / grain) * grain
            return self._kernel(y - offset, y)

        inside = self._shared[0] + abs(offset), self._shared[1] - abs(offset)
        noise = max(self._precision(), grain / abs(offset) / 200)
        return panels.resolve_kernel(line, inside, inside, lambda: noise)[0][1:-1]


def _mirrored(radii: Array) -> Array:
    return np.unique(np.r_[-radii, 0, radii])
