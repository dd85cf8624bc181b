"""An integral operator in the orthonormal Legendre basis, for a kernel rough on its diagonal.

Each integral is split at the diagonal, and its rule is graded towards both ends, so a kink or a
power of |x - y| costs no accuracy.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .arrays import Array, chunks
from .chopping import local_length
from .dense import matmul
from .jacobi import gauss_legendre, orthonormal_jacobi
from .jit import jit

# Maps two arrays of one shape, with entries in [-1, 1], to the kernel's values.
Kernel = Callable[[Array, Array], Array]

# The degree that the rules allow for the kernel itself, and their panels. Both are empirical.
_KERNEL_DEGREE = 320
_PANEL_EDGES = 2e-3 / 8.0 ** np.arange(9)
_LANES = 64


def graded_rule(degree: int) -> tuple[Array, Array]:
    """Points and weights on [-1, 1] for a polynomial times a function singular at the ends."""
    edges = [-1.0, *(_PANEL_EDGES[::-1] - 1), *(1 - _PANEL_EDGES), 1.0]
    points, weights = [], []
    for index, (a, b) in enumerate(pairwise(edges)):
        depth = abs(index - len(_PANEL_EDGES))
        t, w = gauss_legendre(local_length(degree + _KERNEL_DEGREE, a, b) // 2 + 10 - depth)
        points.append((a + b) / 2 + (b - a) / 2 * t)
        weights.append((b - a) / 2 * w)
    return np.concatenate(points), np.concatenate(weights)


@jit
def _add_moments(y: Array, weighted: Array, out: Array) -> None:
    """out[j, i] += the sum over q of weighted[q, i] P_j(y[q, i]). Each i is a vector lane."""
    current, before = np.empty(y.shape[1]), np.empty(y.shape[1])
    for q in range(len(y)):
        t = y[q]
        for i in range(len(t)):
            current[i], before[i] = weighted[q, i], 0.0
        for j in range(len(out)):
            row, back = out[j], j / (j + 1)
            for i in range(len(t)):
                value = current[i]
                row[i] += value
                product = t[i] * value
                current[i], before[i] = product + back * (product - before[i]), value


def partial_images(kernel: Kernel, x: Array, end: float, n: int, degree: int) -> Array:
    """The (len(x), n) integrals of K(x, y) p_j(y) over the y between x and an end of [-1, 1]."""
    t, w = graded_rule(degree)
    blocks = []
    for lanes in chunks(len(x), _LANES):
        half = (end - x[lanes]) / 2
        y = (x[lanes] + np.outer(1 + t, half)).clip(-1, 1)
        weighted = kernel(np.broadcast_to(x[lanes], y.shape), y) * np.outer(w, np.abs(half))
        if is_complex := weighted.dtype.kind == "c":
            y, weighted = y.repeat(2, axis=1), np.ascontiguousarray(weighted).view(float)
        moments = np.zeros((n, y.shape[1]))
        _add_moments(y, np.ascontiguousarray(weighted), moments)
        blocks.append(moments.view(complex) if is_complex else moments)
    return np.hstack(blocks).T * np.sqrt(np.arange(n) + 0.5)


def hermitian_matrix(kernel: Kernel, n: int) -> Array:
    """The n x n integrals of p_i(x) K(x, y) p_j(y), from the kernel's values where y < x."""
    x, w = graded_rule(2 * n)
    lower = matmul(orthonormal_jacobi(x, n, 0, 0, w).T, partial_images(kernel, x, -1, n, n))
    return lower + lower.conj().T
