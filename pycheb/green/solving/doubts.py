"""The errors that no input can show: what is finer than all of them, and a mesh's own bias."""

import math

import numpy as np

from ...numerics import dense
from ...numerics.arrays import Array
from ..kernel import Kernel
from .equation import leading_coefficient
from .model import Model

# A local term below this is the rounding of the solver.
_ROUNDING = 1e-13


def unseen_share(model: Model, level: int) -> float:
    """The part of the kernel's squared norm that lies beyond a level, by its diagonal's jumps."""
    (value, slope), frequency = model.jumps, math.pi * level
    return (value**2 / frequency + slope**2 / frequency**3 / 3) / math.pi / model.size**2


def has_local_term(model: Model) -> bool:
    return model.local_size > _ROUNDING * model.size


def thin_layer(model: Model, cell: float) -> float:
    """The relative norm of a layer on the diagonal that would act as the local term c f(x) does.

    Such a layer multiplies by c up to the frequency at which the kernel itself does no more. A
    kink on a mesh of known cells needs no layer to explain its c.
    """
    if not has_local_term(model):
        return 0.0
    c, (value, slope) = model.local_size, model.jumps
    frequency = max(value / c, math.sqrt(slope / c) if c > slope * cell**2 / 2 else 0)
    return c * math.sqrt(max(frequency / math.pi, model.pairs.level)) / model.size


def apparent_cell(model: Model) -> float:
    """The h that explains the local term: the trapezium rule misses h² / 12 of a kink."""
    if model.equation and model.equation.order == 2:
        is_plausible = _ROUNDING < model.equation.local < 0.01
        return math.sqrt(12 * model.equation.local) if is_plausible else 0.0
    c, (value, slope) = model.local_size, model.jumps
    if not has_local_term(model) or value**2 >= c * slope or 100 * c > slope:
        return 0.0
    return math.sqrt(12 * c / slope)


def mesh_points(cell: float) -> Array:
    """Where `mesh_bias` looks. Noise would swamp differences on a grid finer than the mesh."""
    n = int(np.clip(1 / cell, 16, 200))
    return (np.arange(n) + 0.5) / n


def mesh_bias(kernel: Kernel, model: Model, x: Array, cells: Array) -> float:
    """The norm of the error in the kernel of a second-order scheme whose cells at x are given.

    A scheme for a u'' + ... = f solves, all but exactly, an equation with h² a u'''' / 12 added.
    So no misfit shows its error, which is h² / 12 times G_xx + G_yy + ∫ G_yy a G_xx. The last term
    is large near a resonance. The trapezium rule also leaves a point source h² G_y / 12 in the half
    cell at each end, which polynomial rows take up.
    """
    n, values, weights = len(x), kernel(x[:, None], x), cells**2 / 12
    smooth = np.abs(x[:, None] - model.breaks).min(axis=1) > 1 / n
    in_x, in_y = _curvature(values.T, smooth).T, _curvature(values, smooth)
    leading = weights * leading_coefficient(model.pairs, model.breaks, x)
    terms = in_x * weights[:, None], in_y * weights, dense.matmul(in_y * leading, in_x) / n
    slopes = (values[:, [1, -1]] - values[:, [0, -2]]) * n * (model.equation is None)
    sources = dense.frobenius(slopes * cells[[0, -1]] ** 1.5) * math.sqrt(2 / n) / 12
    return sum(map(dense.frobenius, terms)) / n + sources


def _curvature(values: Array, smooth: Array) -> Array:
    """Second differences along the rows. Those across the diagonal give way to their neighbours."""
    n, i = len(values), np.arange(1, len(values) - 2)
    second = np.pad(np.diff(values, 2), ((0, 0), (1, 1))) * n**2 * smooth
    second[i, i], second[i, i + 1] = second[i, i - 1], second[i, i + 2]
    second[[0, -2], [1, -2]] = 0
    return second
