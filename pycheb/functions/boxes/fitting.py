"""Fitting a function on a box with products of Legendre polynomials, to a tolerance in L2."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from ...errors import SingularityError, warn
from ...numerics import dense, tensors
from ...numerics.arrays import EPS, Array
from ...numerics.points import off_grid_points, to_interval
from ...series.chebyshev import ChebyshevPiece
from .expansion import Box, Expansion

# Maps the points along each axis to the values on their tensor grid.
OnGrid = Callable[[Sequence[Array]], Array]

MAX_SIDE, MAX_POINTS = 1024, 2**22
_FIRST_SIDE = {2: 32, 3: 16}
_SURVEY_SIDE = {2: 61, 3: 19}


def fit(sample: OnGrid, box: Box, tol: float) -> tuple[Expansion, bool]:
    """One function, and whether it is resolved; if it is not, a warning says so."""
    side = _SURVEY_SIDE[len(box)]
    survey_axes = [to_interval(off_grid_points(side, i / 3), *box[i]) for i in range(len(box))]
    survey = _finite(sample, survey_axes)
    root_volume = math.prod(math.sqrt(b - a) for a, b in box)
    stretch = max(max(-a, b) / (b - a) for a, b in box)
    sizes = np.full(len(box), _FIRST_SIDE[len(box)])
    while True:
        whole = _interpolant(sample, box, sizes.tolist())
        surveyed = dense.frobenius(survey) * root_volume / survey.size**0.5
        norm = max(dense.frobenius(whole.core), surveyed) or 1.0
        tails = [_tails(whole.core / norm, axis) for axis in range(len(box))]
        # Rounding x leaves noise in proportion to the degree.
        goal = max(tol / 2, EPS * (16 + sizes.max() * stretch))
        rests = np.array([tail[3 * n // 4] for tail, n in zip(tails, sizes, strict=True)])
        floors = np.maximum(2 * np.minimum(rests, goal), max(tol / 4, EPS))
        cuts = [max(int((tail > f).sum()), 1) for tail, f in zip(tails, floors, strict=True)]
        result = Expansion(box, tensors.reshaped(whole.core, cuts).copy())
        misfit = dense.frobenius(result.on_grid(survey_axes)[..., 0] - survey)
        error = max(misfit * root_volume / survey.size**0.5 / norm, rests.max())
        if rests.max() <= goal and error <= 6 * goal:
            return result, True
        sizes = np.where((rests > goal) | (rests.max() <= goal), 2 * sizes, sizes)
        if sizes.max() > MAX_SIDE or sizes.prod() > MAX_POINTS:
            warn(
                f"A function on the box {box} is not resolved by {whole.core.shape[:-1]} "
                f"coefficients: the relative error is about {error:.0e}. If it comes from a mesh "
                "or is not smooth, give Operator a tol."
            )
            return result, False


def _finite(sample: OnGrid, axes: Sequence[Array]) -> Array:
    with np.errstate(all="ignore"):
        values = sample(axes)
    if not (finite := np.isfinite(values)).all():
        index = np.argwhere(~finite)[0]
        point = ", ".join(f"{x[i]:.6g}" for x, i in zip(axes, index, strict=True))
        raise SingularityError(f"The function is NaN or infinite at ({point}), inside its box.")
    return values


def _interpolant(sample: OnGrid, box: Box, sizes: list[int]) -> Expansion:
    # The roots of T_n keep off the boundary, where a mesh's interpolant may be undefined.
    roots = [-np.cos((np.arange(n) + 0.5) * (np.pi / n)) for n in sizes]
    values = _finite(sample, [to_interval(t, *side) for t, side in zip(roots, box, strict=True)])
    changes = []
    for n, side in zip(sizes, box, strict=True):
        to_coeffs = fft.dct(np.eye(n)[::-1], axis=0) / n
        to_coeffs[0] /= 2
        changes.append(ChebyshevPiece(*side, to_coeffs).coordinates(n))
    return Expansion(box, tensors.transformed(values[..., None], changes))


def _tails(core: Array, axis: int) -> Array:
    """For each j, the norm of the terms whose degree along the axis is j or more."""
    energies = (np.abs(np.moveaxis(core, axis, 0)) ** 2).reshape(core.shape[axis], -1).sum(axis=1)
    return np.sqrt(np.cumsum(energies[::-1]))[::-1]
