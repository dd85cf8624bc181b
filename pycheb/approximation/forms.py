"""The two forms of an approximant: a Chebyshev series, and a barycentric quotient."""

from dataclasses import dataclass

import numpy as np

from ..numerics import evaluation
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.points import from_interval, to_interval

_ENTRIES = 2**16  # of a Cauchy matrix at a time, so that it stays in the cache
_POLISHING_STEPS = 200


@dataclass(frozen=True, eq=False)
class Series:
    """A polynomial, by its Chebyshev coefficients on [a, b]."""

    coeffs: Array
    a: float
    b: float

    @property
    def type(self) -> tuple[int, int]:
        return len(self.coeffs) - 1, 0

    @np.errstate(all="ignore")
    def __call__(self, x: Array) -> Array:
        t = from_interval(x, self.a, self.b)
        if t.dtype.kind == "c":
            return np.polynomial.chebyshev.chebval(t, self.coeffs)
        return evaluation.evaluate(self.coeffs[:, None], t)[:, 0]

    def poles(self) -> Array:
        return np.empty(0, complex)

    def residues(self) -> Array:
        return np.empty(0, complex)

    def roots(self) -> Array:
        t = np.polynomial.chebyshev.chebroots(self.coeffs).astype(complex)
        return np.sort(to_interval(t, self.a, self.b))


@dataclass(frozen=True, eq=False)
class Quotient:
    """Σ w f / (x - z) over Σ w / (x - z), for nodes z, values f and weights w.

    `type` bounds the degrees of its numerator and its denominator as polynomials.
    """

    nodes: Array
    values: Array
    weights: Array
    type: tuple[int, int]

    @np.errstate(all="ignore")
    def __call__(self, x: Array) -> Array:
        result = np.empty(len(x), np.result_type(x, self.nodes, self.values, self.weights))
        for part in chunks(len(x), _ENTRIES // len(self.nodes)):
            result[part] = self.cardinals(x[part]) @ self.values
        return result

    @np.errstate(all="ignore")
    def cardinals(self, x: Array) -> Array:
        """The matrix that takes the values at the nodes to those at x."""
        terms = self.weights / (x[:, None] - self.nodes)
        sums = terms.sum(axis=1)
        for i in np.flatnonzero(~np.isfinite(sums) & np.isfinite(x)):
            terms[i], sums[i] = 0, 1
            terms[i, np.abs(x[i] - self.nodes).argmin()] = 1
        terms[infinite := np.isinf(x)], sums[infinite] = self.weights, self.weights.sum()
        # On a pole the sum is zero only to rounding.
        for i in np.flatnonzero(sums == 0):
            sums[i] = EPS * np.abs(terms[i]).max()
        terms /= sums[:, None]
        return terms

    def poles(self) -> Array:
        return _zeros(self.nodes, self.weights, self.type[1])

    def roots(self) -> Array:
        return _zeros(self.nodes, self.weights * self.values, self.type[0])

    @np.errstate(all="ignore")
    def residues(self) -> Array:
        poles = self.poles()
        nodes, weights = _reduced(self.nodes, self.weights, self.type[1])
        dropped = np.setdiff1d(self.nodes[self.weights != 0], nodes)
        # The reduced sum does not cancel at a distant pole, as the whole one does.
        factors = (nodes[0] - dropped) / (poles[:, None] - dropped)
        scale = weights[0] / self.weights[self.nodes == nodes[0]][0]
        gaps = poles[:, None] - nodes
        slopes = -(weights / gaps / gaps).sum(axis=1) * factors.prod(axis=1) / scale
        residues = (self.weights / (poles[:, None] - self.nodes)) @ self.values / slopes
        return np.where(np.isfinite(residues), residues, 0)  # a pole on a node has cancelled


Form = Series | Quotient


def _reduced(nodes: Array, weights: Array, degree: int) -> tuple[Array, Array]:
    """The sum Σ w / (x - z) on the fewest nodes that hold its numerator, of at most `degree`."""
    nodes, weights = nodes[weights != 0], weights[weights != 0]
    while len(nodes) > 1 and (
        len(nodes) > degree + 1 or abs(weights.sum()) <= 4 * EPS * np.abs(weights).sum()
    ):
        # The weights sum to zero, so the others determine the largest to full accuracy.
        j = np.abs(weights).argmax()
        nodes, weights = np.delete(nodes, j), np.delete(weights * (nodes - nodes[j]), j)
        weights = weights / np.abs(weights).max()
    return nodes, weights


def _zeros(nodes: Array, weights: Array, degree: int) -> Array:
    """The zeros of the polynomial Π (x - z) Σ w / (x - z), sorted."""
    if not weights.any():
        return np.empty(0, complex)
    on_nodes = nodes[weights == 0][:degree]
    nodes, weights = _reduced(nodes, weights / np.abs(weights).max(), degree - len(on_nodes))
    if len(nodes) == 1:
        return np.sort(on_nodes.astype(complex))
    zeros = _polished(_guesses(nodes, weights), nodes, weights)
    if np.result_type(nodes, weights).kind == "f":
        # Each zero has a conjugate, which for a real one is itself.
        partners = np.abs(zeros[:, None] - zeros.conj()).argmin(axis=1)
        mutual = partners[partners] == np.arange(len(zeros))
        zeros = np.where(mutual, zeros / 2 + zeros[partners].conj() / 2, zeros.real)
    return np.sort(np.r_[zeros, on_nodes])


def _guesses(nodes: Array, weights: Array) -> Array:
    """Eigenvalues; or, if the nodes cluster more tightly than those resolve, points among them."""
    from scipy.linalg import eigvals

    ordered = np.sort(nodes)
    gaps = np.diff(ordered)
    if np.abs(gaps).min() < EPS * np.abs(gaps).max():
        return ordered[:-1] + gaps * (0.5 + 0.5j * (-1) ** np.arange(len(gaps)))
    centre = nodes.mean()
    radius = np.abs(nodes - centre).max()
    arrow = np.diag(np.r_[0, (nodes - centre) / radius]).astype(np.result_type(nodes, weights))
    arrow[1:, 0] = np.sqrt(np.abs(weights))
    arrow[0, 1:] = weights / arrow[1:, 0]
    found = eigvals(arrow, np.diag(np.r_[0.0, np.ones(len(nodes))]))
    found = found[np.argsort(np.abs(found))[: len(nodes) - 1]]
    return centre + radius * found[np.isfinite(found)]


@np.errstate(all="ignore")
def _polished(zeros: Array, nodes: Array, weights: Array) -> Array:
    """Aberth's iteration. Eigenvalues alone lose the zeros that cluster at a singularity."""
    reach = np.abs(zeros[:, None] - nodes).min(axis=1) + EPS * np.abs(zeros)
    # Off the axis and out of symmetry, so that two real zeros can become a pair, and back.
    zeros = zeros + 1e-3 * reach * np.exp(1j * np.arange(1, len(zeros) + 1))
    moving = np.arange(len(zeros))
    for _ in range(_POLISHING_STEPS):
        cauchy = 1 / (zeros[moving, None] - nodes)
        terms = cauchy * weights
        sums = terms.sum(axis=1)
        others = zeros[moving, None] - zeros
        others[others == 0] = np.inf
        pull = cauchy.sum(axis=1) - (terms / sums[:, None] * cauchy).sum(axis=1)
        steps = 1 / (pull - (1 / others).sum(axis=1))
        zeros[moving] -= np.where(np.isfinite(steps), steps, 0)
        unsettled = np.abs(sums) > 4 * EPS * np.abs(terms).sum(axis=1)
        moving = moving[unsettled & (np.abs(steps) > EPS * np.abs(zeros[moving]))]
        if not len(moving):
            break
    return zeros


def on_interval(poles: Array, a: float, b: float) -> Array:
    """Which poles lie on [a, b], as far as floating point can tell."""
    flat = np.abs(poles.imag) <= EPS * np.abs(poles.real)
    return flat & (a <= poles.real) & (poles.real <= b)


def near(poles: Array) -> Array:
    """Real points that resolve the peak which each pole raises on the axis."""
    return (
        poles.real[:, None] + poles.imag[:, None] * np.array([-2, -1, -0.4, 0, 0.4, 1, 2])
    ).ravel()
