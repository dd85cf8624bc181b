import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate

import pycheb as pc
from pycheb.green.kernel import Kernel

DOMAIN = (1.0, 3.0)


def below(x, y):
    return np.exp(1j * x - y) * (1 + x * y**2)


def above(x, y):
    return np.cos(2 * x + y) + 0.5j * x


def exact(x, y):
    return np.where(y <= x, below(x, y), above(x, y)) + np.sin(x) * (1j + np.abs(y - 2))


def wrapped(kernel, offset=None):
    figures = {"error_estimate": 1e-12, "prediction_error": 1e-13, "applications": 7}
    doubt = np.arange(1.0, 7).reshape(2, 3)
    return pc.green.GreensFunction(kernel, offset, resolved=True, uncertainty=doubt, **figures)


def quad(f, *points):
    options = {"points": points, "complex_func": True, "limit": 3000, "epsabs": 1e-13}
    return integrate.quad(f, *DOMAIN, **options)[0]


@pytest.fixture(scope="module", params=[(1, 3), (1, 1.3, 2.2, 3)])
def g(request):
    u = pc.chebfun(np.sin, DOMAIN)
    v = pc.chebfun(lambda y: 1j + np.abs(y - 2), (1, 2, 3))
    kernel = Kernel.project(below, above, request.param, 26).plus(u._pieces, v._pieces)
    return wrapped(kernel, pc.chebfun(np.exp, DOMAIN))


def test_values_slices_and_adjoint(g):
    x, y = np.linspace(1, 3, 21)[:, None], np.linspace(1, 3, 21)
    assert np.abs(g(x, y) - exact(x, y)).max() < 1e-11
    y = np.linspace(1.01, 2.98, 14)
    assert np.abs(g.H(x, y) - exact(y, x).conj()).max() < 1e-11
    for level in (1, 1.3, 1.77, 3):
        assert np.abs(g[level, :](y) - exact(level, y)).max() < 1e-11
        assert np.abs(g[:, level](y) - exact(y, level)).max() < 1e-11
    assert np.isscalar(g(1.5, 2.5))
    assert g([], []).shape == (0,)
    assert g.H.offset.norm() == 0


@pytest.mark.parametrize(
    ("f", "breaks"),
    [
        (np.exp, DOMAIN),
        (lambda y: np.sign(y - 1.5) + 1j * np.abs(y - 2.9), (1, 1.5, 2.9, 3)),
        (lambda y: np.sin(700 * y), DOMAIN),
    ],
)
def test_application(g, f, breaks):
    u = g @ pc.chebfun(f, breaks)
    for x in (1.1, 1.9, 2.95):
        assert abs(u(x) - quad(lambda y, x=x: exact(x, y) * f(y), x, 1.5, 2, 2.9)) < 1e-11


def test_blocks_callables_and_the_offset(g):
    block = g.solve(pc.Quasimatrix([np.cos, np.sin], DOMAIN))
    assert (block[:, 1] - g @ np.sin - pc.chebfun(np.exp, DOMAIN)).norm() < 1e-13
    assert max(g.check()) < 1e-13


def test_norm(g):
    t, w = np.polynomial.legendre.leggauss(20)
    x = np.append(1.5 + t / 2, 2.5 + t / 2)
    rows = [quad(lambda y, x=x: abs(exact(x, y)) ** 2, x, 2).real for x in x]
    assert g.norm() == pytest.approx(np.sqrt(np.tile(w, 2) / 2 @ rows), rel=1e-12)


@pytest.mark.parametrize("scale", [1, 1e-50, 1e50])
def test_svd_of_integration(scale):
    g = wrapped(Kernel.project(lambda x, y: 1.0, lambda x, y: 0.0, (0, scale / 3, scale), 2))
    U, s, Vh = g.svd(12)
    assert np.allclose(s / scale, 1 / (np.pi * (np.arange(12) + 0.5)), rtol=1e-12, atol=0)
    assert (g @ Vh.H - U * s).norm() < 1e-9 * scale
    assert np.allclose(U.H @ U, np.eye(12))


def test_pickles_and_files_keep_everything(g, tmp_path):
    pc.save(tmp_path / "g.npz", g)
    x = np.linspace(1, 3, 9)
    for copy in (pc.load(tmp_path / "g.npz"), pickle.loads(pickle.dumps(g))):
        assert np.array_equal(copy(x[:, None], x), g(x[:, None], x))
        assert np.array_equal(copy.offset(x), g.offset(x))
        assert np.array_equal(copy.uncertainty, g.uncertainty)
        assert (repr(copy), copy.prediction_error) == (repr(g), g.prediction_error)
        assert not copy.uncertainty.flags.writeable
    with pytest.raises(AttributeError):
        g.resolved = False


def test_plot(g):
    assert [ax.get_title() for ax in g.plot()] == ["|G(x, y)|", "offset", "likely error of G"]
    with pytest.raises(pc.InputTypeError, match="three Axes"):
        g.plot(pyplot.gca())
    pyplot.close("all")


def test_bad_arguments(g):
    with pytest.raises(pc.DomainError, match="y = 4"):
        g(2, 4)
    with pytest.raises(pc.DomainError, match="x = 0"):
        g[0, :]
    with pytest.raises(pc.InputError, match="broadcast"):
        g([1, 2], [1, 2, 3])
    with pytest.raises(pc.InputTypeError, match="Index"):
        g[1, 2]
    with pytest.raises(pc.DomainError, match="different intervals"):
        g @ pc.chebfun(np.sin)


def test_svd_with_a_low_rank_term_and_a_full_degree(g):
    U, s, Vh = g.svd(6)
    assert (g @ Vh.H - U * s).norm() < 1e-8 * s[0]
    assert (g.H @ U - Vh.H * s).norm() < 1e-8 * s[0]
    assert len(U.pieces) <= 4
