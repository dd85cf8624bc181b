"""The input that explains an output, by Tikhonov regularisation."""

import math

import numpy as np

from .. import arguments
from ..errors import InputError, InputTypeError
from ..functions import internal
from ..functions.internal import Block, Function
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..operators import spaces
from ..operators.noise import typical_degrees
from ..operators.outputs import as_cloud
from ..operators.spaces import Space

# Counting each fitted term as this many keeps cross-validation from its rare wild answers.
_CAUTION = 1.4


def solve(
    U: Block, s: Array, V: Block, offset: Function, u: object, noise: float | None
) -> Function | Block:
    """The regularised f with U diag(s) V* f + offset ≈ u."""
    if noise is not None and (noise := arguments.real_number(noise, "noise")) < 0:
        raise InputError(f"noise is a standard deviation, so it cannot be {noise}.")
    if isinstance(u, tuple | list) and u and all(map(callable, u)):
        u = internal.join([spaces.as_block(f, U.domain)[0] for f in u])
    if isinstance(u, tuple | list) and len(u) == 2:
        points, values = _measurements(u[0], u[1], U.domain)
        matrix, data, count = np.asarray(U(*points)) * s, values - offset(*points), len(values)
        return internal.combine(V, _regularised(matrix, data, 0.0, count, noise)[:, None])[:, 0]
    if isinstance(u, np.ndarray):
        raise InputTypeError("Values alone do not say where they are: pass (points, values).")
    block, single = spaces.as_block(u, U.domain)
    block = block - offset
    level = noise and noise * math.prod(math.sqrt(b - a) for a, b in spaces.sides(U.domain))
    columns = []
    for f in internal.columns(block):
        one = internal.join([f])
        rest = internal.reject(U, one)
        # The noise has about as many independent values as what cannot be explained has waves.
        count = max(math.prod(2 * d // 3 for d in typical_degrees(rest)), 2 * len(s))
        data = internal.inner(U, one)[:, 0]
        each = level and level / math.sqrt(count)
        columns.append(_regularised(np.diag(s), data, rest.norm(), count, each))
    inputs = internal.flagged(internal.combine(V, np.transpose(columns)), block.resolved)
    return inputs[:, 0] if single else inputs


def _measurements(points: object, values: object, space: Space) -> tuple[Array, Array]:
    dimension = len(spaces.sides(space))
    data = arguments.finite_array(values, "values", (1, 2, 3))
    data = data.ravel() if dimension == 1 and data.size == len(data) else data
    if dimension > 1 and isinstance(points, tuple | list) and all(np.ndim(x) == 1 for x in points):
        shape = tuple(map(len, points))  # the axes of a grid, perhaps with its values flat
        data = data.reshape(shape) if data.size == math.prod(shape) else data
    return as_cloud(points, data.shape, dimension), data.ravel()


def _regularised(matrix: Array, data: Array, rest: float, count: int, noise: float | None) -> Array:
    """The c that minimises ‖matrix c - data‖² + λ² ‖c‖².

    There are `count` observations in all. Those not in `data` have the norm `rest`, and no c can
    explain them. λ makes the residual in the range of the matrix as large as errors of deviation
    `noise` would, or of the deviation that `rest` shows if that is more. With no noise given, it
    minimises the error of generalised cross-validation.
    """
    u, s, vh = dense.svd(matrix)
    size = np.hypot(dense.frobenius(data), rest)
    if not (size and s.any()):
        return np.zeros(matrix.shape[1], np.result_type(matrix, data))
    seen, gains = dense.matmul(u.conj().T, data[:, None])[:, 0] / size, s / s[0]
    rest = np.hypot(dense.frobenius(data / size - u @ seen), rest / size)
    weights = np.geomspace(EPS, 10, 400)[:, None] ** 2
    kept = gains**2 / (gains**2 + weights)
    misfits = np.linalg.norm(seen * weights / (gains**2 + weights), axis=1)
    residuals, spare = np.hypot(misfits, rest), count - len(s)
    if noise == 0 or (noise is None and spare and residuals[0] < 100 * EPS):
        best = 0
    elif noise is None:
        freedom = count - min(_CAUTION, count / len(s)) * kept.sum(axis=1)
        best = int(np.argmin(np.where(freedom > 0, residuals / freedom.clip(EPS), np.inf)))
    else:
        deviation = max(noise / size, rest / math.sqrt(spare) if spare else 0)
        # The squared norm of m random errors is within two deviations of this.
        allowed = deviation * math.sqrt(len(s) + math.sqrt(8 * len(s)))
        best = max(int(np.sum(misfits <= allowed)) - 1, 0)
    return vh.conj().T @ (gains * seen / (gains**2 + weights[best])) * (size / s[0])
