import numpy as np
import pytest
from numpy import polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

import pycheb as pc

RNG = np.random.default_rng(0)
X, Y = np.sort(RNG.uniform(2, 5, 12)), RNG.normal(size=12)
SPLINES = {
    "cubic": interpolate.CubicSpline(X, Y),
    "complex": interpolate.CubicSpline(X, Y * np.exp(1j * X)),
    "columns": interpolate.CubicSpline(X, [Y, X], axis=1),
    "far": interpolate.CubicSpline(1e9 + X, Y),
    "pchip": interpolate.PchipInterpolator(X, Y),
    "akima": interpolate.Akima1DInterpolator(X, Y),
    "descending": interpolate.PPoly(RNG.normal(size=(3, 11)), X[::-1]),
    "repeated knots": interpolate.PPoly.from_spline(interpolate.splrep(X, Y)),
    "bernstein": interpolate.BPoly(RNG.normal(size=(9, 11)), X),
    "steps": interpolate.make_interp_spline(X, Y, k=0),
    "degree 7": interpolate.make_interp_spline(X, np.c_[Y, X], k=7),
    "unclamped": interpolate.BSpline([0, 1, 2, 3, 3, 3, 4, 6, 7, 9], Y, 2),
    "smoothing": interpolate.UnivariateSpline(X, Y, k=4, s=2),
    "integral": interpolate.InterpolatedUnivariateSpline(X, Y).antiderivative(),
    "fit": polynomial.Polynomial.fit(X, Y, 5),
    "chebyshev": polynomial.Chebyshev(Y, (1, 4)),
    "reversed": polynomial.Chebyshev(Y, (4, 1)),
    "laguerre": polynomial.Laguerre(Y, (1, 4)),
    "poly1d": np.poly1d([1, 2, 3]),
    "constant": polynomial.Legendre([2]),
}


@pytest.mark.parametrize("name", SPLINES)
def test_the_values_are_the_spline_s(name):
    f = pc.Chebfun.from_scipy(spline := SPLINES[name])
    t = np.random.default_rng(1).uniform(*f.domain, 200)
    values = spline(t).T if name == "columns" else spline(t)
    assert isinstance(f, pc.Quasimatrix) == (values.ndim == 2)
    # Any Chebfun rounds x to the spacing of numbers in its domain.
    assert_allclose(f(t), values, atol=(1e-5 if name == "far" else 1e-13) * abs(values).max())


def test_knots_are_breakpoints_and_nothing_is_fitted():
    f = pc.Chebfun.from_scipy(far := SPLINES["far"])
    assert_array_equal(f.breakpoints, far.x)
    assert f.length == 4 * 11
    assert_allclose(f.sum(), far.integrate(*f.domain), rtol=1e-13)
    assert_array_equal(pc.Chebfun.from_scipy(SPLINES["chebyshev"]).coeffs, Y)
    assert_array_equal(pc.Chebfun.from_scipy(SPLINES["unclamped"]).breakpoints, [2, 3, 4, 6])


def test_refusals():
    with pytest.raises(pc.InputTypeError, match=r"BSpline\(\*tck\)"):
        pc.Chebfun.from_scipy(interpolate.splrep(X, Y))
    with pytest.raises(pc.InputError, match="NaN"):
        pc.Chebfun.from_scipy(interpolate.PPoly([[np.nan]], [0, 1]))
    with pytest.raises(pc.InputError, match="shape"):
        pc.Chebfun.from_scipy(interpolate.CubicSpline(X, np.zeros((12, 2, 2))))
