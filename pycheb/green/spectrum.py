"""The leading singular values and functions of a kernel."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from ..errors import warn
from ..numerics import dense
from ..numerics.arrays import Array
from ..series import integration, piecewise
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import merge_breaks
from ..sketch import ARRAYS, LinearMap, randomized_svd
from .kernel import LONGEST, Kernel

MAX_TERMS = 300
_ROUNDS, _POWER_STEPS = 4, 6
# The residual to reach, relative to the norm. Singular values have about its square as error.
_SETTLED = 1e-9


class _Space:
    """Univariate polynomials for about `waves` half waves, held as orthonormal coordinates."""

    def __init__(self, kernel: Kernel, waves: int) -> None:
        factors = [piece for factor in kernel.low_rank or () for piece in factor]
        breaks = merge_breaks(kernel.breaks, (piece.a for piece in factors))
        self._like: list[ChebyshevPiece] = []
        self.lengths: list[int] = []
        for a, b in pairwise(breaks):
            own = max([kernel.terms, *(p.length for p in factors if p.a < a / 2 + b / 2 < p.b)])
            length = own + 16 + math.ceil(waves * (b - a) / (breaks[-1] - breaks[0]))
            ends = np.linspace(a, b, math.ceil(length / LONGEST) + 1).tolist()
            self._like += [ChebyshevPiece(*part, np.zeros((1, 1))) for part in pairwise(ends)]
            self.lengths += [min(length, LONGEST)] * (len(ends) - 1)

    def functions(self, coordinates: Array) -> ChebyshevPieces:
        return integration.from_coordinates(tuple(self._like), coordinates, self.lengths)

    def apply(self, kernel: Kernel, coordinates: Array) -> Array:
        """Projected back, so that power steps do not raise the degree."""
        images = kernel.apply(self.functions(coordinates))
        parts = [tuple(p for p in images if q.a <= p.a / 2 + p.b / 2 < q.b) for q in self._like]
        return np.vstack(list(map(integration.legendre_coordinates, parts, self.lengths)))


def leading(
    kernel: Kernel, k: int, rng: np.random.Generator
) -> tuple[ChebyshevPieces, Array, ChebyshevPieces, bool]:
    """U, s, V, and whether they settled.

    Singular values that fall slowly need both power steps and spare samples. The samples and the
    degree are doubled until G V = U s holds.
    """
    for doublings in range(_ROUNDS if k <= 100 else 2):
        count = (3 * k + 12) * 2**doublings
        space = _Space(kernel, count)
        linear_map = LinearMap(partial(space.apply, kernel), partial(space.apply, kernel.H), ARRAYS)
        samples = rng.standard_normal((sum(space.lengths), count))
        left, s, right = randomized_svd(linear_map, samples, _POWER_STEPS, k)
        u, v = space.functions(left), space.functions(right)
        pairs = zip(*piecewise.align(kernel.apply(v), space.functions(left * s)), strict=True)
        residual = integration.l2_norm(tuple(image.plus(due.negated()) for image, due in pairs))
        if residual <= _SETTLED * dense.frobenius(s):
            return u, s, v, True
    warn(
        f"The singular functions did not settle: G V - U s is {residual / s[0]:.1e} of the norm. "
        "The singular values hardly fall, as for a kernel close to the identity. Ask for more."
    )
    return u, s, v, False
