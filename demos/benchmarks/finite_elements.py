"""What `rsvd(mass=)` adds to the solves, for the inverse Laplacian on an L-shape."""

import argparse
import time

import numpy as np
import skfem
from scipy.sparse.linalg import LinearOperator, splu
from skfem.models import laplace, mass
from timing import peak_megabytes

import pycheb as pc

LEAST_EIGENVALUE = 9.6397238


def l_shape(cells):
    """Three unit squares, each with this many cells along a side."""
    axis = np.linspace(-1, 1, 2 * cells + 1)
    square = skfem.MeshTri.init_tensor(axis, axis)
    return square.remove_elements(square.elements_satisfying(lambda x: (x > 0).all(axis=0)))


class InverseLaplacian(LinearOperator):
    """From nodal values of f to those of u, with u = 0 on the boundary. It times itself."""

    def __init__(self, basis):
        super().__init__(float, (basis.N, basis.N))
        self.mass, self.seconds = mass.assemble(basis), 0.0
        self._inner = basis.complement_dofs(basis.get_dofs())
        self._factors = splu(laplace.assemble(basis)[self._inner][:, self._inner].tocsc())

    def _solve(self, loads):
        u = np.zeros(loads.shape)
        u[self._inner] = self._factors.solve(loads[self._inner])
        return u

    def _timed(self, work):
        start, result = time.process_time(), work()
        self.seconds += time.process_time() - start
        return result

    def _matmat(self, f):
        return self._timed(lambda: self._solve(self.mass @ f))

    def _rmatmat(self, g):
        return self._timed(lambda: self.mass @ self._solve(g))


def report(name, basis, **options):
    A = InverseLaplacian(basis)
    start = time.process_time()
    for seed in range(3):
        s = pc.rsvd(A, mass=A.mass, rng=seed, **options)[1]
    ratio = (time.process_time() - start) / A.seconds
    peak = peak_megabytes(lambda: pc.rsvd(A, mass=A.mass, rng=0, **options))
    error = abs(s[0] * LEAST_EIGENVALUE - 1)
    print(f"{name}, {basis.N} nodes, {options}: {ratio:.2f} times the solves, ", end="")
    print(f"{peak:.0f} MB, rank {len(s)}, s[0] off by {error:.1e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small mesh")
    cells = 10 if parser.parse_args().quick else 182
    small = InverseLaplacian(skfem.Basis(l_shape(4), skfem.ElementTriP1()))
    pc.rsvd(small, 1, mass=small.mass)  # so that no compilation is timed
    report("P1", skfem.Basis(l_shape(cells), skfem.ElementTriP1()), k=20)
    report("P2", skfem.Basis(l_shape(cells // 2), skfem.ElementTriP2()), k=20)


if __name__ == "__main__":
    main()
