"""The approximant whose error has one size and alternating signs on a reference of points."""

from typing import NamedTuple

import numpy as np

from ..numerics import evaluation
from ..numerics.arrays import EPS, Array
from ..numerics.points import from_interval
from .forms import Quotient, Series

# The two sides of a jump are held this far apart, in radii. Then the equations stay regular
# with several jumps among them, and the level moves by less than the test of convergence sees.
_APART = 1e-13
_NEWTON_STEPS = 4


def level_polynomial(x: Array, f: Array, a: float, b: float) -> tuple[Series, float] | None:
    """The polynomial of degree len(x) - 2 with f - p = h, -h, h, ... at x, and h.

    Elimination leaves a small residual however badly the points are spread, which they are at
    jumps and for wiggly functions. An interpolation formula does not.
    """
    from scipy.linalg.lapack import dgesv

    t = from_interval(x, a, b)
    t[1:] += _APART * (np.diff(t) < _APART)
    matrix = np.array(evaluation.vandermonde(t, len(x)), order="F")
    matrix[:, -1] = (-1.0) ** np.arange(len(x))
    *_, solution, singular = dgesv(matrix, f, overwrite_a=True)
    if singular or not np.isfinite(solution).all():
        return None
    return Series(solution[:-1], a, b), float(solution[-1])


class _Wide(NamedTuple):
    """Numbers as mantissas and powers of two, for products of hundreds of small distances.

    Sums of logarithms would not overflow either, but they lose two digits.
    """

    mantissas: Array
    powers: Array

    @classmethod
    def of(cls, values: Array) -> "_Wide":
        return cls(*np.frexp(values))

    def at(self, index: Array) -> "_Wide":
        """Some columns."""
        return _Wide(self.mantissas[..., index], self.powers[..., index])

    def row_products(self) -> "_Wide":
        mantissas, powers = np.frexp(self.mantissas.prod(axis=1))
        return _Wide(mantissas, powers + self.powers.sum(axis=1))

    def times(self, other: "_Wide") -> "_Wide":
        return _Wide(self.mantissas * other.mantissas, self.powers + other.powers)

    def inverse(self) -> "_Wide":
        return _Wide(1 / self.mantissas, -self.powers)

    def inverse_root(self) -> "_Wide":
        """1 / sqrt of the magnitudes."""
        return _Wide(np.ldexp(np.abs(self.mantissas), self.powers % 2) ** -0.5, -(self.powers // 2))

    def logs(self) -> Array:
        return np.log2(np.abs(self.mantissas)) + self.powers


@np.errstate(all="ignore")
def level_rational(x: Array, f: Array, m: int, n: int) -> tuple[Quotient, float] | None:
    """Likewise p / q of type (m, n) on m + n + 2 points, if q can keep one sign there.

    With ω = 1 / Π (x_i - x_j), the sum Σ ω p s vanishes for every s of degree n. So
    Σ ω f q s = h Σ |ω| q s, a symmetric eigenproblem for y = sqrt|ω| q (Filip, Nakatsukasa,
    Trefethen and Beckermann, 2018).
    """
    if not (np.diff(x) > 0).all():
        return None
    signs = (-1.0) ** np.arange(len(x))
    gaps = _Wide.of(x[:, None] - x + np.eye(len(x)))
    root_omega = gaps.row_products().inverse_root()
    basis = _lagrange(gaps, root_omega, _leja(gaps, root_omega, n + 1))
    to_nodes = np.linalg.inv(np.linalg.qr(basis, mode="r"))
    Q = basis @ to_nodes
    levels, vectors = np.linalg.eigh(Q.T @ ((signs * f)[:, None] * Q))
    modes = basis @ (to_nodes @ vectors)
    # Orthogonality lets only one mode keep its sign. Rounding may flip its smallest entries.
    k = (np.abs(modes.sum(axis=0)) / np.abs(modes).sum(axis=0)).argmax()
    y, h = modes[:, k], levels[k]
    separations = np.where(np.arange(n + 1) == k, np.inf, levels - h)
    best: tuple[Quotient, float] | None = None
    least = np.inf
    # The eigenvector is accurate only beside its largest entry. Newton's method mends the rest.
    for _ in range(_NEWTON_STEPS):
        if not (np.isfinite(y).all() and y.all()):
            break
        wanted = f - h * signs
        r, values = _quotient(x, gaps, root_omega.times(_Wide.of(y).inverse()), wanted, m, n)
        if (size := np.abs(wanted - values).max()) < least and abs(np.sign(y).sum()) == len(y):
            best, least = (r, float(h)), size
        if least <= 4 * EPS * np.abs(f).max():
            break
        defect = modes.T @ (signs * (wanted - values) * y)
        y, h = y - modes @ (defect / separations), h + defect[k]
    return best


@np.errstate(all="ignore")
def through(x: Array, values: Array, q: Array, m: int, n: int) -> Quotient:
    """The function of type (m, n) that has these values at x, and whose denominator has q."""
    gaps = _Wide.of(x[:, None] - x + np.eye(len(x)))
    return _quotient(x, gaps, _Wide.of(q).inverse(), values, m, n)[0]


def _quotient(
    x: Array, gaps: _Wide, over_q: _Wide, wanted: Array, m: int, n: int
) -> tuple[Quotient, Array]:
    """The p / q that has the wanted values at m + 1 of the points, and its values at all."""
    nodes = _leja(gaps, over_q, max(m, n) + 1)
    values = _lagrange(gaps, over_q, nodes[: m + 1]) @ wanted[nodes[: m + 1]]
    nodes = np.sort(nodes)
    mantissas, powers = gaps.at(nodes).row_products().times(over_q).inverse().at(nodes)
    weights = np.ldexp(mantissas, powers - powers.max())
    return Quotient(x[nodes], values[nodes], weights, (m, n)), values


def _leja(gaps: _Wide, weight: _Wide, count: int) -> Array:
    """Indices of points, each where the weighted product of distances to the earlier is largest.

    The weighted Lagrange basis on them is well conditioned.
    """
    logs, score, chosen = gaps.logs(), weight.logs(), np.empty(count, int)
    for k in range(count):
        chosen[k] = j = score.argmax()
        score += logs[j]
        score[j] = -np.inf
    return chosen


def _lagrange(gaps: _Wide, weight: _Wide, nodes: Array) -> Array:
    """The matrix that takes a weighted polynomial from the nodes to all the points."""
    rows = gaps.at(nodes).row_products().times(weight)
    columns = gaps.at(nodes).times(rows.at(nodes)).inverse()
    matrix = np.ldexp(*columns.times(rows.at(np.arange(len(rows.powers))[:, None])))
    matrix[nodes] = np.eye(len(nodes))
    return matrix
