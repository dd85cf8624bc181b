"""A matrix as a map between spaces with mass matrices, in the terms of the sketch's loop.

No square root of a mass matrix is applied to A's vectors. An output is held as its nodal values u,
and an input f as its load M f, which is what the transpose gives and what Vh is made of. So
U diag(s) Vh owes nothing to the accuracy of M⁻¹. All are scaled to the unit diagonal of `Mass`.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..numerics import dense
from ..numerics.arrays import Array
from ..sketch import ARRAYS, Algebra, LinearMap
from .mass import Mass
from .products import Products

# Cholesky QR loses a factor of the condition number of the Gram matrix.
_WELL_CONDITIONED = 30


class Vectors(NamedTuple):
    """Outputs, or the loads of inputs. `known` is what `paired` gives, if that is at hand."""

    held: Array
    mass: Mass
    are_loads: bool = False
    known: Array | None = None

    def paired(self) -> Array:
        """The other factor of inner products: loads for outputs, and nodal values for inputs."""
        if self.known is not None:
            return self.known
        return (self.mass.inverse.solve if self.are_loads else self.mass.times)(self.held)


def _qr(block: Vectors) -> tuple[Vectors, Array]:
    """Cholesky QR in the mass's inner product, after Householder's if the columns need that."""
    held, first = block.held, np.eye(block.held.shape[1])
    if not _is_well_conditioned(held):
        held, first = ARRAYS.qr(held)
        block = block._replace(held=held, known=None)
    paired = block.paired()
    gram = ARRAYS.inner(held, paired)
    if block.are_loads:  # in this form the error of the solve enters squared
        gram = 2 * gram - ARRAYS.inner(paired, block.mass.times(paired))
    second = linalg.cholesky((gram + gram.conj().T) / 2, check_finite=False)
    inverse = linalg.solve_triangular(second, np.eye(len(second)), check_finite=False)
    return _combine(block._replace(known=paired), inverse), dense.matmul(second, first)


def _is_well_conditioned(block: Array) -> bool:
    """Whether the columns are nearly orthogonal, as power steps leave them, and safe to square."""
    with np.errstate(all="ignore"):
        gram = ARRAYS.inner(block, block)
    lengths = np.sqrt(gram.diagonal().real)
    if not ((lengths > 1e-100) & (lengths < 1e100)).all():
        return False
    values = dense.singular_values(gram / lengths / lengths[:, None])
    return bool(values[0] < _WELL_CONDITIONED * values[-1])


def _combine(block: Vectors, matrix: Array) -> Vectors:
    # By rows, which is how sparse products read them.
    known = None if block.known is None else dense.matmul(block.known, matrix)
    return block._replace(held=dense.matmul(block.held, matrix), known=known)


def _inner(basis: Vectors, block: Vectors) -> Array:
    return ARRAYS.inner(basis.held, block.paired())


def _reject(basis: Vectors, block: Vectors) -> Vectors:
    rest = block.held - dense.matmul(basis.held, _inner(basis, block))
    return block._replace(held=rest, known=None)


def _join(blocks: list[Vectors]) -> Vectors:
    known = np.hstack([block.paired() for block in blocks]) if blocks[0].are_loads else None
    return blocks[0]._replace(held=np.hstack([block.held for block in blocks]), known=known)


def _columns(block: Vectors, which: slice) -> Vectors:
    return block._replace(held=block.held[:, which], known=None)


class Weighted:
    """The operator that a matrix stands for."""

    def __init__(self, matrix: Products, outputs: Mass, inputs: Mass) -> None:
        self._matrix, self._outputs, self._inputs = matrix, outputs, inputs
        algebra = Algebra(_qr, _combine, _inner, _reject, _join, _columns)
        self.linear_map = LinearMap(self._forward, self._adjoint, algebra)

    def white(self, normals: Array) -> Array:
        """The nodal values of white noise in L2, whose covariance is M⁻¹."""
        return self._inputs.inverse.root(normals) / self._inputs.scales

    def block(self, nodal: Array) -> Vectors:
        """The inputs with these nodal values."""
        scaled = nodal * self._inputs.scales
        return Vectors(self._inputs.times(scaled), self._inputs, True, scaled)

    def array(self, block: Vectors) -> Array:
        """The nodal values of outputs, or the loads of inputs."""
        scales = block.mass.scales
        return self._matrix.cast(block.held * scales if block.are_loads else block.held / scales)

    def _forward(self, block: Vectors) -> Vectors:
        nodal = self._matrix.cast(block.paired() / self._inputs.scales)
        return Vectors(self._matrix.forward(nodal) * self._outputs.scales, self._outputs)

    def _adjoint(self, block: Vectors) -> Vectors:
        loads = self._matrix.cast(block.paired() * self._outputs.scales)
        return Vectors(self._matrix.adjoint(loads) / self._inputs.scales, self._inputs, True)
