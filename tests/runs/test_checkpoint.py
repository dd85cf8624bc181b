"""A run that is stopped goes on where it was, and only on its own file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import long_runs
import numpy as np
import pytest
from long_runs import VOLTERRA, assert_same, calls, diverge, interrupt, logged

import pycheb as pc
from pycheb.rsvd_hs import learn
from pycheb.runs import fingerprints

PRIOR = pc.gp.SquaredExponential(0.1, (0, 1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


def drawn_seed(path):
    return int(path.read_bytes().split(b'"drawn_seed": ')[1].split(b"}")[0])


@pytest.mark.parametrize("act", [diverge, interrupt])
@pytest.mark.parametrize("at", [0, 3, 11])
@pytest.mark.parametrize(
    "options", [{"k": 4, "power_iters": 1, "covariance": PRIOR}, {"tol": 0.2}], ids=["k", "tol"]
)
def test_resuming_after_an_exception(options, at, act, path):
    F = logged(path.parent, at, act)
    with pytest.raises((ArithmeticError, KeyboardInterrupt)):
        learn(F, **options, rng=1, checkpoint=path)
    r = learn(F, **options, rng=1, checkpoint=path)
    assert_same(r, learn(VOLTERRA, **options, rng=1))
    assert_same(r, learn(F, **options, rng=1, checkpoint=path))
    assert calls(path.parent) == r.applications + 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize(
    ("mode", "options", "kills"),
    [("rank", {"k": 6}, [0, 3, 8, 9, 14]), ("tol", {"tol": 0.2}, [4, 12, 22])],
)
def test_resuming_after_kill_9(mode, options, kills, path):
    command = [sys.executable, long_runs.__file__, path.parent, mode, *map(str, kills)]
    subprocess.run(command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    r = learn(logged(path.parent), **options, checkpoint=path)
    assert calls(path.parent) == r.applications + len(kills)
    expected = learn(VOLTERRA, **options, rng=drawn_seed(path))
    assert r.applications == expected.applications
    assert (r.kernel - expected.kernel).norm() < 1e-12


def test_the_same_generator_resumes(path):
    F, rng = logged(path.parent, 2, diverge), np.random.default_rng(5)
    with pytest.raises(ArithmeticError):
        learn(F, 3, rng=rng, checkpoint=path)
    assert_same(learn(F, 3, rng=rng, checkpoint=path), learn(VOLTERRA, 3, rng=5))


def test_inputs_that_power_steps_repeat(path):
    F = pc.Operator(lambda f: f.sum() * pc.chebfun(1), self_adjoint=True)
    expected = learn(F, 1, power_iters=3, rng=0)
    for _ in range(2):
        assert_same(learn(F, 1, power_iters=3, rng=0, checkpoint=path), expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [({"k": 3}, {"k": 6}), ({"k": 3, "covariance": PRIOR}, {"k": 6}), ({"tol": 0.3}, {"tol": 0.1})],
)
def test_asking_for_more_reuses_what_it_can(first, second, path):
    learn(logged(path.parent), **first, rng=0, checkpoint=path)
    r = learn(logged(path.parent), **first | second, rng=0, checkpoint=path)
    assert calls(path.parent) == r.applications
    assert (r.kernel - learn(VOLTERRA, **first | second, rng=0).kernel).norm() < 1e-10


def test_on_a_box(path):
    seen, bridge = [], pc.gp.BrownianBridge(5, (0, 1))

    def solve(f):
        seen.append(f)
        return lambda x, y: f(y, x)

    F = pc.Operator(solve, domain=((0, 1), (0, 1)), self_adjoint=True)
    options = {"covariance": pc.gp.TensorProduct(bridge, bridge, n=9), "checkpoint": path}
    assert_same(learn(F, 3, **options), learn(F, 3, **options))
    assert len(seen) == 6
    with pytest.raises(pc.InputError, match="another covariance"):
        learn(F, 3, **options | {"covariance": pc.gp.TensorProduct(bridge, bridge, n=8)})


def test_operators_that_act_on_blocks(path):
    G = pc.chebfun2(lambda x, y: np.exp(3j * x * y) + x, ((0, 1), (0, 2)))
    expected = learn(G, 5, rng=0)
    assert_same(learn(G, 3, rng=0, checkpoint=path), learn(G, 3, rng=0))
    r, content = learn(G, 5, rng=0, checkpoint=path), path.read_bytes()
    assert (r.kernel - expected.kernel).norm() < 1e-12
    assert_same(learn(G, 5, rng=0, checkpoint=path), r)
    with pytest.raises(pc.InputError, match="another operator"):
        learn(G * (1 + 1e-6), 5, rng=0, checkpoint=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"rng": 2}, "seed"),
        ({"rng": None}, "seed"),
        ({"covariance": None}, "covariance"),
        ({"covariance": pc.gp.SquaredExponential(0.10001, (0, 1))}, "covariance"),
        ({"F": pc.Operator(abs, abs, (0, 2)), "covariance": None}, "domain"),
        ({"F": pc.Operator(abs, abs, (0, 1), (0, 2))}, "codomain"),
        ({"F": pc.Operator(abs, abs, (0, 1), tol=1e-3)}, "operator"),
    ],
)
def test_another_run_is_refused(change, what, path):
    options = {"F": VOLTERRA, "k": 2, "covariance": PRIOR, "rng": 1, "checkpoint": path}
    learn(**options)
    path.write_bytes(content := path.read_bytes()[:-5])
    with pytest.raises(pc.InputError, match=f"another {what}"):
        learn(**options | change)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("tear", "repeats"),
    [
        (lambda data: data[:-1], 1),
        (lambda data: data[: data.rindex(b"\x89rec") + 7], 1),
        (lambda data: data[:-50] + bytes(50), 1),
        (lambda data: data + bytes(100), 0),
        (lambda data: b"", 4),
    ],
)
def test_a_torn_end_is_dropped(tear, repeats, path):
    F = logged(path.parent)
    expected, content = learn(F, 2, rng=0, checkpoint=path), path.read_bytes()
    path.write_bytes(tear(content))
    assert_same(learn(F, 2, rng=0, checkpoint=path), expected)
    assert calls(path.parent) == 4 + repeats
    assert path.read_bytes().startswith(content)


def test_foreign_and_damaged_files_are_left_alone(path):
    learn(VOLTERRA, 2, rng=0, checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(pc.FileFormatError, match="is a checkpoint"):
        pc.load(path)
    bad = [(b"my thesis", "foreign"), (content[:5], "cut short"), (content[:90], "damaged")]
    second = content.index(b"\x89rec", 30)
    for place in [*range(second, second + 16), *range(20, content.rindex(b"\x89rec"), 499)]:
        flipped = content[:place] + bytes([content[place] ^ 64]) + content[place + 1 :]
        bad.append((flipped, "damaged"))
    for data, fault in bad:
        path.write_bytes(data)
        with pytest.raises(pc.FileFormatError, match=fault):
            learn(logged(path.parent), 2, rng=0, checkpoint=path)
        assert path.read_bytes() == data
    assert not calls(path.parent)


def test_a_bad_path_costs_no_solve(path):
    for name in (path / "nowhere", path.parent):
        with pytest.raises(pc.FileAccessError, match="Cannot write"):
            learn(logged(path.parent), 2, checkpoint=name)
    with pytest.raises(pc.InputTypeError, match="checkpoint must be"):
        learn(logged(path.parent), 2, checkpoint=True)
    assert not os.listdir(path.parent)


def test_a_full_disk_loses_nothing_earlier(path, monkeypatch):
    def full(descriptor):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size - 9)
        raise OSError(28, "No space left on device")

    F = logged(path.parent, 3, lambda: monkeypatch.setattr(os, "fsync", full))
    with pytest.raises(pc.FileAccessError, match="No space"):
        learn(F, 3, rng=0, checkpoint=path)
    monkeypatch.undo()
    assert_same(learn(F, 3, rng=0, checkpoint=path), learn(VOLTERRA, 3, rng=0))
    assert calls(path.parent) == 7


@pytest.mark.skipif(sys.platform == "win32", reason="files are not locked there")
def test_a_file_in_use_is_refused(path):
    hold = "import fcntl, sys; fcntl.lockf(f := open(sys.argv[1], 'a'), fcntl.LOCK_EX); input('!')"
    learn(VOLTERRA, 1, checkpoint=path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as other:
        assert other.stdout.read(1) == b"!"
        with pytest.raises(pc.FileAccessError, match="in use by another run"):
            learn(VOLTERRA, 1, checkpoint=path)
        other.communicate(b"\n")


def test_a_recalled_output_that_was_unresolved_warns_again(path):
    F = pc.Operator(long_runs.unresolved, self_adjoint=True)
    learn(F, 2, checkpoint=path)
    with pytest.warns(pc.UnresolvedWarning, match="sample 0 and 1 more"):
        assert not learn(F, 2, checkpoint=path).resolved


def test_fingerprints_see_all_but_rounding():
    def gap(f, g):
        return fingerprints.distances(fingerprints.of_function(f), fingerprints.of_function(g))

    def bump(start, height=1):
        return pc.chebfun([0, height, 0], (0, start, start + 1e-9, 1))

    f = pc.chebfun(np.exp)
    assert gap(f, pc.Chebfun.from_coeffs([*f.coeffs * (1 + 2e-16), 1e-16])) < 1e-14
    assert gap(f, f + 1e-10 * pc.chebpoly(500)) > 1e-12
    assert min(gap(bump(0.3), bump(0.3, -1)), gap(bump(0.3), bump(0.31))) > 1e-3


def test_a_checkpoint_of_version_1_still_resumes(path):
    shutil.copy(Path(__file__).parents[1] / "storage/fixtures/version-1/run.checkpoint", path)
    prior = pc.gp.Jacobi(0, 0, [1, 0.5, 0.25], (0, 1))
    r = learn(logged(path.parent), 1, covariance=prior, checkpoint=path)
    assert (r.applications, calls(path.parent)) == (2, 0)
