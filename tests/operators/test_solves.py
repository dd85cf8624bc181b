"""Solvers that take blocks, and solvers with inhomogeneous boundary values."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from mesh_solvers import dirichlet_differences
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import pycheb as pc

learn = pc.rsvd_hs.learn
X, MATRIX, *_ = dirichlet_differences(100)
LINE = 2 - 5 * X


def operator(solver, **options):
    return pc.Operator(solver, domain=(0, 1), **{"self_adjoint": True, "tol": 1e-5} | options)


def plain(f):
    return X, MATRIX @ f(X)


def shifted(f, size=1):
    return X, (plain(f)[1].T + size * LINE).T


EXPECTED = learn(operator(plain), 12, rng=0)


@pytest.mark.parametrize(
    "solver",
    [
        plain,
        lambda A: [plain(f) for f in A],
        lambda A: CubicSpline(*plain(A)),
        lambda A: pc.Quasimatrix([operator(plain) @ f for f in A]),
    ],
    ids=["values", "list", "interpolant", "Quasimatrix"],
)
def test_a_batch_is_one_call(solver):
    sizes = []
    F = operator(lambda A: sizes.append(A.shape[1]) or solver(A), batch=True)
    assert_allclose(learn(F, 12, rng=0).s[:6], EXPECTED.s[:6], rtol=1e-3)
    assert sizes == [12, 12]
    for count in (1, 2):
        assert (F @ EXPECTED.U[:, :count] - operator(plain) @ EXPECTED.U[:, :count]).norm() < 1e-6


def test_a_batch_of_the_wrong_size():
    with pytest.raises(pc.InputError, match="101 outputs for 3 inputs"):
        learn(operator(lambda A: (X, A(X).T), batch=True), 3)


@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
def test_the_offset_is_subtracted_and_kept(size, tmp_path):
    F = operator(partial(shifted, size=size), affine=True)
    r = learn(F, 12, rng=0)
    assert_allclose(r.s, EXPECTED.s, atol=1e-7)
    assert r.applications == 25
    pc.save(tmp_path / "r", r)
    for each in F, r, r.truncate(3), pc.load(tmp_path / "r"):
        assert_allclose(each.offset(X), size * LINE, atol=1e-12 * size)
    assert r.H.offset.norm() == EXPECTED.offset.norm() == operator(plain).offset.norm() == 0
    F.check()


def test_the_offset_of_a_solver_that_returns_functions():
    F = pc.Operator(lambda f: f.cumsum() + 3, lambda g: g.sum() - g.cumsum(), (0, 1), affine=True)
    assert F.offset(0.3) == 3
    assert learn(F, tol=0.2, rng=0).s[0] == pytest.approx(2 / np.pi)


@pytest.mark.parametrize("stop", [{"k": 10}, {"tol": 1e-2}])
@pytest.mark.parametrize(
    "options", [{}, {"self_adjoint": False, "adjoint": plain}, {"self_adjoint": False}]
)
def test_boundary_values_are_named_as_the_cause(stop, options):
    with pytest.warns(pc.UnresolvedWarning) as caught:
        r = learn(operator(shifted, **options), **stop, rng=0)
    assert "inhomogeneous boundary values" in str(caught[0].message)
    assert not r.resolved and r.applications < 200


@pytest.mark.parametrize("pool", [None, ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.parametrize("batch", [False, True])
def test_with_executors_and_checkpoints(pool, batch, tmp_path):
    def fail(f):
        raise AssertionError("This solve is in the checkpoint.")

    options = {"batch": batch, "affine": True}
    with pool(2) if pool else ThreadPoolExecutor(1) as executor:
        run = partial(learn, k=12, rng=0, checkpoint=tmp_path / "run")
        first = run(operator(shifted, **options), executor=pool and executor)
    again = run(operator(fail, **options))
    assert_allclose(first.s, EXPECTED.s, atol=1e-7)
    assert np.array_equal(first.s, again.s) and first.applications == again.applications
    assert again.offset(0.2) == pytest.approx(1)


def test_the_weights_of_a_grid_are_kept_in_a_checkpoint(tmp_path):
    calls = []

    def build():
        solvers = (lambda f, A=A: calls.append(f) or A @ f for A in (MATRIX, MATRIX.T))
        return pc.Operator.from_grid(next(solvers), X, adjoint=next(solvers))

    first, again = (learn(build(), 4, rng=0, checkpoint=tmp_path / "run") for _ in range(2))
    assert len(calls) == first.applications == again.applications == 10


def test_a_checkpoint_knows_whether_the_offset_was_subtracted(tmp_path):
    run = partial(learn, k=8, rng=0, checkpoint=tmp_path / "run")
    with pytest.warns(pc.UnresolvedWarning, match="affine=True"):
        run(operator(shifted))
    with pytest.raises(pc.InputError, match="another operator"):
        run(operator(shifted, affine=True))


@pytest.mark.parametrize("scale", [1e-50, 1e50])
def test_the_unit_of_length_does_not_sink_an_operator_in_its_offset(scale):
    F = pc.Operator.from_grid(lambda f: MATRIX @ f + LINE, X * scale, affine=True)
    assert learn(F, tol=1e-2, rng=0).s[0] == pytest.approx(EXPECTED.s[0], rel=1e-3)


def test_an_operator_below_the_rounding_of_its_offset_is_reported():
    with pytest.warns(pc.UnresolvedWarning, match="offset is so large"):
        assert not learn(operator(partial(shifted, size=1e12), affine=True), 4, rng=0).resolved
