"""Learn the solution operator of -div(a grad u) = f on the unit square from scikit-fem."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

import pycheb as pc

SQUARE = ((0, 1), (0, 1))


def conductivity(x, y):
    return 1 + 9 * np.exp(-20 * ((x - 0.3) ** 2 + (y - 0.6) ** 2))


def source(x, y):
    return np.exp(-30 * ((x - 0.7) ** 2 + (y - 0.3) ** 2)) + x * y


def fem_solver(refinements):
    """Quadratic elements with zero boundary values: f -> (nodes, values)."""
    basis = skfem.Basis(skfem.MeshTri().refined(refinements), skfem.ElementTriP2())
    stiffness = skfem.BilinearForm(lambda u, v, w: conductivity(*w.x) * dot(grad(u), grad(v)))
    load = skfem.LinearForm(lambda v, w: w.f * v)
    inside = basis.complement_dofs(basis.get_dofs())
    factors = splu(stiffness.assemble(basis)[inside][:, inside].tocsc())
    x, y = np.asarray(basis.global_coordinates())

    def solve(f):
        u = basis.zeros()
        u[inside] = factors.solve(load.assemble(basis, f=f(x, y))[inside])
        return basis.doflocs, u

    return solve


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a coarse mesh and few samples")
    parser.add_argument("--output", default="poisson_fem.png", help="where the picture goes")
    options = parser.parse_args()

    F = pc.Operator(
        fem_solver(3 if options.quick else 5),
        domain=SQUARE,
        self_adjoint=True,
        tol=1e-2 if options.quick else 1e-4,
    )
    F.check()
    bridge = pc.gp.BrownianBridge(60, domain=(0, 1))
    prior, exact = pc.gp.TensorProduct(bridge, bridge, n=1000), F @ source
    rows = []
    print(f"{'solves':>7}{'operator error':>16}{'error for one source':>22}")
    for k in (5, 10) if options.quick else (5, 10, 20, 40, 80, 160):
        r = pc.rsvd_hs.learn(F, k, covariance=prior, rng=0)
        error = pc.rsvd_hs.estimate_error(F, r, rng=1)
        rows.append((r.applications, error, (r @ source - exact).norm() / exact.norm()))
        print("{:7}{:16.2e}{:22.2e}".format(*rows[-1]))

    figure, (errors, first, solution) = plt.subplots(1, 3, figsize=(13, 3.7), layout="constrained")
    solves, whole, single = np.transpose(rows)
    errors.loglog(solves, whole, "o-", label="operator (Hilbert-Schmidt)")
    errors.loglog(solves, single, "s-", label="solution for one source")
    errors.set(xlabel="solves", ylabel="relative error")
    errors.legend()
    r.U[:, 1].to_chebfun2().plot(first).set(title="Second singular function")
    (r @ source).to_chebfun2().plot(solution).set(title="The surrogate's solution")
    figure.savefig(options.output, dpi=90)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()
