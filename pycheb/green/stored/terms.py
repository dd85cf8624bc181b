"""The terms that a fitted kernel may have, and what each adds to the outputs."""

from functools import lru_cache

import numpy as np

from ...numerics.arrays import Array, resized
from ...series.domains import Breaks
from .. import triangles
from ..kernel import Kernel
from . import evidence
from .moments import Moments
from .samples import panels_of

_LOWER, _UPPER = 0, 1
_LOCAL = 6


class Terms:
    """The orthonormal terms (j, k) of `Kernel`, of total degree below n, on the unit square.

    A row x in panel i is cut into segments: 0 and 1 are the parts of that panel below and above x,
    and 2 + l is any other panel l. A cell is a panel of x with a segment. Of a symmetric kernel
    only the cells below the diagonal have terms, and each stands for its mirror image too.

    The last segment is the point y = x, whose terms add d(x) f(x) to an output. No kernel does
    that, but the error of a mesh does, and the other terms would be spoilt by imitating it.
    """

    def __init__(self, breaks: Breaks, n: int, symmetric: bool, local: bool) -> None:
        self.breaks, self.n, self.symmetric = breaks, n, symmetric
        self.widths = np.diff(breaks) / (breaks[-1] - breaks[0])
        p = len(self.widths)
        cells = [
            (i, segment)
            for i in range(p)
            for segment in range(2 + (i if symmetric else p))
            if segment != 2 + i and not (symmetric and segment == _UPPER)
        ]
        j, k = np.nonzero(np.add.outer(np.arange(n), np.arange(n)) < n)
        table = [np.broadcast_arrays(c, *cell, j, k) for c, cell in enumerate(cells)]
        table += [
            np.broadcast_arrays(len(cells), i, 2 + p, np.arange(_LOCAL * local), 0)
            for i in range(p)
        ]
        self.cell, self.panel, self.segment, self.j, self.k = np.hstack(table)
        self._cells = len(cells)
        self.degree, self.local = self.j + self.k, self.segment == 2 + p

    def prior(self) -> evidence.Prior:
        """A size and a decay for all cells, from which each cell may depart."""
        own = np.eye(self._cells + 1)[self.cell]
        shared = np.column_stack((np.ones(len(own)), evidence.decays(self.degree)))
        shared[self.local] = 0
        features = np.hstack((shared, own, own * self.degree[:, None]))
        others = self._cells
        spreads = np.array([10, *[np.inf] * 3, *[3] * others, 30, *[0.1] * others, 3])
        start = np.zeros(len(spreads))
        start[[1, 2, 4 + others, -1]] = 1, 0.1, -5, -1
        return evidence.Prior(features, start, spreads)

    def arrays(self, chosen: Array, coeffs: Array) -> Array:
        """Coefficients of the chosen terms, as (panel, segment, j, k)."""
        p, n = len(self.widths), self.degree[chosen].max() + 1
        full = np.zeros((p, 3 + p, n, n), coeffs.dtype)
        full[self.panel[chosen], self.segment[chosen], self.j[chosen], self.k[chosen]] = coeffs
        if self.symmetric:
            full[:, 2:-1] += full[:, 2:-1].transpose(1, 0, 3, 2).copy()
            for degree in range(n):
                k, mirror = (
                    np.arange(degree + 1),
                    _mirrors(self.n)[degree, : degree + 1, : degree + 1],
                )
                full[:, _UPPER, degree - k, k] = full[:, _LOWER, degree - k, k] @ mirror.T
        return full

    def kernel(self, chosen: Array, coeffs: Array) -> Kernel:
        full = self.arrays(chosen, coeffs)
        return Kernel(
            self.breaks, full[:, 2:-1].transpose(0, 2, 1, 3), full[:, _LOWER], full[:, _UPPER]
        )


class Rows:
    """The outputs at points x as linear functions of the coefficients."""

    def __init__(self, terms: Terms, x: Array, moments: Moments) -> None:
        self.terms, self.moments = terms, moments
        self.panel = panels_of(x, terms.breaks)
        starts, widths = np.array(terms.breaks)[self.panel], np.diff(terms.breaks)[self.panel]
        s, own = ((x - starts) / widths).clip(0, 1), terms.widths[self.panel, None, None]
        self._radial = [_radial(z, terms.n) / own for z in (s, 1 - s)]
        self._along = triangles.legendre(s, terms.n)[:, None] / np.sqrt(own * terms.widths[:, None])

    def _factors(self, row: int) -> Array:
        """(segment, j, k): the factor in x of each term, at this row."""
        across = np.repeat(self._along[row, :, :, None], self.terms.n, axis=2)
        point = across[self.panel[row]] * np.sqrt(self.terms.widths[self.panel[row]])
        return np.concatenate(([part[row] for part in self._radial], across, [point]))

    def seen(self, row: int) -> Array:
        """(segment, k, pair): the moments of this row."""
        point = resized(self.moments.values[[row]], self.terms.n)
        return np.concatenate((self.moments.sides[:, row], self.moments.panels, [point]))

    def series(self, row: int, chosen: Array) -> tuple[Array, Array]:
        """The flat (segment, k) that the terms use in a row, by k, and the matrix to them."""
        terms, panel, factors, n = self.terms, self.panel[row], self._factors(row), self.terms.n
        i, segment, j, k = (z[chosen] for z in (terms.panel, terms.segment, terms.j, terms.k))
        matrix = np.zeros((len(factors), n, len(chosen)))
        at = np.flatnonzero(i == panel)
        matrix[segment[at], k[at], at] = factors[segment[at], j[at], k[at]]
        if terms.symmetric:
            at = np.flatnonzero(segment == 2 + panel)
            matrix[2 + i[at], j[at], at] = factors[2 + i[at], k[at], j[at]]
            at = np.flatnonzero((i == panel) & (segment == _LOWER))
            degrees, ks = (j + k)[at], np.arange(n)[:, None]
            matrix[_UPPER][:, at] = (
                _mirrors(n)[degrees, ks, k[at]] * factors[_UPPER, degrees - ks, ks]
            )
        ks, segments = np.nonzero(matrix.any(axis=2).T)
        return segments * n + ks, matrix[segments, ks]

    def outputs(self, chosen: Array, coeffs: Array) -> Array:
        """(row, pair): what the kernel makes of the inputs."""
        full = self.terms.arrays(chosen, coeffs)
        n, values = full.shape[-1], []
        for row, panel in enumerate(self.panel):
            series = (self._factors(row)[:, :n, :n] * full[panel]).sum(axis=1)
            values.append(np.einsum("sk,skp->p", series, self.seen(row)[:, :n]))
        return np.array(values)


def _radial(s: Array, n: int) -> Array:
    """(point, j, k): the factor in s of each term on a triangle."""
    table = triangles.analysis(n) @ triangles.radial_table(n).reshape(n, -1)
    return (triangles.legendre(s, n) @ table).reshape(-1, n, n)


@lru_cache(maxsize=2)
def _mirrors(n: int) -> Array:
    """[d, k', k]: the part of the upper term (d - k', k') in the mirror image of (d - k, k).

    A reflection keeps the total degree, so one projection serves all terms of one k.
    """
    s, t = triangles.nodes(n)
    mirrors, (degrees, ks) = np.zeros((n, n, n)), np.tril_indices(n)
    for k in range(n):
        coeffs = np.zeros((n, n))
        coeffs[: n - k, k] = 1
        values = triangles.evaluate(
            triangles.as_table(coeffs), (1 - t).ravel(), np.repeat(1 - s, n, 0)
        )
        mirrors[degrees, ks, k] = triangles.project(values.reshape(n, n))[degrees - ks, ks]
    return mirrors * (np.arange(n) <= np.arange(n)[:, None, None])
