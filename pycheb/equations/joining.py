"""From panels to Chebyshev pieces, as few as serve, whose derivatives are accurate."""

from itertools import pairwise

import numpy as np

from ..numerics import calculus
from ..numerics.arrays import EPS, Array, column_sizes, resized
from ..numerics.chopping import cutoff, envelope, plateau, trim
from ..numerics.points import chebyshev_points
from ..numerics.transforms import fast_size, values_to_coeffs
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import Breaks
from .panels import Mesh, series

# A piece may differ from its panels by this, relative to the function, besides the rounding of x.
_AGREEMENT = 4e-14
# Panels are joined if one piece needs at most so many coefficients, or no more than they hold.
_SHORT = 380


def joined(
    mesh: Mesh, states: Array, i: int, breaks: Breaks, tol: float | Array = 0.0
) -> ChebyshevPieces:
    """Unknown i of several states, as the columns of pieces that never cross a breakpoint.

    `tol` is the relative error that the states are known to have, and that need not be kept.
    """
    values = mesh.values(states, i)
    scale = np.abs(values).max(axis=(1, 2))
    slopes = np.abs(mesh.values(states, i, 1) * mesh.x).max(axis=2)
    cuts = sorted({mesh.nearest(x) for x in breaks} | {0, len(mesh.h)})
    pending, pieces = list(pairwise(cuts))[::-1], []
    while pending:
        first, stop = pending.pop()
        a, b = float(mesh.ends[first]), float(mesh.ends[stop])
        if stop - first == 1:
            pieces.append(ChebyshevPiece(a, b, _of_panel(mesh, states, i, first, scale)))
            continue
        allowed = (_AGREEMENT + tol) * scale + 4 * EPS * slopes[:, first:stop].max(axis=1)
        held = (stop - first) * mesh.rule.n
        sizes = [held // 2] if held > 2 * _SHORT else [min(held + 32, _SHORT)]
        for size in [*sizes, max(held, _SHORT) * 4 // 3]:
            coeffs = _fitted(mesh, states, i, first, stop, fast_size(size), scale, allowed)
            if coeffs is not None:
                piece = ChebyshevPiece(a, b, coeffs)
                expected = values[:, first:stop].reshape(len(states), -1).T
                if (column_sizes(piece(mesh.x[first:stop].ravel()) - expected) <= allowed).all():
                    pieces.append(piece)
                    break
        else:
            middle = (first + stop) // 2
            pending += [(middle, stop), (first, middle)]
    return tuple(pieces)


def _of_panel(mesh: Mesh, states: Array, i: int, panel: int, scale: Array) -> Array:
    order, numbers = mesh.orders[i], states[:, panel, mesh.slots[i]].T
    top = series(mesh.rule, order, order) @ numbers
    length = len(trim(top, column_sizes(top) if order else scale, noise=4 * EPS)) + order
    return (series(mesh.rule, order, 0) @ numbers)[:length]


def _fitted(
    mesh: Mesh, states: Array, i: int, first: int, stop: int, n: int, scale: Array, allowed: Array
) -> Array | None:
    """The series on a run of panels from n samples, or None if it does not end within them."""
    offsets = mesh.ends[first : stop + 1] - mesh.ends[first]
    radius, order = offsets[-1] / 2, mesh.orders[i]
    x = radius * (chebyshev_points(n) + 1)
    panel = np.searchsorted(offsets[1:-1], x, "right")
    s = ((x - offsets[panel]) / mesh.h[first + panel, 0]).clip(0, 1)
    part, states = mesh.part(first, stop), states[:, first:stop]
    coeffs = values_to_coeffs(part.sample(states, i, 0, panel, s).T)
    noise = column_sizes(coeffs[3 * n // 4 :])
    if (4 * noise > allowed).any():
        return None
    coeffs = _chopped(coeffs, scale)
    if not order:
        return coeffs
    # Derivatives magnify the rounding errors of high coefficients. Those of the integrated highest
    # derivative are far smaller there, so they are taken wherever the two agree to rounding.
    top = values_to_coeffs(part.sample(states, i, order, panel, s).T)
    top = _chopped(top, column_sizes(top))
    for _ in range(order):
        top = calculus.antiderivative(top) * radius
    coeffs, top = (resized(c, max(len(coeffs), len(top))) for c in (coeffs, top))
    blend = np.where(np.abs(coeffs - top) <= 4 * noise + 2 * EPS * scale, top, coeffs)
    blend[:order] = coeffs[:order]
    # What is below rounding in every derivative is dropped.
    weights = np.maximum(np.arange(len(blend)) ** 2.0 / max(2 * order - 1, 1), 1) ** order
    return blend[: cutoff(envelope(blend * weights[:, None], scale), EPS, EPS)]


def _chopped(coeffs: Array, scale: Array) -> Array:
    magnitudes = envelope(coeffs, scale)
    return coeffs[: cutoff(magnitudes, 2 * plateau(magnitudes)[0], EPS / 2)]
