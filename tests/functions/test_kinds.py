"""Every kind of function against every operation.

Each kind is built beside a twin: the same function as ordinary Chebyshev pieces. An operation
must give the same numbers for both, unless the kind lists it as refused.
"""

import pickle
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc


class Kind(NamedTuple):
    formula: object
    domain: tuple
    options: dict
    refused: tuple = ()
    twin: dict = {}  # noqa: RUF012


KINDS = {
    "periodic": Kind(lambda x: np.exp(np.sin(np.pi * x + 1)), (0, 2), {"periodic": True}),
    "periodic wave": Kind(lambda x: 1.5 + np.cos(8 * np.pi * x + 1), (0, 2), {"periodic": True}),
    # With a tolerance, a bounded singular end is held on a graded mesh.
    "singular": Kind(
        lambda x: 0.3 + np.sqrt(x * (2 - x)) * np.exp(x / 3),
        (0, 2),
        {},
        ("coefficients",),
        {"tol": 1e-15},
    ),
}
X = np.array([0.1, 0.77, 1.3, 1.9])


def x_of(f):
    return pc.chebfun("x", f.domain)


def kernel(f):
    return pc.chebfun2(lambda x, y: np.exp(x - x * y / 2), (f.domain, f.domain))


def block(f):
    return pc.Quasimatrix([1, f, f * f])


def saved(obj):
    pc.save("kind.npz", obj)
    return pc.load("kind.npz")


def multiplier(f):
    return pc.Operator(lambda u: f * u.sum() + (f @ u), domain=f.domain, self_adjoint=True)


def rough_kernel(x, y):
    return np.exp(-abs(x - y)) * (1 + y)


OPERATIONS = {
    "arithmetic": lambda f: (2 - f) * f / (1 + f) ** 2,
    "with x": lambda f: x_of(f) * f + x_of(f),
    "with pieces": lambda f: abs(x_of(f) - 0.5) / f,
    "ufuncs": lambda f: np.log(f) + np.arctan2(f, 2) + np.exp(1j * f),
    "switches": lambda f: abs(f - 1) + np.floor(f) + np.maximum(f, x_of(f)),
    "composition": lambda f: pc.chebfun(np.cos, (0, 3))(f) + f(x_of(f) / 2),
    "calculus": lambda f: f.diff() + f.cumsum() + f.sum(),
    "restrict": lambda f: f.restrict(0.05, 1.95),
    "roots": lambda f: (f - 1).roots(),
    "extrema": lambda f: [f.max(), f.min(), f(f.argmax())],
    "norms": lambda f: [f.norm(p) for p in (1, 2, 3, np.inf)] + [f.inner(x_of(f))],
    "coefficients": lambda f: [f.coeffs[:9], f.legcoeffs(9), f.to_numpy().coef[:9]],
    "polyfit": lambda f: f.polyfit(5),
    "simplify": lambda f: f.simplify(),
    "conv": lambda f: f.conv(f),
    "inverse": lambda f: f.cumsum().inverse(),
    "plot": lambda f: np.round(f.plot().lines[-1].get_xydata()[[0, -1]], 12),
    "qr": lambda f: block(f).qr()[0],
    "qr, mixed": lambda f: pc.Quasimatrix([f, "x", abs(x_of(f) - 1)]).qr()[1],
    "svd": lambda f: block(f).svd()[1],
    "lstsq": lambda f: block(f).lstsq(np.exp),
    "pickle": lambda f: pickle.loads(pickle.dumps(f)),
    "file": lambda f: saved(f.diff()),
    "file of rows": lambda f: saved(block(f).T).T,
    "outer product": lambda f: saved(f @ f.T + kernel(f))(X, X[::-1]),
    "kernel times": lambda f: kernel(f) @ f,
    "times kernel": lambda f: (block(f).T @ kernel(f)).T,
    "along a path": lambda f: kernel(f)(f / 2, x_of(f)),
    "of a Chebfun2": lambda f: f(kernel(f) / 100)(X, X),
    "integral operator": lambda f: pc.IntegralOperator(rough_kernel, f.domain) @ f,
    "Green's operator": lambda f: pc.GreensOperator([-f, 0, 20 + f], f.domain) @ f,
    "learn": lambda f: saved(pc.rsvd_hs.learn(multiplier(f), 2, rng=0)) @ f,
    "Chebop": lambda f: pc.Chebop(lambda x, u: u.diff(2) - f * u, f.domain, bc="dirichlet").solve(
        f
    ),
    "Chebop applied": lambda f: pc.Chebop(lambda x, u: u.diff() + x * u, f.domain)(f),
    "Chebop inverse": lambda f: pc.Chebop(lambda x, u: u.diff() + u, f.domain, lbc=0).inverse() @ f,
    "covariance": lambda f: saved(pc.gp.Mercer([3, 2, 1], block(f))).eigenvalues,
    "samples": lambda f: pc.gp.Mercer([3, 2, 1], block(f)).sample(2, rng=0),
}


def numbers(result):
    return result(X) if callable(result) else np.asarray(result)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", KINDS)
def test_a_kind_agrees_with_its_twin_or_is_refused(name, operation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula, domain, options, refused, twin = KINDS[name]
    f, apply = pc.chebfun(formula, domain, **options), OPERATIONS[operation]
    if operation in refused:
        with pytest.raises(pc.PychebError):
            apply(f)
        return
    expected = numbers(apply(pc.chebfun(formula, domain, **twin)))
    assert_allclose(numbers(apply(f)), expected, rtol=0, atol=1e-11 * np.abs(expected).max())


ON_A_RECTANGLE = {"outer product", "along a path", "of a Chebfun2"}
NO_SERIES = {"coefficients", "conv", "Green's operator", *ON_A_RECTANGLE}
NO_OPERATORS = {"kernel times", "times kernel", "integral operator", "learn", "Chebop inverse"}
WITH_A_CONSTANT = {"qr", "qr, mixed", "svd", "lstsq", "covariance", "samples"}
# No twin holds these. What they give is checked against closed forms in tests/series.
UNBOUNDED = {
    "pole": (lambda x: 0.9 * x**-0.2, (0, 2), {"switches", "composition", *NO_SERIES}),
    "tail": (
        lambda x: 2 / (1 + x * x),
        (0, np.inf),
        {"polyfit", "inverse", *NO_SERIES, *NO_OPERATORS, *WITH_A_CONSTANT},
    ),
}


@pytest.mark.parametrize(
    "operation", [o for o in OPERATIONS if o not in ("Chebop", "Chebop applied", "plot", "ufuncs")]
)
@pytest.mark.parametrize("name", UNBOUNDED)
def test_an_unbounded_kind_gives_numbers_or_is_refused(name, operation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula, domain, refused = UNBOUNDED[name]
    f, apply = pc.chebfun(formula, domain), OPERATIONS[operation]
    if operation in refused:
        with pytest.raises(pc.PychebError):
            apply(f)
    else:
        assert not np.isnan(numbers(apply(f))).any()
