import numpy as np
import pytest
import skfem
from finite_elements import LEAST_EIGENVALUE, InverseLaplacian, l_shape

import pycheb as pc


def lattice(cells, dimension=2):
    return np.indices([cells + 1] * dimension).reshape(dimension, -1) * (2 / cells) - 1


def uniform(count, dimension=2, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (dimension, count))


def refined_at_the_origin(mesh):
    for level in range(7):
        centres = mesh.p[:, mesh.t].mean(axis=1)
        mesh = mesh.refined(np.flatnonzero(np.hypot(*centres) < 0.6**level))
    return mesh.p


def rings(radii, count):
    z = np.outer(radii, np.exp(2j * np.pi * np.arange(count) / count)).ravel()
    return np.array([z.real, z.imag])


def notched(points):
    return points[:, ~(points > 1e-9).all(axis=0)]


def one_on(points):
    box = [(-1, 1)] * len(points)
    return pc.Operator(lambda f: (points, f(points)), domain=box) @ (lambda *x: 1 + 0 * x[0])


@pytest.mark.parametrize(
    "points, volume, tol",
    [
        (notched(lattice(20)), 3, 0.01),
        (refined_at_the_origin(skfem.MeshTri.init_lshaped().refined(2)), 3, 0.01),
        (notched(uniform(3000)), 3, 0.03),
        (np.tile(notched(lattice(20)), 2), 3, 0.01),
        (skfem.MeshTri.init_circle(4).p, np.pi, 0.01),
        (rings(np.linspace(0.5, 1, 8), 70), 0.75 * np.pi, 0.01),
        (lattice(40)[:, abs(lattice(40)).max(axis=0) > 0.29], 4 - 0.36, 0.01),
        (notched(lattice(10, 3)), 7, 0.02),
        (skfem.MeshTet.init_ball(3).p, 4 * np.pi / 3, 0.04),
    ],
)
def test_holes_and_notches_count_as_zero(points, volume, tol):
    assert one_on(points).sum() == pytest.approx(volume, rel=tol)


@pytest.mark.parametrize(
    "points",
    [
        *(uniform(count, seed=seed) for count in (30, 300, 3000) for seed in range(3)),
        uniform(1000, 3),
        np.c_[uniform(100), 0.05 * uniform(2000, seed=1)],
        np.c_[uniform(300), lattice(1)],
        np.c_[lattice(4), lattice(40) / 4],
        np.c_[lattice(30), lattice(30) / 10 - 0.294],
        np.array([uniform(2000)[0], np.round(4 * uniform(2000)[1]) / 4]),
        (2 * ((lattice(30) + 1) / 2) ** 4 - 1)[:, 1:],
        (lattice(9, 3) ** 3)[:, 1:],
        refined_at_the_origin(skfem.MeshTri.init_tensor(*[np.linspace(-1, 1, 5)] * 2)),
    ],
)
def test_coarse_parts_and_chance_gaps_are_no_holes(points):
    assert (one_on(points) - (lambda *x: 1 + 0 * x[0])).norm() < 1e-10


def test_a_hole_in_a_long_channel():
    points = np.indices((201, 21)).reshape(2, -1) / 20
    points = points[:, np.hypot(points[0] - 2, points[1] - 0.5) > 0.3]
    F = pc.Operator(lambda f: (points, 1e-50j * f(points)), domain=((0, 10), (0, 1)))
    assert 10 - (F @ (lambda x, y: 1 + 0 * x)).sum() / 1e-50j == pytest.approx(0.3, abs=0.03)


def test_the_l_shape_is_learned():
    basis = skfem.Basis(l_shape(16), skfem.ElementTriP1())
    A, x = InverseLaplacian(basis), basis.doflocs
    F = pc.Operator(lambda f: (x, A @ f(x)), domain=[(-1, 1)] * 2, self_adjoint=True, tol=1e-2)
    r = pc.rsvd_hs.learn(F, 30, power_iters=1, rng=0)
    assert r.s[0] * LEAST_EIGENVALUE == pytest.approx(1, abs=0.015)
    u, exact = r @ (lambda x, y: 2 + x * y), A @ (2 + x[0] * x[1])
    assert np.linalg.norm(u(x) - exact) < 0.02 * np.linalg.norm(exact)
    assert abs(u(0.5, 0.5)) < 1e-3 * exact.max()
