"""White noise in bases that suit different meshes, and which of them suits given functions."""

from collections.abc import Sequence

import numpy as np

from ..functions import internal
from ..functions.internal import Block
from ..numerics.arrays import Array
from ..numerics.dense import frobenius, matmul
from ..numerics.points import chebyshev_points
from ..series.chebyshev import ChebyshevPiece
from .spaces import Space, from_coordinates


def typical_degrees(block: Block) -> list[int]:
    """For each variable, the Legendre degree below which nine tenths of the energy lies."""
    core = internal.legendre_core(block)
    energy = np.abs(core / (block.norm() or 1.0)) ** 2
    profiles = (np.moveaxis(energy, axis, 0) for axis in range(core.ndim - 1))
    totals = (np.cumsum(profile.sum(axis=tuple(range(1, core.ndim)))) for profile in profiles)
    return [int(np.searchsorted(total, 0.9)) if total[-1] else 0 for total in totals]


def periodic_axes(block: Block) -> list[bool]:
    """For each variable, whether the functions have about the same values at its two ends."""
    core, found = internal.legendre_core(block), []
    for axis, n in enumerate(core.shape[:-1]):
        at_end = np.moveaxis(core, axis, -1) * np.sqrt(np.arange(n) + 0.5)
        mean, jump = (frobenius(at_end[..., parity::2].sum(axis=-1)) for parity in (0, 1))
        found.append(4 * jump < mean)
    return found


def random_level(space: Space, terms: Sequence[int], count: int, rng: np.random.Generator) -> Block:
    """White noise in polynomials, but no larger on the boundary than inside.

    It would have a huge spike there, which a node of a mesh would pick up.
    """
    core = np.moveaxis(rng.standard_normal((count, *terms)), 0, -1)
    for axis, n in enumerate(terms):
        moved = np.moveaxis(core, axis, 0)
        for parity in (0, 1):
            spike = np.sqrt(np.arange(parity, n, 2) + 0.5)
            spike /= np.linalg.norm(spike)
            surplus = np.tensordot(spike, moved[parity::2], 1) * (1 - n**-0.5)
            moved[parity::2] -= np.multiply.outer(spike, surplus)
    return from_coordinates(space, core)


def random_waves(
    space: Space, terms: Sequence[int], count: int, rng: np.random.Generator, periodic: list[bool]
) -> Block:
    """White noise in the first cosines of each variable, or in its Fourier series if `periodic`."""
    return from_waves(space, np.moveaxis(rng.standard_normal((count, *terms)), 0, -1), periodic)


def from_waves(space: Space, core: Array, periodic: list[bool]) -> Block:
    """Functions from their coordinates in those orthonormal waves, one axis a variable."""
    for axis, n in enumerate(core.shape[:-1]):
        # Enough points to resolve the last wave.
        angles, j = np.pi / 2 * (chebyshev_points(2 * n + 32) + 1), np.arange(n)
        is_sine = j % 2 * periodic[axis]
        waves = np.cos(np.outer(angles, j + is_sine) - np.pi / 2 * is_sine)
        waves[:, 0] *= 0.5**0.5
        moved = np.moveaxis(core, axis, 0)
        piece = ChebyshevPiece.from_values(-1, 1, matmul(waves, moved.reshape(n, -1))).trimmed()
        moved = piece.coordinates(piece.length).reshape(-1, *moved.shape[1:])
        core = np.moveaxis(moved, 0, axis)
    return from_coordinates(space, core)
