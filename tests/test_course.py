"""Problems of a numerical analysis course, solved as a user would, against independent answers."""

import math

import mpmath
import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import pycheb as pc


def close(actual, expected, tol=1e-13):
    assert_allclose(actual, expected, rtol=0, atol=tol * max(np.abs(expected).max(), 1e-300))


def points(a, b):
    return np.linspace(a, b, 41)


def test_integrals_with_singular_ends():
    close(pc.chebfun(lambda x: x**x, (0, 1)).sum(), -sum((-n) ** -n for n in range(1, 20)))
    close(pc.chebfun(lambda x: np.sqrt(x) * np.log(x), (0, 1)).sum(), -4 / 9)
    x = pc.chebfun("x", (0, 1))
    close((x**0.3 * (1 - x) ** 1.7).sum(), special.beta(1.3, 2.7))


def test_fresnel_and_sine_integrals():
    x, t = pc.chebfun("x", (0, 12)), points(0, 12)
    sine, cosine = special.fresnel(t)
    close(np.exp(0.5j * np.pi * x**2).cumsum()(t), cosine + 1j * sine)
    close((np.sin(x) / x).cumsum()(t), special.sici(t)[0])


def test_gibbs_overshoot():
    x, n = pc.chebfun("x", (0, np.pi)), 60
    partial = sum(4 / np.pi * np.sin(k * x) / k for k in range(1, n, 2))
    peak = sum(4 / np.pi * math.sin(k * np.pi / n) / k for k in range(1, n, 2))
    close(partial.max(), peak)
    close(partial.local_maxima()[0], np.pi / n, 1e-12)


def test_zeros_of_airy_and_of_a_bessel_derivative():
    airy = pc.chebfun(lambda x: special.airy(x)[0], (-20, 2))
    close(airy.roots()[::-1], [float(mpmath.airyaizero(k)) for k in range(1, 20)])
    bessel = pc.chebfun(lambda x: special.jv(3, x), (1, 40))
    close(bessel.diff().roots(), special.jnp_zeros(3, 12))


def test_minimum_of_the_gamma_function():
    gamma = special.gamma(pc.chebfun("x", (0.5, 4)))
    where = mpmath.findroot(mpmath.digamma, 1.5)
    close([gamma.argmin(), gamma.min()], [float(where), float(mpmath.gamma(where))])


def test_keplers_equation_and_lamberts_function():
    anomaly, t = pc.chebfun(lambda e: e - 0.9 * np.sin(e), (0, 2 * np.pi)).inverse(), points(0, 6)
    close(anomaly(t) - 0.9 * np.sin(anomaly(t)), t)
    lambert = pc.chebfun(lambda w: w * np.exp(w), (-1, 2)).inverse()
    close(lambert(points(-0.36, 14)), special.lambertw(points(-0.36, 14)).real)


def test_gauss_quadrature_from_the_roots_of_legendre_polynomials():
    p = pc.legpoly(40)
    nodes = p.roots()
    expected = special.roots_legendre(40)
    close(nodes, expected[0], 1e-15)
    close(2 / ((1 - nodes**2) * p.diff()(nodes) ** 2), expected[1], 1e-12)


def test_stieltjes_recurrence_for_a_semicircular_weight():
    x = pc.chebfun("x")
    weight, previous, current = np.sqrt(1 - x**2), 0 * x, 1 + 0 * x
    for n in range(6):
        ratio = (weight * current**2).sum() / (weight * previous**2).sum() if n else 0
        previous, current = current, x * current - ratio * previous
    close(64 * current(points(-1, 1)), special.eval_chebyu(6, points(-1, 1)))


def test_lebesgue_constant_of_chebyshev_points():
    n = 11
    cardinal = pc.Quasimatrix([pc.Chebfun.from_values(row) for row in np.eye(n + 1)])
    expected = sum(1 / math.tan((2 * k - 1) * np.pi / (4 * n)) for k in range(1, n + 1)) / n
    close(abs(cardinal).sum(axis=1).max(), expected)
    close(cardinal.norm(np.inf), expected)


def test_remez_exchange_for_the_absolute_value():
    f, basis = abs(pc.chebfun("x", (0, 1))), pc.chebpoly([0, 2]).restrict(0, 1)
    reference = np.array([0, 0.7, 1])
    for _ in range(4):
        *c, level = np.linalg.solve(np.c_[basis(reference), [1, -1, 1]], f(reference))
        error = f - basis @ c
        reference = np.sort(np.r_[error.local_maxima(), error.local_minima()])
    close([abs(level), error.norm(np.inf)], [1 / 8, 1 / 8])


def test_legendre_series_of_a_plane_wave_and_of_a_jump():
    k = np.arange(20)
    wave = pc.chebfun(lambda x: np.exp(7j * x))
    close(wave.legcoeffs()[:20], (2 * k + 1) * 1j**k * special.spherical_jn(k, 7))
    fit = pc.chebfun(np.sign).polyfit(5)
    close(fit.legcoeffs(), [0, 3 / 2, 0, -7 / 8, 0, 11 / 16])


def test_sums_of_uniform_variables():
    uniform = density = pc.chebfun(1, (0, 1))
    for _ in range(5):
        density = density.conv(uniform)
    x = pc.chebfun("x", (0, 6))
    close([density.sum(), density @ x, density @ (x - 3) ** 2], [1, 3, 1 / 2])
    close([density.max(), density.argmax()], [11 / 20, 3])


def test_quantiles_and_entropy_of_a_beta_distribution():
    density = pc.chebfun(stats.beta(2, 5).pdf, (0, 1))
    p = points(0.01, 0.99)
    close(density.cumsum().inverse()(p), stats.beta(2, 5).ppf(p))
    close(special.entr(density).sum(), stats.beta(2, 5).entropy())


def test_distance_between_two_normal_densities():
    p, q = (pc.chebfun(stats.norm(mean).pdf, (-12, 13)) for mean in (0, 1))
    close((p - q).norm(1) / 2, special.erf(0.5 / math.sqrt(2)))
    close(np.minimum(p, q).sum(), special.erfc(0.5 / math.sqrt(2)))
    close(p.conv(q)(points(-5, 7)), stats.norm(1, math.sqrt(2)).pdf(points(-5, 7)))


def test_arc_lengths_of_an_ellipse_and_of_curves_with_cusps():
    t = pc.chebfun("x", (0, 2 * np.pi))
    close((3 * np.cos(t) + 1j * np.sin(t)).diff().norm(1), 12 * special.ellipe(8 / 9))
    close(abs((np.cos(t) ** 3 + 1j * np.sin(t) ** 3).diff()).sum(), 6)
    close(np.hypot((t - np.sin(t)).diff(), (1 - np.cos(t)).diff()).sum(), 8)


def test_residues_and_the_argument_principle():
    z = 2 * np.exp(1j * pc.chebfun("x", (0, 2 * np.pi)))
    close((np.exp(z) / z**4 * z.diff()).sum(), 2j * np.pi / 6)
    f = np.sin(3 * z) * (z - 0.5j)
    close((f.diff() / f).sum() / (2j * np.pi), 4, 1e-12)
    close((z * f.diff() / f).sum() / (2j * np.pi), 0.5j, 1e-11)


def test_a_contour_with_corners():
    corners = [1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]
    z = pc.chebfun(lambda t: np.interp(t, range(5), corners), (0, 4))
    close((np.cos(z) / (z - 0.3) * z.diff()).sum(), 2j * np.pi * math.cos(0.3))


def test_picard_iteration():
    u = pc.chebfun(0, (0, 1))
    for _ in range(30):
        u = (1 + u**2).cumsum()
    close(u(points(0, 1)), np.tan(points(0, 1)))
    assert u.length < 50


def test_newtons_iteration_for_a_square_root():
    f = root = 2 + np.sin(5 * pc.chebfun("x"))
    for _ in range(7):
        root = (root + f / root) / 2
    close(root(points(-1, 1)), np.sqrt(2 + np.sin(5 * points(-1, 1))))


def test_periodic_points_of_the_logistic_map():
    f = g = pc.chebfun(lambda x: 4 * x * (1 - x), (0, 1))
    for _ in range(4):
        g = f(g)
    angles = np.r_[np.arange(16) / 31, np.arange(1, 17) / 33]
    close((g - pc.chebfun("x", (0, 1))).roots(), np.sort(np.sin(np.pi * angles) ** 2))


def test_rayleigh_ritz_for_a_string():
    x = pc.chebfun("x")
    Q, _ = (pc.legpoly(range(24)) * (1 - x**2)).qr()
    close(np.linalg.eigvalsh(Q.diff().H @ Q.diff())[:4], (np.arange(1, 5) * np.pi / 2) ** 2, 1e-12)


def test_the_hilbert_matrix_is_a_gram_matrix():
    x = pc.chebfun("x", (0, 1))
    A = pc.Quasimatrix([x**k for k in range(8)])
    with mpmath.workdps(40):
        expected = [float(mpmath.sqrt(w)) for w in mpmath.eigsy(mpmath.hilbert(8))[0]]
    close(A.svd()[1], expected[::-1], 1e-14)


def test_eigenvalues_of_the_sinc_kernel():
    c = 6
    w, _ = pc.chebfun2(lambda x, y: np.sin(c * (x - y)) / (np.pi * (x - y))).eig()
    t, weights = special.roots_legendre(60)
    root = np.sqrt(weights)
    nystrom = root[:, None] * c / np.pi * np.sinc(c / np.pi * (t[:, None] - t)) * root
    close(w[:10], np.linalg.eigvalsh(nystrom)[::-1][:10])
    close(w.sum(), 2 * c / np.pi)


def test_a_fredholm_equation_by_its_neumann_series():
    K = pc.chebfun2(lambda x, y: np.exp(x * y) / 4, (0, 1, 0, 1))
    f = u = pc.chebfun(lambda x: np.exp(x) - np.expm1(x + 1) / (4 * (x + 1)), (0, 1))
    for _ in range(40):
        u = f + K @ u
    close(u(points(0, 1)), np.exp(points(0, 1)))


def test_double_integrals():
    close(pc.chebfun2(lambda x, y: 1 / (1 + x * y), (0, 1, 0, 1)).sum2(), np.pi**2 / 12)
    polar = pc.chebfun2(lambda r, t: r * np.exp(r * np.cos(t)), (0, 1, 0, 2 * np.pi))
    close(polar.sum2(), 2 * np.pi * special.i1(1))
    triangle = pc.chebfun2(lambda x, y: np.exp(x**2) + 0 * y, (0, 1, 0, 1)).cumsum(axis=1).diag()
    close(triangle.sum(), (np.e - 1) / 2)


def test_bessels_integral():
    G = pc.chebfun2(lambda x, t: np.cos(2 * t - x * np.sin(t)), (0, 30, 0, np.pi))
    close(G.mean(axis=1).roots()[1:], special.jn_zeros(2, 8))


def test_critical_points_of_himmelblaus_function():
    G = pc.chebfun2(lambda x, y: (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2, (-5, 5, -5, 5))

    def gradient(p):
        u, v = p[0] ** 2 + p[1] - 11, p[0] + p[1] ** 2 - 7
        return [4 * p[0] * u + 2 * v, 2 * u + 4 * p[1] * v]

    Gx, Gy = G.gradient()
    critical = Gx.roots(Gy)
    close(critical, [optimize.root(gradient, p, tol=1e-14).x for p in critical])
    hessian = Gx.diff(axis=0) * Gy.diff(axis=1) - Gx.diff(axis=1) ** 2
    assert sorted(np.sign(hessian(*critical.T))) == [-1] * 4 + [1] * 5


def test_rosenbrocks_valley():
    G = pc.chebfun2(lambda x, y: (1 - x) ** 2 + 100 * (y - x**2) ** 2, (-2, 2, -1, 3))
    close(G.argmin2(), [1, 1], 1e-10)
    close([G.min2(), G.max2()], [0, 2509], 1e-14)


def test_complex_roots_of_a_polynomial():
    G = pc.chebfun2(lambda x, y: (x + 1j * y) ** 5 - (x + 1j * y) - 1, (-2, 2, -2, 2))
    found = G.real.roots(G.imag) @ [1, 1j]
    close(np.poly(found), [1, 0, 0, 0, -1, -1])


def test_area_and_length_of_a_lemniscate():
    G = pc.chebfun2(lambda x, y: (x**2 + y**2) ** 2 - x**2 + y**2, (-1.2, 1.3, -1, 1))
    curves = G.roots()
    close(sum(c.diff().norm(1) for c in curves), special.beta(0.25, 0.5), 1e-11)
    close(sum(abs(c.imag * c.real.diff()).sum() for c in curves), 1, 1e-11)


def test_the_divergence_theorem():
    G = pc.chebfun2(lambda x, y: np.sin(x * y) + np.exp(x - y**2), (0, 3, -1, 2))
    Gx, Gy = G.gradient()
    flux = (Gx[3, :] - Gx[0, :]).sum() + (Gy[:, 2] - Gy[:, -1]).sum()
    close(G.laplacian().sum2(), flux, 1e-12)
