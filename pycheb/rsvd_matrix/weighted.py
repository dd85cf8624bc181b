"""A matrix as a map between spaces with mass matrices, in the terms of the sketch's loop.

No square root of a mass matrix is applied to A's vectors. An output is held as its nodal values u,
and an image f under the adjoint as its load M f, which the transpose gives and Vh is made of.
So U diag(s) Vh owes nothing to the accuracy of M⁻¹. All are scaled to the unit diagonal of `Mass`.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..numerics import dense
from ..numerics.arrays import Array
from ..sketch import ARRAYS, Algebra, LinearMap
from .mass import Mass
from .products import Products

# Cholesky QR loses a factor of the condition number of the Gram matrix. Up to the first of these
# one pass will do, and up to the second two. Beyond that it takes Householder's.
_WELL_CONDITIONED, _FULL_RANK = 30, 1e6


class Vectors(NamedTuple):
    """Nodal values, or loads. `known` is what `paired` gives, if that is at hand."""

    held: Array
    mass: Mass
    are_loads: bool = False
    known: Array | None = None

    def paired(self) -> Array:
        """The other factor of inner products: the loads of nodal values, and the reverse."""
        if self.known is not None:
            return self.known
        return (self.mass.inverse.solve if self.are_loads else self.mass.times)(self.held)

    def nodal(self) -> Array:
        return self.paired() if self.are_loads else self.held


def _qr(block: Vectors) -> tuple[Vectors, Array]:
    """Cholesky QR in the mass's inner product, of columns that are first made well conditioned."""
    held, first = _conditioned(block.held)
    if first is not None:
        block = block._replace(held=held, known=None)
    paired = block.paired()
    other = held
    if block.are_loads and paired is not held:  # so the error of the solve enters squared
        other = held - block.mass.times(paired)
        other += held
    gram = ARRAYS.inner(other, paired)
    second = linalg.cholesky((gram + gram.conj().T) / 2, check_finite=False)
    known = None if paired is held else _divided(paired, second)
    block = block._replace(held=_divided(held, second), known=known)
    return block, second if first is None else dense.matmul(second, first)


def _conditioned(block: Array) -> tuple[Array, Array | None]:
    """Q and R with Q nearly orthogonal; or the block and None, if power steps have left it so."""
    product = linalg.get_blas_funcs("herk" if block.dtype.kind == "c" else "syrk", (block,))
    upper = product(1.0, block.T).conj()
    lengths = np.sqrt(upper.diagonal().real)
    if ((lengths > 1e-100) & (lengths < 1e100)).all():  # so that squaring lost nothing
        gram = upper + np.triu(upper, 1).conj().T
        values = dense.singular_values(gram / lengths / lengths[:, None])
        if values[0] < _WELL_CONDITIONED * values[-1]:
            return block, None
        if values[0] < _FULL_RANK * values[-1]:
            triangle = linalg.cholesky(gram, check_finite=False)
            return _divided(block, triangle), triangle
    return ARRAYS.qr(block)


def _divided(block: Array, triangle: Array) -> Array:
    """block @ inv(triangle), in place: on a large mesh a new array costs as much as the product."""
    inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)), check_finite=False)
    trmm = linalg.get_blas_funcs("trmm", (inverse, block))
    return trmm(1.0, inverse, block.T, trans_a=1, overwrite_b=True).T


def _combine(block: Vectors, matrix: Array) -> Vectors:
    return block._replace(held=dense.matmul(block.held, matrix), known=None)


def _inner(basis: Vectors, block: Vectors) -> Array:
    return ARRAYS.inner(basis.held, block.nodal() if basis.are_loads else block.paired())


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
        return Vectors(nodal * self._inputs.scales, self._inputs)

    def array(self, block: Vectors) -> Array:
        """The nodal values of outputs, or the loads of inputs."""
        scales = block.mass.scales
        return self._matrix.cast(block.held * scales if block.are_loads else block.held / scales)

    def _forward(self, block: Vectors) -> Vectors:
        nodal = self._matrix.cast(block.nodal() / self._inputs.scales)
        images = np.multiply(self._matrix.forward(nodal), self._outputs.scales, order="C")
        return Vectors(images, self._outputs)

    def _adjoint(self, block: Vectors) -> Vectors:
        loads = self._matrix.cast(block.paired() * self._outputs.scales)
        images = np.divide(self._matrix.adjoint(loads), self._inputs.scales, order="C")
        return Vectors(images, self._inputs, True)
