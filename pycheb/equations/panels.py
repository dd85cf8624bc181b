"""Polynomials on panels, each held as its highest derivative at nodes and the rest at one end.

On a panel of width h, an unknown of order m has m + n numbers: h^k times the k-th derivative at
the left end for k < m, and h^m times the m-th derivative at the n nodes. Every lower derivative
is then an integral, so nothing is ever differentiated, and any order is the same case.
"""

from collections.abc import Iterable
from functools import cache
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..numerics import calculus
from ..numerics.arrays import EPS, Array, chunks, resized
from ..numerics.evaluation import vandermonde
from ..series.domains import Breaks, merge_breaks
from ..series.piece import Pieces

NODES = 24
# Those of the second discretisation, on which results are checked.
CHECKING_NODES = 29
_FIRST_PANELS = 4
# How far inside its panel the last Radau node is put, so that it sees that side of a jump.
_INSET = 1e-9


class Rule(NamedTuple):
    """n nodes in (0, 1): Gauss's, or with `lean` = ±1 Radau's, which reach the right or left end.

    Radau's damp the fast modes of a stiff initial value problem, where Gauss's preserve them.
    """

    n: int = NODES
    lean: int = 0

    @property
    def nodes(self) -> Array:
        return _tables(self)[0]

    @property
    def weights(self) -> Array:
        return _tables(self)[1]

    @property
    def to_coeffs(self) -> Array:
        """From values at the nodes to Chebyshev coefficients."""
        return _tables(self)[2]


@cache
def _tables(rule: Rule) -> tuple[Array, Array, Array]:
    t = legendre.leggauss(rule.n)[0]
    if rule.lean:
        t = legendre.legroots([0] * (rule.n - 1) + [-rule.lean, 1]).real.clip(
            _INSET - 1, 1 - _INSET
        )
    nodes = (t + 1) / 2
    to_coeffs = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, rule.n - 1))
    return nodes, calculus.integral(to_coeffs) / 2, to_coeffs


@cache
def series(rule: Rule, order: int, k: int) -> Array:
    """From the numbers of a panel to the Chebyshev coefficients of h^k times derivative k."""
    top = rule.to_coeffs
    for _ in range(order - k):
        top = calculus.antiderivative(top) / 2
    for _ in range(k - order):
        top = calculus.derivative(top) * 2
    taylor = np.zeros((len(top), order))
    for j in range(k, order):
        power = chebyshev.chebpow([0.5, 0.5], j - k, maxpower=order) / factorial(j - k)
        taylor[:, j] = resized(power, len(top))
    return np.hstack((taylor, top))


def basis(rule: Rule, order: int, k: int, s: Array) -> Array:
    """The same to values at the fractions s of the panel."""
    coeffs = series(rule, order, k)
    values = vandermonde(2 * s - 1, len(coeffs)) @ coeffs
    if k < order:
        values[s == 0] = np.arange(coeffs.shape[1]) == k
    return values


@cache
def at_nodes(rule: Rule, order: int, k: int, where: Rule) -> Array:
    if k == order and where == rule:
        return np.eye(order + rule.n)[order:]
    return basis(rule, order, k, where.nodes)


@cache
def at_ends(rule: Rule, order: int, k: int) -> Array:
    values = basis(rule, order, k, np.array([0.0, 1.0]))
    # Exactly, or the same rounding error would be made on every panel.
    values[1, k:order] = [1 / factorial(j) for j in range(order - k)]
    return values


class Mesh:
    """Panels between `ends`, and where on each the numbers of unknowns of these orders stand.

    A state is an array of shape (panels, width), or (columns, panels, width) for several.
    """

    def __init__(self, ends: Array, rule: Rule, orders: list[int]) -> None:
        self.ends, self.rule, self.orders = ends, rule, orders
        self.h = (ends[1:] - ends[:-1])[:, None]
        self.x = ends[:-1, None] + self.h * rule.nodes
        self.slots, self.width = [], 0
        for order in orders:
            self.slots.append(slice(self.width, self.width + order + rule.n))
            self.width += order + rule.n
        self.shape = len(self.h), self.width
        self._powers: dict[int, Array] = {}

    def per_width(self, k: int) -> Array:
        if k not in self._powers:
            self._powers[k] = self.h**-k
        return self._powers[k]

    def part(self, first: int, stop: int) -> "Mesh":
        return Mesh(self.ends[first : stop + 1], self.rule, self.orders)

    def values(self, state: Array, i: int, k: int = 0, where: Rule | None = None) -> Array:
        """Derivative k of unknown i at the nodes."""
        table = at_nodes(self.rule, self.orders[i], k, where or self.rule)
        values = state[..., self.slots[i]] @ table.T
        return values * self.per_width(k) if k else values

    def sizes(self, state: Array) -> Array:
        """The largest magnitude of each unknown, along the last axis."""
        sizes = [np.abs(self.values(state, i)).max(axis=(-2, -1)) for i in range(len(self.orders))]
        return np.array(sizes).T

    def nearest(self, x: float) -> int:
        return int(np.abs(self.ends - x).argmin())

    def locate(self, x: Array) -> tuple[Array, Array]:
        """The panel of each point, and the fraction of it."""
        panel = np.searchsorted(self.ends[1:-1], x, "right")
        return panel, ((x - self.ends[panel]) / self.h[panel, 0]).clip(0, 1)

    def sample(self, state: Array, i: int, k: int, panel: Array, s: Array) -> Array:
        """Derivative k of unknown i at the fractions s of the given panels."""
        coeffs = state[..., self.slots[i]] @ series(self.rule, self.orders[i], k).T / self.h**k
        parts = []
        for part in chunks(len(s), 2**14):
            table = vandermonde(2 * s[part] - 1, coeffs.shape[-1])
            parts.append(np.einsum("...pj,pj->...p", coeffs[..., panel[part], :], table))
        return np.concatenate(parts, axis=-1)

    def transferred(self, state: Array, source: "Mesh") -> Array:
        """A state of another mesh on this one."""
        new = np.empty(self.shape, state.dtype)
        if not (same := np.array_equal(self.ends, source.ends)):
            nodes, starts = source.locate(self.x.ravel()), source.locate(self.ends[:-1])
        for i, (slot, order) in enumerate(zip(self.slots, self.orders, strict=True)):
            part = new[:, slot]
            if same:
                part[:, :order] = state[:, source.slots[i]][:, :order]
                top = source.values(state, i, order, self.rule)
            else:
                for k in range(order):
                    part[:, k] = source.sample(state, i, k, *starts) * self.h[:, 0] ** k
                top = source.sample(state, i, order, *nodes).reshape(self.x.shape)
            part[:, order:] = top * self.h**order
        return new

    def tails(self, state: Array, i: int) -> Array:
        """The size of the last two coefficients of the highest derivative, in the panel's units."""
        top = state[..., self.slots[i]][..., self.orders[i] :]
        return np.abs(top @ self.rule.to_coeffs[-2:].T).max(axis=-1)

    def narrowest(self, length: float) -> Array:
        """The width below which each panel is not split, in a domain of this length."""
        reach = np.maximum(np.abs(self.ends[:-1]), np.abs(self.ends[1:]))
        return np.maximum(4096 * EPS * reach, 1e-36 * length)


def ends_for(breaks: Breaks, rows: Iterable[Pieces], share: float = NODES) -> Array:
    """Panel ends, with at most about `share` coefficients of these functions to each panel.

    Counts are powers of two, so that functions of similar lengths get the same mesh.
    """
    a, b = breaks[0], breaks[-1]
    needs = np.array([a, b])
    for row in rows:
        own = np.concatenate(
            [piece.points(2 ** int(piece.length / share).bit_length() + 1) for piece in row]
        )
        needs = np.union1d(needs, own)
    ends = np.array(merge_breaks(breaks, needs[1:-1].tolist()) if len(needs) > 2 else breaks)
    parts = np.ceil(np.diff(ends) / (b - a) * _FIRST_PANELS - 0.01).clip(1).astype(int)
    return divided(ends, parts)


def divided(ends: Array, parts: Array) -> Array:
    """Each panel in so many equal parts."""
    owner = np.repeat(np.arange(len(parts)), parts)
    fraction = (np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]) / parts[owner]
    return np.append(ends[owner] + np.diff(ends)[owner] * fraction, ends[-1])
