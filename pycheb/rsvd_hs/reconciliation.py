"""Choosing between a solver's answer and its adjoint's, where both speak of the same number.

A solver on a mesh misreads an input that is too fine for it. The entry (i, j) of the core is known
from the adjoint's answer to the i-th function of the basis, and from the solver's answer to the
j-th of the cobasis. Misreading the first errs by a share of σ_j, and the second by a share of σ_i.
Weak functions are also the fine ones, so below the diagonal the solver is the better witness.
"""

from collections.abc import Callable

import numpy as np

from ..functions import internal
from ..functions.internal import Block
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..sketch import Factors


class Witness:
    """Applies the operator, and remembers each block and its images.

    If the solver seems to be affine, `on_suspicion` is called with about its norm.
    """

    def __init__(
        self, forward: Callable[[Block], Block], on_suspicion: Callable[[float], object]
    ) -> None:
        self._forward, self._on_suspicion = forward, on_suspicion
        self._inputs: list[Block] = []
        self._images: list[Block] = []
        self._sizes: list[float] = []

    def forward(self, block: Block) -> Block:
        images, size = self._forward(block), block.norm() / block.shape[1] ** 0.5 or 1.0
        self._sizes += [size] * block.shape[1]
        self._inputs = [internal.join([*self._inputs, block / size])]
        self._images = [internal.join([*self._images, images / size])]
        return images

    def reconcile(self, factors: Factors[Block]) -> Array:
        """Mend the core that the adjoint gave. An exact operator's stays as it is."""
        (basis, core, cobasis), (samples,) = factors, self._inputs
        inputs, images = internal.inner(cobasis, samples), internal.inner(basis, self._images[0])
        surplus = images - dense.matmul(core, inputs)
        if _is_offset(surplus * self._sizes, images * self._sizes):
            self._on_suspicion(dense.frobenius(core))
        # The images rank the basis from strong to weak, and v holds the answer to each in turn.
        u, strengths, _ = dense.svd(images)
        v, upper = dense.qr(dense.matmul(core.conj().T, u))
        # Mix the samples so that the j-th is as near v[:, j] as can be, with none of those before.
        mixing, shares = dense.qr(dense.matmul(inputs.conj().T, v))
        surplus = dense.matmul(dense.matmul(u.conj().T, surplus), mixing)
        gram = dense.matmul(internal.inner(samples, samples), mixing)
        with np.errstate(all="ignore"):
            cosines = np.abs(shares.diagonal()) ** 2 / (mixing.conj() * gram).sum(axis=0).real
            # The share of each mixture that is something else, all of which may have been misread.
            strays = np.sqrt((1 - cosines).clip(0))
            changes = np.zeros_like(surplus)
            for j in reversed(range(len(shares))):
                rest = surplus[j + 1 :, j] - changes[j + 1 :] @ shares[j].conj()
                change, claimed = rest / shares[j, j].conj(), upper[j, j + 1 :].conj()
                unexplained = np.abs(rest) > strengths[j + 1 :] * strays[j]
                # Misreading adds to a small entry, and cannot be expected to cancel a large one.
                lessens = np.abs(claimed + change) < np.abs(claimed)
                changes[j + 1 :, j] = np.where(unexplained & lessens, change, 0)
        return core + dense.matmul(dense.matmul(u, changes), v.conj().T)


def _is_offset(surplus: Array, images: Array) -> bool:
    """Whether the two disagree, and mostly by a constant in each row and one in each column.

    An output that does not depend on the input leaves that mark. A solve must confirm it.
    """
    rest = surplus - surplus.mean(axis=0)
    rest, size = rest - rest.mean(axis=1, keepdims=True), dense.frobenius(surplus)
    is_plain = size > EPS**0.5 * dense.frobenius(images)
    return is_plain and min(surplus.shape) > 2 and dense.frobenius(rest) < size / 5
