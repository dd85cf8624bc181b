"""A system on a mesh: its residual, its Jacobian, and where the mesh is too coarse.

The rows of a panel match its numbers. For each unknown, the first say that the lower derivatives
continue those of the panel before, and the rest are an equation at the nodes. The conditions
take the rows that are left free: those of the first panel, and those of released jumps.
"""

from functools import cache, cached_property
from typing import NamedTuple, cast

import numpy as np

from ..errors import InputError
from ..functions import internal
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import require_same_interval
from .factors import Blocks, Entries, Factors
from .panels import NODES, Mesh, Rule, at_ends, at_nodes, basis, divided
from .symbolic.terms import Leaf, Term
from .system import Program, System, Value

MAX_ENTRIES = 4 * 10**7
# An integral operator fills its part of the matrix.
MAX_DENSE_PANELS = 80
# What the last coefficients on a panel may contribute, relative to the solution.
TOLERANCE = 2e-15
# Below this size a solution counts as zero, well before underflow takes its digits.
NEGLIGIBLE = 1e-280
# A tail counts as noise up to this multiple of what random rounding errors were seen to cause.
_NOISE = 6


class Point(NamedTuple):
    """A state, its residual, a bound for that residual's rounding, and the derivatives."""

    state: Array
    residual: Array
    rounding: Array
    equations: list[Value]
    conditions: list[Value]


class Grid(Mesh):
    """With `given`, the lower derivatives at the starting end replace the system's conditions."""

    def __init__(
        self, system: System, ends: Array, rule: Rule, given: list[Array] | None = None
    ) -> None:
        super().__init__(ends, rule, system.orders)
        self.system, self.given = system, given
        self.length = system.domain[1] - system.domain[0]
        self.links = [(i, k) for i, order in enumerate(self.orders) for k in range(order)]
        self.free = [self.slots[i].start + k for i, k in self.links]
        for i, k, x in system.released:
            self.free.append(self.nearest(x) * self.width + self.slots[i].start + k)
        self._known: dict[Program, dict[Term, Value]] = {}
        self._functionals: dict[Leaf, tuple[int, Array]] = {}

    def on(self, ends: Array, rule: Rule | None = None) -> "Grid":
        return Grid(self.system, ends, rule or self.rule)

    @property
    def weights(self) -> Array:
        """Those of quadrature at the nodes."""
        return self.h * self.rule.weights

    def equation_rows(self, i: int) -> slice:
        return slice(self.slots[i].start + self.orders[i], self.slots[i].stop)

    def functional(self, leaf: Leaf) -> tuple[int, Array]:
        """Where in the flat state a value at a point begins, and its weights from there."""
        if leaf not in self._functionals:
            i, x = self.system.index[leaf.variable], cast(float, leaf.point)
            end = self.nearest(x)
            if leaf.side or self.ends[end] == x:
                right = int(end == len(self.h) or (leaf.side == "left" and end > 0))
                panel, row = end - right, at_ends(self.rule, self.orders[i], leaf.k)[right]
            else:
                (panel,), s = self.locate(np.array([x]))
                row = basis(self.rule, self.orders[i], leaf.k, s)[0]
            start = panel * self.width + self.slots[i].start
            self._functionals[leaf] = start, row / self.h[panel, 0] ** leaf.k
        return self._functionals[leaf]

    def at_point(self, state: Array, leaf: Leaf) -> Value:
        """The value of a leaf that has a point."""
        start, row = self.functional(leaf)
        numbers = state.ravel()[start : start + len(row)]
        return Value(row.dot(numbers), abs(row).dot(abs(numbers)), {leaf: cast(Array, 1.0)})

    def evaluated(self, program: Program, state: Array) -> list[Value]:
        def unknown(leaf: Leaf) -> Value:
            if leaf.point is not None:
                return self.at_point(state, leaf)
            i = self.system.index[leaf.variable]
            table, slot = at_nodes(self.rule, self.orders[i], leaf.k, self.rule).T, self.slots[i]
            value, weight = state[:, slot].dot(table), abs(state[:, slot]).dot(abs(table))
            if leaf.k:
                value, weight = value * (unit := self.per_width(leaf.k)), weight * unit
            return Value(value, weight, {leaf: cast(Array, 1.0)})

        if program not in self._known:
            self._known[program] = program.known(self.x)
        return program.run(self._known[program], unknown)

    def at(self, state: Array) -> Point:
        equations = self.evaluated(self.system.equations, state)
        conditions = [] if self.given else self.evaluated(self.system.conditions, state)
        values = [v.value for v in equations + conditions]
        dtype = np.result_type(state, *values, *self._images.values())
        residual, weight = np.zeros(self.shape, dtype), np.zeros(self.shape)
        for i, equation in enumerate(equations):
            rows = self.equation_rows(i)
            residual[:, rows], weight[:, rows] = equation.value, equation.weight
        for (i, source), matrix in self._images.items():
            inputs, rows = self.values(state, source).ravel(), self.equation_rows(i)
            residual[:, rows] -= (matrix @ inputs).reshape(self.x.shape)
            weight[:, rows] += (np.abs(matrix) @ np.abs(inputs)).reshape(self.x.shape)
        if len(self.h) > 1:
            links, ends, units = self._linking
            residual[1:, links] = state[1:, links] * units[1:] - state[:-1].dot(ends) * units[:-1]
            weight[1:, links] = abs(state[:-1]).dot(abs(ends)) * units[:-1]
        flat, flat_weight = residual.ravel(), weight.ravel()
        for place, condition in zip(self.free, conditions, strict=False):
            flat[place], flat_weight[place] = condition.value, condition.weight
        if self.given:
            for place, now, wanted in zip(self.free, self.lower(state, 0), self.given, strict=True):
                flat[place], flat_weight[place] = now - wanted, abs(wanted)
        weight[~np.isfinite(weight)] = 0
        return Point(state, residual, EPS / 2 * weight, equations, conditions)

    @cached_property
    def _linking(self) -> tuple[Array, Array, Array]:
        """The rows of continuity, and the weights and units of those derivatives on the right."""
        ends = np.zeros((self.width, len(self.links)))
        for column, (i, k) in enumerate(self.links):
            ends[self.slots[i], column] = at_ends(self.rule, self.orders[i], k)[1]
        rows = np.array(self.free[: len(self.links)], int)
        return rows, ends, self.h ** -np.array([k for _, k in self.links])

    def lower(self, state: Array, leaving: int) -> list[Array]:
        """The lower derivatives of one panel, where a march enters it (0) or leaves it (1)."""
        return [state[0, self.slots[i]] @ self._end_row(i, k, leaving) for i, k in self.links]

    def _end_row(self, i: int, k: int, leaving: int) -> Array:
        end = leaving if self.rule.lean > 0 else 1 - leaving
        return at_ends(self.rule, self.orders[i], k)[end] / self.h[0, 0] ** k

    @cached_property
    def _images(self) -> dict[tuple[int, int], Array]:
        """For each image and its source, the matrix between their values at the nodes."""
        matrices = {}
        for i in self.system.images:
            variable, n, count = self.system.variables[i], self.rule.n, self.x.size
            if len(self.h) > MAX_DENSE_PANELS:
                raise InputError(
                    f"An equation with an integral operator is limited to {MAX_DENSE_PANELS} "
                    f"panels, but its coefficients need {len(self.h)}. Smooth them, or use cumsum."
                )
            pieces = []
            for panel, (a, b) in enumerate(zip(self.ends, self.ends[1:], strict=False)):
                coeffs = np.zeros((n, count))
                coeffs[:, panel * n : (panel + 1) * n] = self.rule.to_coeffs
                pieces.append(ChebyshevPiece(float(a), float(b), coeffs))
            image = cast(Quasimatrix, variable.operator @ internal.quasimatrix_from(pieces))  # type: ignore[operator]
            require_same_interval(self.system.domain, image.domain, "The equation and an image")
            source = self.system.index[cast(Leaf, cast(Term, variable.definition).head).variable]
            matrices[i, source] = image.diff(variable.derivatives)(self.x.ravel())
        return matrices

    @cached_property
    def _places(self) -> Array:
        """Where each number of a state stands in the flat state."""
        return np.arange(self.shape[0] * self.width).reshape(self.shape)

    def entries(self, equations: list[Value], conditions: list[Value]) -> Entries:
        """The derivatives of these values by the state."""
        places, parts = self._places, Entries()
        for e, equation in enumerate(equations):
            by_variable: dict[int, list[tuple[Array, Array]]] = {}
            for leaf, slope in equation.gradient.items():
                i = self.system.index[leaf.variable]
                table = at_nodes(self.rule, self.orders[i], leaf.k, self.rule)
                by_variable.setdefault(i, []).append((slope * self.per_width(leaf.k), table))
            for i, pairs in by_variable.items():
                slopes = np.empty(
                    (*self.x.shape, len(pairs)), np.result_type(*(s for s, _ in pairs))
                )
                for column, (slope, _) in enumerate(pairs):
                    slopes[..., column] = slope
                tables = np.array([table for _, table in pairs])
                block = (slopes.swapaxes(0, 1) @ tables.swapaxes(0, 1)).swapaxes(0, 1)
                rows, columns = places[:, self.equation_rows(e)], places[:, self.slots[i]]
                parts.append(Blocks(rows, columns, block))
        for place, condition in zip(self.free, conditions, strict=False):
            for leaf, slope in condition.gradient.items():
                start, row = self.functional(leaf)
                parts.append(_row(place, start, slope * row))
        return parts

    @cached_property
    def _fixed_entries(self) -> Entries:
        """Those that do not depend on the state."""
        places, parts = self._places, Entries()
        for (i, k), place in zip(self.links, self.free, strict=False):
            slot, unit = self.slots[i], self.per_width(k)[:, None]
            if self.given:
                parts.append(_row(place, slot.start, self._end_row(i, k, 0)))
                continue
            rows = places[1:, place, None]
            kept = np.isin(rows, self.free, invert=True)[:, None] if self.system.released else 1
            row = at_ends(self.rule, self.orders[i], k)[1]
            parts.append(Blocks(rows, rows, kept * unit[1:]))
            parts.append(Blocks(rows, places[:-1, slot], kept * unit[:-1] * -row))
        for (i, source), matrix in self._images.items():
            rows, columns = (places[:, self.equation_rows(j)].reshape(1, -1) for j in (i, source))
            parts.append(Blocks(rows, columns, -matrix[None]))
        return parts

    def jacobian(self, point: Point) -> Entries:
        return Entries(self.entries(point.equations, point.conditions) + self._fixed_entries)

    def factored(self, entries: Entries, state: Array | None = None) -> Factors:
        """`state` shows the sizes of the unknowns, as far as they are known."""
        sizes = None if state is None else self.sizes(state)
        largest = 0.0 if sizes is None or len(sizes) == 1 else sizes.max()
        if sizes is None or not largest:
            sizes = np.ones(len(self.orders))
        else:
            sizes = np.where(sizes > EPS * largest, sizes / largest, 1)
        units, shares = np.empty(self.shape), self.h / self.h.max()
        for slot, order, size in zip(self.slots, self.orders, sizes, strict=True):
            units[:, slot] = size * shares ** np.minimum(np.arange(order + self.rule.n), order)
        if state is not None and self.system.start is not None and len(self.h) > 1:
            # Small values may grow into large ones, so pivots must not mix the two.
            heights = np.abs(state / units).max(axis=1, keepdims=True)
            if heights.min() > NEGLIGIBLE * max(heights.max(), 1):
                units *= heights / heights.max()
        folded = None
        if self.system.couples_ends:
            # Folding the interval in two keeps the matrix banded. With a corner block instead,
            # partial pivoting can let errors grow exponentially (Wright, 1993).
            panels = np.arange(len(self.h))
            places = np.minimum(2 * panels, 2 * (len(panels) - panels) - 1)
            folded = (places[:, None] * self.width + np.arange(self.width)).ravel()
        return Factors(entries, units.ravel(), folded)

    def corrections(self, factors: Factors, point: Point) -> tuple[Array, Array]:
        """Newton's correction, and the changes that two samples of rounding errors cause."""
        noise = point.rounding * random_signs(self.shape)
        solved = factors.solve(np.concatenate((-point.residual[None], noise)))
        return solved[0], solved[1:]

    def excess(self, state: Array, noise: Array | None, tol: float, local: bool = False) -> Array:
        """By what factor each panel misses the tolerance, for the worst unknown and column.

        Each lower derivative is judged against its size on the whole mesh, or if `local` on the
        panel, as it must be where small values grow into large ones.
        """
        worst, h, n = np.zeros(len(self.h)), self.h[:, 0], self.rule.n
        for i, order in enumerate(self.orders):
            allowed, size = cast(Array, np.inf), cast(Array, 0.0)
            for k in range(max(order, 1)):
                own = np.abs(self.values(state, i, k)).max(axis=-1)
                own = own if local else own.max(axis=-1, keepdims=True)
                size = np.maximum(own, size / self.length)
                # Each integration divides a last coefficient by more than n.
                allowed = np.minimum(allowed, tol * n ** (order - k) * size * h**k)
            if noise is not None:
                allowed = allowed + _NOISE * self.tails(noise, i).max(axis=0)
            tails = self.tails(state, i)
            if self.system.kinked and len(h) > 1:
                tails = np.maximum(tails, self._hidden_kinks(state, i))
            ratios = tails / (allowed + NEGLIGIBLE)
            worst = np.maximum(worst, ratios.reshape(-1, len(h)).max(axis=0))
        return worst

    def _hidden_kinks(self, state: Array, i: int) -> Array:
        """A kink between a panel's end and its first node shows only as a step at that end."""
        order, gap = self.orders[i], self.rule.nodes[0]
        limits = state[:, self.slots[i]] @ at_ends(self.rule, order, order).T / self.h**order
        steps = np.abs(limits[1:, 0] - limits[:-1, 1]) * ~np.isin(self.ends[1:-1], self.breaks)
        return gap * np.maximum(np.append(steps, 0), np.append(0, steps)) * self.h[:, 0] ** order

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.system.survey[0]

    @property
    def most_panels(self) -> int:
        if self.system.images:
            return MAX_DENSE_PANELS
        return MAX_ENTRIES // (NODES * NODES * self.system.blocks)

    def resolves(self, excess: Array) -> bool:
        """Panels that cannot be split are too narrow to matter."""
        return bool((excess[self.h[:, 0] > self.narrowest(self.length)] <= 1).all())

    def refined(self, excess: Array) -> "Grid | None":
        """The grid with its bad panels split; None if none can be, within the limit of work."""
        h, narrowest = self.h[:, 0], self.narrowest(self.length)
        bad = ~(excess <= 1) & (h > narrowest)
        parts = 1 + bad * np.where(excess > 2.0 ** (self.rule.n + 4), 3, 1)
        if parts.sum() > self.most_panels:
            parts = 1 + bad
        if not bad.any() or parts.sum() > self.most_panels:
            return None
        ends = divided(self.ends, parts)
        # A layer or a singularity at a breakpoint is reached sooner by a graded mesh.
        beside = bad & (h < self.length / 15)
        if beside.any() and not self.system.images:
            at_break = np.isin(self.ends, self.breaks)
            for shrink in (8, 32):
                fits = beside & (h > shrink * narrowest)
                after = (self.ends[:-1] + h / shrink)[fits & at_break[:-1]]
                before = (self.ends[1:] - h / shrink)[fits & at_break[1:]]
                ends = np.union1d(ends, np.concatenate((after, before)))
        return self.on(ends)


def _row(place: int, start: int, values: Array) -> Blocks:
    return Blocks(np.array([[place]]), start + np.arange(len(values))[None], values[None, None])


@cache
def _signs() -> Array:
    return np.random.default_rng(0).choice([-1.0, 1.0], 8191)


def random_signs(shape: tuple[int, int]) -> Array:
    """Two fixed samples, so that results can be repeated."""
    count = 2 * shape[0] * shape[1]
    signs = _signs() if count <= len(_signs()) else np.resize(_signs(), count)
    return signs[:count].reshape(2, *shape)
