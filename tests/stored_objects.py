"""One object of every kind that can be saved, and what a user can see of each."""

import numpy as np

import pycheb as pc
from pycheb import gp
from pycheb.operators import spaces

DOMAIN = (0, 2)


def kernel():
    return pc.chebfun2(lambda x, y: np.exp(1j * x * y) + x, (DOMAIN, (-1, 0, 3)), tol=1e-8)


def columns():
    return pc.Quasimatrix([1, np.exp, lambda x: 1j * abs(x - 1)], DOMAIN)


def product(n=12):
    return gp.TensorProduct(gp.BrownianBridge(4, DOMAIN), gp.Jacobi(0, 2, [1, 0.5, 0.7]), n=n)


def in_three_variables():
    cube = ((0.0, 1.0), (0.0, 2.0), (-1.0, 1.0))
    return spaces.as_block(lambda x, y, z: x * y**2 + 1j * z, cube)[0]


def learned_on_a_box():
    F = pc.Operator(lambda f: 2 * f, domain=product().domain, self_adjoint=True)
    return pc.rsvd_hs.learn(F, 3, covariance=product(), rng=0)


def gaussian():
    return pc.chebfun2(lambda x, y: np.exp(-((x - y) ** 2)))


BUILDERS = {
    "chebfun": lambda: pc.chebfun([np.sin, lambda x: 1j * x], (0, 0.1, 2)),
    "unresolved": lambda: pc.Chebfun._from_pieces(pc.chebfun(np.exp)._pieces, resolved=False),
    "quasimatrix": columns,
    "orthonormal": lambda: columns().qr()[0],
    "no_columns": lambda: columns()[:, :0],
    "rows": lambda: columns().H,
    "chebfun2": kernel,
    "zero_chebfun2": lambda: pc.chebfun2(0),
    "box_function": lambda: product().sample(1, rng=0)[:, 0],
    "box_quasimatrix": lambda: product().sample(3, rng=0).qr()[0],
    "box_rows": lambda: in_three_variables().H,
    "squared_exponential": lambda: gp.SquaredExponential(0.3, DOMAIN),
    "periodic": lambda: gp.Periodic(0.7, 1.1, DOMAIN),
    "matern": lambda: gp.Matern(1.5, 0.4, 8, DOMAIN),
    "brownian_bridge": lambda: gp.BrownianBridge(7, DOMAIN),
    "jacobi": lambda: gp.Jacobi(2, 4, [0.1, 1, 0, 0.5], DOMAIN),
    "mercer": lambda: gp.Mercer([1, 2, 3], columns()),
    "orthonormal_mercer": lambda: gp.Mercer([1, 0, 3], columns().qr()[0]),
    "factored": lambda: gp.Covariance(gaussian()),
    "truncated": lambda: gp.Covariance(gaussian(), n=3),
    "tensor_product": product,
    "matrix": lambda: gp.MatrixCovariance(np.array([[2, 1j, 0], [-1j, 2, 0], [0, 0, 0]])),
    "bridge_at_points": lambda: gp.BrownianBridge(domain=DOMAIN).on_grid([1.5, 0, 0.2, 0.2]),
    "learned": lambda: pc.rsvd_hs.learn(kernel(), tol=1e-2, rng=0),
    "learned_zero": lambda: pc.rsvd_hs.learn(pc.chebfun2(0), 2, rng=0),
    "learned_on_a_box": learned_on_a_box,
}


def observed(obj):
    """Arrays of numbers that show all of an object."""
    if isinstance(obj, pc.rsvd_hs.LearnedOperator):
        counts = [obj.applications, -1 if obj.error_estimate is None else obj.error_estimate]
        return [obj.s, counts, *observed(obj.U), *observed(obj.Vh)]
    if isinstance(obj, gp.MatrixCovariance):
        return [obj.factor, obj.eigenvalues]
    sides = np.reshape(obj.domain, (-1, 2))
    points = [np.linspace(a, b, 9)[1:-1] for a, b in sides]
    if not hasattr(obj, "sample"):
        return [sides, obj(*points), [getattr(obj, "resolved", True)]]
    p, q = (points, points) if len(points) > 1 else (points[0], points[0][:, None])
    return [sides, obj(p, q), obj.eigenvalues, [obj.omitted_variance]]
