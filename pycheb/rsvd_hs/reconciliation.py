"""Holding what a solver's adjoint reports against what the solver itself was seen to do.

Orthonormalising magnifies the small errors of a solver's outputs, so the last functions of the
basis can be finer than its mesh. The adjoint mistakes them for coarse ones and answers far too
strongly, which tilts the leading singular functions. The samples' images show no such tilt.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..numerics import dense
from ..numerics.arrays import Array
from ..operators import spaces
from ..operators.spaces import Block

# All empirical. A term can tilt only towards one this many times smaller than itself.
_GAP = 2
# A tilt must stand this far above the median disagreement, which comes from rough samples.
_SIGNIFICANT = 5
# The samples must hold this much of a direction to say anything about it.
_VISIBLE = 1e-3
_CHECKS = 3


class Witness:
    """Applies the operator, and remembers each block and its images."""

    def __init__(self, forward: Callable[[Block], Block]) -> None:
        self._forward = forward
        self._seen: list[tuple[Block, Block, float]] = []
        self._mismatch = 0.0

    def forward(self, block: Block) -> Block:
        images = self._forward(block)
        self._seen.append((block, images, block.norm() / block.shape[1] ** 0.5 or 1.0))
        return images

    def reconcile(self, basis: Block, cobasis: Block, projected: Array) -> Array:
        """Mend basis* F cobasis, as the adjoint gave it. An exact operator's stays as it is."""
        inputs = np.hstack([spaces.inner(cobasis, x) / size for x, _, size in self._seen])
        images = np.hstack([spaces.inner(basis, y) / size for _, y, size in self._seen])
        # The images rank the basis from strong to weak, and v holds the answer to each in turn.
        u, s, _ = dense.svd(np.pad(images, ((0, 0), (0, max(len(images) - images.shape[1], 0)))))
        v = dense.qr(dense.matmul(projected.conj().T, u))[0]
        # Mix the samples so that the j-th has nothing of the first j - 1 columns of v.
        mixing, triangle = dense.qr(dense.matmul(inputs.conj().T, v))
        surplus = images - dense.matmul(projected, inputs)
        self._mismatch = dense.frobenius(surplus) / (dense.frobenius(images) or 1.0)
        surplus = dense.matmul(dense.matmul(u.conj().T, surplus), mixing)
        shares = triangle.diagonal().real
        count = int(np.cumprod(shares[: len(shares) // 2] > _VISIBLE * shares.max()).sum())
        noise = np.median(np.abs(surplus), axis=1, keepdims=True)
        tilts = surplus[:, :count]
        tilts = tilts * ((np.abs(tilts) > _SIGNIFICANT * noise) & (s[:count] > _GAP * s[:, None]))
        if not tilts.any():
            return projected
        change = linalg.solve_triangular(triangle[:count, :count], tilts.conj().T).conj().T
        return projected + dense.matmul(dense.matmul(u, change), v[:, :count].conj().T)

    def hidden_error(self, u: Block, s: Array, v: Block, tol: float) -> float:
        """The relative error of a result within the span of u, where probes do not look.

        That part rests on the adjoint. If the samples' images cast doubt on it, it is tested on
        mixtures of the leading half of v, which are smooth enough for the solver's mesh.
        """
        if self._mismatch <= tol / 4 or not len(s):
            return 0.0
        count = min(len(s), max(len(s) // 2, _CHECKS))
        mixing = dense.qr(np.random.default_rng(0).standard_normal((count, _CHECKS)))[0]
        found = spaces.inner(u, self._forward(v[:, :count]._combine(mixing)))
        misses = found - dense.matmul(np.eye(len(s), count) * s[:count], mixing)
        return dense.frobenius(misses) * (count / mixing.shape[1]) ** 0.5 / dense.frobenius(s)
