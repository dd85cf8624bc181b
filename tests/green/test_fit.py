"""`green.fit` on pairs made by quadrature from kernels in closed form."""

import pickle

import numpy as np
import pytest
from green_problems import relative_error

import pycheb as pc

GRID, FINE = np.linspace(0, 1, 41), np.linspace(0, 1, 120)


def laplace(x, y):
    return np.minimum(x, y) - x * y


def advection(x, y):
    return -4 * np.exp(-2 * (x - y)) * laplace(x, y)


def volterra(x, y):
    return np.exp(-3 * (x - y)) * (1 + x * y) * (y < x)


def wave(x, y):
    return np.exp(4j * abs(x - y)) * (1 + x + 2j * y**2)


def helmholtz(k):
    return lambda x, y: np.sin(k * np.minimum(x, y)) * np.sin(k * (np.maximum(x, y) - 1))


def two_materials(x, y):
    """Of -(a u')' = f, where a jumps from 1 to 5 at 0.37."""
    low, high = (np.minimum(z, 0.37 + (z - 0.37) / 5) for z in (np.minimum(x, y), np.maximum(x, y)))
    return low * (1 - high / 0.496)


def random_inputs(count, modes=25, dtype=float, seed=0):
    rng, k = np.random.default_rng(seed), 2.0 * np.arange(modes)
    coeffs = rng.standard_normal((2 * modes, count, 2)) @ ([1, 1j] if dtype is complex else [1, 0])
    return lambda y: np.hstack((np.cos(np.outer(y, k)), np.sin(np.outer(y, k)))) @ coeffs


def images(kernel, f, points, breaks=()):
    t, w = np.polynomial.legendre.leggauss(60)
    rows = []
    for x in points:
        cuts = np.unique([0, *breaks, x, 1])
        y = (cuts[:-1, None] + np.outer(np.diff(cuts), t + 1) / 2).ravel()
        rows.append((kernel(x, y) * np.outer(np.diff(cuts), w / 2).ravel()) @ f(y))
    return np.array(rows)


def pairs(kernel, count=40, x=GRID, y=FINE, breaks=(), **options):
    f = random_inputs(count, **options)
    return (y, f(y)), (x, images(kernel, f, x, breaks))


def noisy(outputs, proportional=0.0, additive=0.0):
    x, u = outputs
    first, second = np.random.default_rng(1).standard_normal((2, *u.shape))
    return x, u * (1 + proportional * first) + additive * u.std() * second


def assert_recovers(g, kernel, tol, breaks=None):
    error = relative_error(g, kernel, breaks)
    assert g.resolved
    assert error < tol
    assert error < 10 * g.error_estimate < 1000 * tol


def prediction_error(g, kernel, breaks=(), **options):
    f = random_inputs(3, seed=7, **options)
    columns = [pc.chebfun(lambda y, j=j: f(y)[:, j], (0, 1)) for j in range(3)]
    truth = images(kernel, f, GRID, breaks)
    return np.linalg.norm(g.solve(pc.Quasimatrix(columns))(GRID) - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("kernel", "dtype"), [(advection, float), (volterra, complex), (wave, float), (wave, complex)]
)
def test_clean_pairs_give_the_kernel(kernel, dtype):
    g = pc.green.fit(*pairs(kernel, dtype=dtype))
    assert_recovers(g, kernel, 1e-6)
    assert g.applications == 40
    assert 1 / 30 < prediction_error(g, kernel, dtype=dtype) / g.prediction_error < 30


def test_quasimatrices_on_either_side():
    k = np.pi * np.arange(1, 21)
    f = pc.Quasimatrix([lambda y, c=c: np.sin(c * y) for c in k], (0, 1))
    for inputs, outputs in (f, f / k**2), (f, (GRID, f(GRID) / k**2)), ((FINE, f(FINE)), f / k**2):
        assert_recovers(pc.green.fit(inputs, outputs), laplace, 1e-6)


def test_uneven_unsorted_column_grids():
    rng = np.random.default_rng(0)
    x, y = rng.permutation(GRID**1.5), rng.permutation(np.sin(FINE * np.pi / 2))
    (_, f), (_, u) = pairs(advection, x=x, y=y)
    assert_recovers(pc.green.fit((y[:, None], f), (x[None], u)), advection, 1e-6)


@pytest.mark.parametrize(
    "grid",
    [
        lambda n: (np.arange(n) + 0.5) / n,
        lambda n: np.arange(1, n) / n,
        lambda n: np.arange(n) / n,
        lambda n: np.polynomial.legendre.leggauss(n)[0] / 2 + 0.5,
    ],
    ids=["centres", "interior", "periodic", "gauss"],
)
def test_grids_that_stop_short_of_the_ends(grid):
    g = pc.green.fit(*pairs(advection, x=grid(50), y=grid(128)))
    assert g.domain == (0, 1)
    assert_recovers(g, advection, 1e-5)


def test_ends_that_are_not_round_are_found_or_given():
    centres = (np.arange(100) + 0.5) / 100
    (_, f), (_, u) = pairs(volterra, x=centres, y=centres)
    points = np.e * (1 + centres)
    assert np.allclose(pc.green.fit((points, f), (points, u)).domain, (np.e, 2 * np.e))
    given = pc.green.fit((points, f), noisy((points, u), 0.1), domain=(np.e, 2 * np.e))
    assert given.domain == (np.e, 2 * np.e)


@pytest.mark.parametrize(("length", "size"), [(1e-50, 1e50), (1e50, 1e-50), (1e50, 1e50)])
def test_scales_only_scale_the_answer(length, size):
    (y, f), (x, u) = pairs(advection)
    g = pc.green.fit((y * length, f / size), (x * length, (u + 1) * size))
    assert_recovers(g, lambda x, y: advection(x / length, y / length) * size**2 / length, 1e-7)
    assert np.isclose(g.offset(length / 3) / size, 1)


def test_single_precision():
    inputs, outputs = ([part.astype(np.float32) for part in side] for side in pairs(advection))
    assert_recovers(pc.green.fit(inputs, outputs), advection, 1e-5)


@pytest.mark.parametrize("noise", [{"proportional": 0.05}, {"additive": 0.05}], ids=str)
def test_noise_is_averaged_away_and_reported(noise):
    inputs, outputs = pairs(advection, 80)
    g = pc.green.fit(inputs, noisy(outputs, **noise))
    assert_recovers(g, advection, 0.02)
    assert g.error_estimate < 10 * relative_error(g, advection)
    assert 0.04 < g.prediction_error < 0.065
    assert abs(g.offset(GRID)).max() < 0.02 * outputs[1].std()
    assert np.isclose(np.sqrt(np.mean(g.uncertainty**2)), g.error_estimate * g.norm(), rtol=0.1)


@pytest.mark.parametrize(
    "offset",
    [None, np.exp, pc.chebfun(np.exp, (0, 1)), (FINE[:, None], np.exp(FINE)[:, None])],
    ids=["learned", "callable", "chebfun", "samples"],
)
def test_offset(offset):
    inputs, (x, u) = pairs(advection)
    g = pc.green.fit(inputs, (x, u + np.exp(x)[:, None]), offset=offset)
    assert_recovers(g, advection, 1e-7)
    assert abs(g.offset(FINE) - np.exp(FINE)).max() < 1e-8


def test_a_known_offset_and_inputs_that_share_a_large_part():
    def f(y):
        return 100 + random_inputs(40)(y) / 5

    outputs = noisy((GRID, images(advection, f, GRID)), additive=1e-3)
    g = pc.green.fit((FINE, f(FINE)), outputs, offset=0)
    assert 1 / 10 < relative_error(g, advection) / g.error_estimate < 3


def test_a_wrong_offset_warns():
    inputs, (x, u) = pairs(advection)
    assert not pc.green.fit(inputs, (x, u), offset=0).offset(GRID).any()
    with pytest.warns(pc.UnresolvedWarning, match="offset is not the one given"):
        pc.green.fit(inputs, (x, u + 0.05), offset=0)


@pytest.mark.parametrize("options", [{}, {"breakpoints": [0.37], "symmetric": True}], ids=str)
def test_a_breakpoint_is_found_or_given(options):
    g = pc.green.fit(*pairs(two_materials, breaks=[0.37]), **options)
    assert np.allclose(g.breakpoints, [0, 0.37, 1])
    assert_recovers(g, two_materials, 1e-6, (0, 0.37, 1))


def test_symmetry_is_exact_and_not_conjugated():
    def kernel(x, y):
        return np.exp(4j * abs(x - y)) * (1 + x * y)

    inputs, outputs = pairs(kernel)
    g = pc.green.fit(inputs, noisy(outputs, 0.01), symmetric=True)
    assert_recovers(g, kernel, 0.01)
    assert np.allclose(g(GRID[:, None], FINE), g(FINE, GRID[:, None]), 0, 1e-12)


def test_false_symmetry_warns():
    with pytest.warns(pc.UnresolvedWarning, match="not symmetric"):
        g = pc.green.fit(*pairs(advection), symmetric=True)
    assert np.allclose(g(GRID[:, None], FINE), g(FINE, GRID[:, None]), 0, 1e-10)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_kink_that_the_model_lacks_still_predicts(dtype):
    def kernel(x, y):
        return abs(x + y - 1) + laplace(x, y)

    def outputs(f):
        return np.vstack([images(kernel, f, [x], [1 - x]) for x in GRID])

    f, unseen = random_inputs(70, dtype=dtype), random_inputs(1, dtype=dtype, seed=3)
    g = pc.green.fit((FINE, f(FINE)), (GRID, outputs(f) + 1))
    predicted = g.solve(pc.chebfun(lambda y: unseen(y)[:, 0], (0, 1)))(GRID)
    assert abs(predicted - 1 - outputs(unseen)[:, 0]).max() < 1e-6
    assert 1e-4 < relative_error(g, kernel) < 10 * g.error_estimate


@pytest.mark.parametrize("rough", [False, True])
def test_finite_differences(rough):
    n = 100
    x = np.arange(1, n) / n
    f = np.random.default_rng(0).standard_normal((n - 1, 60)) if rough else random_inputs(60)(x)
    matrix = n**2 * (2 * np.eye(n - 1) - np.eye(n - 1, k=1) - np.eye(n - 1, k=-1))
    assert_recovers(pc.green.fit((x, f), (x, np.linalg.solve(matrix, f))), laplace, 3e-3)


def test_few_directions_predict_well_but_own_up():
    kernel = helmholtz(9)
    with pytest.warns(pc.UnresolvedWarning, match="do not determine"):
        g = pc.green.fit(*pairs(kernel, modes=2))
    assert prediction_error(g, kernel, modes=2) < 1e-6
    assert relative_error(g, kernel) < 10 * g.error_estimate


def test_a_nonlinear_operator_warns_with_the_size():
    inputs, (x, u) = pairs(laplace)
    with pytest.warns(pc.UnresolvedWarning, match=r"No linear operator.* of \d\.\de-02"):
        g = pc.green.fit(inputs, (x, u + 0.03 * u**2 / u.std()))
    assert not g.resolved


def test_running_out_of_terms_is_told_from_nonlinearity():
    x = np.linspace(0, 1, 60)
    with pytest.warns(pc.UnresolvedWarning, match="needs more than the 1700 terms"):
        g = pc.green.fit(*pairs(helmholtz(40), x=x, modes=40))
    assert relative_error(g, helmholtz(40)) < 10 * g.error_estimate
    inputs, (_, u) = pairs(helmholtz(15), 30, x=x, modes=40)
    with pytest.warns(pc.UnresolvedWarning, match="No linear operator"):
        pc.green.fit(inputs, (x, u + 0.1 * u**2 / u.std()))


def test_jumps_between_the_samples_count_in_the_estimate():
    heights = np.random.default_rng(0).standard_normal((20, 30))

    def f(y):
        return heights[np.minimum(20 * y, 19).astype(int)]

    g = pc.green.fit((FINE, f(FINE)), (GRID, images(laplace, f, GRID, np.arange(20) / 20)))
    assert 1 / 10 < relative_error(g, laplace) / g.error_estimate < 3


def test_orthogonal_inputs_do_not_inflate_the_prediction_error():
    def f(y):
        return np.polynomial.legendre.legvander(2 * y - 1, 19)

    g = pc.green.fit((FINE, f(FINE)), (GRID, images(advection, f, GRID)))
    assert_recovers(g, advection, 1e-8)
    assert g.prediction_error < 1e-8


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_identity_has_no_kernel(noise):
    f = random_inputs(70)
    with pytest.warns(pc.UnresolvedWarning, match="No kernel"):
        g = pc.green.fit((FINE, f(FINE)), noisy((GRID, f(GRID)), noise))
    assert not g.resolved
    assert g.error_estimate > 1


@pytest.mark.parametrize("level", [0, 0.3])
def test_outputs_that_ignore_the_inputs(level):
    g = pc.green.fit((FINE, random_inputs(20)(FINE)), (GRID, np.full((41, 20), level)))
    assert g.norm() < 1e-12
    assert np.allclose(g.offset(GRID), level)


def test_the_result_is_repeatable_and_can_be_stored(tmp_path):
    data = pairs(advection, 20)
    g = pc.green.fit(*data)
    pc.save(tmp_path / "g.npz", g)
    for other in pc.green.fit(*data), pc.load(tmp_path / "g.npz"), pickle.loads(pickle.dumps(g)):
        assert np.allclose(other(GRID, 0.3), g(GRID, 0.3), 0, 1e-14)
