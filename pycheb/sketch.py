"""The loop of the randomized SVD, written once for matrices and for operators."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from .numerics import dense
from .numerics.arrays import Array

# A set of vectors side by side: an array or a Quasimatrix.
Block = TypeVar("Block")


class LinearMap(NamedTuple, Generic[Block]):
    """A map that is known only by its action on blocks, and the algebra of those blocks."""

    forward: Callable[[Block], Block]
    adjoint: Callable[[Block], Block]
    qr: Callable[[Block], tuple[Block, Array]]
    combine: Callable[[Block, Array], Block]


def randomized_svd(
    linear_map: LinearMap[Block], samples: Block, power_iters: int
) -> tuple[Block, Array, Block]:
    """U, s and V of the map projected on the span of its images of the samples."""
    forward, adjoint, qr, combine = linear_map
    basis, _ = qr(forward(samples))
    # Orthonormalising after every product keeps small directions, and nothing can overflow.
    for _ in range(power_iters):
        basis, _ = qr(forward(qr(adjoint(basis))[0]))
    cobasis, triangle = qr(adjoint(basis))
    u, s, vh = dense.svd(triangle.conj().T)
    return combine(basis, u), s, combine(cobasis, vh.conj().T)
