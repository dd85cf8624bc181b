"""What is saved comes back, bit for bit, and an earlier file is never put at risk."""

import json
import os
import stat
from pathlib import Path

import numpy as np
import pytest
from stored_objects import BUILDERS, observed

import pycheb as pc
from pycheb import gp
from pycheb.functions.boxes.expansion import Expansion
from pycheb.functions.boxes.objects import BoxQuasimatrix

FIXTURES = Path(__file__).parent / "fixtures" / "version-1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "object"


def copy_of(obj, path):
    pc.save(path, obj)
    return pc.load(path)


def assert_identical(first, second):
    for mine, theirs in zip(observed(first), observed(second), strict=True):
        np.testing.assert_array_equal(mine, theirs, strict=True)


@pytest.mark.parametrize("name", BUILDERS)
def test_round_trip(name, path):
    original = BUILDERS[name]()
    loaded, content = copy_of(original, path), path.read_bytes()
    assert (type(loaded), repr(loaded)) == (type(original), repr(original))
    assert_identical(original, loaded)
    if isinstance(original, gp.MatrixCovariance):
        assert np.array_equal(original.sample(2, rng=1), loaded.sample(2, rng=1))
    elif hasattr(original, "sample"):
        assert_identical(original.sample(2, rng=1), loaded.sample(2, rng=1))
    pc.save(str(path), loaded)  # with its caches filled by now
    assert path.read_bytes() == content
    assert os.listdir(path.parent) == ["object"]


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.npz")), ids=lambda file: file.stem)
def test_files_of_version_1_still_open(file):
    """These files and the values seen in them were written once. Never write them again."""
    expected = json.loads((FIXTURES / "values.json").read_text())[file.stem]
    for found, parts in zip(observed(pc.load(file)), expected, strict=True):
        np.testing.assert_allclose(np.ravel(found), np.array(parts).view(complex), 1e-9, 1e-9)


def test_files_of_version_2_still_open():
    """Both hold what was learned of f -> 1 + ∫ f from 0 to x. Never write them again."""
    for name, accuracy in ("greens_function", 1e-8), ("learned_with_offset", 0.05):
        with np.load(file := FIXTURES.with_name("version-2") / f"{name}.npz") as members:
            assert members["pycheb_format"] == 2
        F = pc.load(file)
        assert (F @ np.cos + F.offset)(0.5) == pytest.approx(1 + np.sin(0.5), abs=accuracy)


def test_a_periodic_function_of_version_2_still_opens():
    """It is the derivative of exp(sin t), on [1, 1 + 2π]. Never write it again."""
    f, t = pc.load(FIXTURES.with_name("version-2") / "periodic_function.npz"), np.arange(-9.0, 9)
    assert f.periodic
    assert np.abs(f(t) - np.cos(t) * np.exp(np.sin(t))).max() < 1e-13


def test_a_singular_function_on_a_half_line_of_version_2_still_opens():
    """It is log t / (1 + t²). Never write it again."""
    f, t = (
        pc.load(FIXTURES.with_name("version-2") / "rough_ends.npz"),
        3 * 10.0 ** np.arange(-30, 30),
    )
    assert f.domain == (0, np.inf)
    assert np.abs(f(t) * (1 + t * t) / np.log(t) - 1).max() < 1e-12


def test_the_version_follows_from_the_pieces_at_any_depth(path):
    f = pc.chebfun(np.sin, (0, 2 * np.pi), periodic=True)
    covariance = pc.gp.Mercer([2, 1], pc.Quasimatrix([1, f]))
    for obj, version in (f.T, 2), (covariance, 2), (abs(f), 1), (f @ f.T, 1):
        pc.save(path, obj)
        with np.load(path) as members:
            assert members["pycheb_format"] == version


def test_a_checkpoint_keeps_periodic_outputs(tmp_path):
    f, calls = pc.chebfun(np.sin, (0, 2 * np.pi), periodic=True), []

    def solve(u):
        calls.append(u)
        return f * (f @ u)

    F, file = pc.Operator(solve, domain=f.domain, self_adjoint=True), tmp_path / "run"
    first = pc.rsvd_hs.learn(F, 1, rng=0, checkpoint=file)
    calls.clear()
    again = pc.rsvd_hs.learn(F, 1, rng=0, checkpoint=file)
    assert not calls
    assert again.U.periodic
    assert again.s == first.s == pytest.approx(np.pi)


def test_only_what_needs_version_2_is_written_in_it(path):
    for file in [*FIXTURES.glob("learned*.npz"), *FIXTURES.with_name("version-2").iterdir()]:
        pc.save(path, pc.load(file))
        with np.load(path) as members:
            assert f"version-{members['pycheb_format']}" == file.parent.name


def test_every_kind_has_a_fixture():
    assert {file.stem for file in FIXTURES.glob("*.npz")} == set(BUILDERS)


def test_plain_numpy_reads_the_documented_layout(path):
    G = pc.chebfun2(lambda x, y: np.exp(1j * x * y) + x, ((0, 2), (-1, 3)))
    pc.save(path, G)
    with np.load(path, allow_pickle=False) as file:
        assert file["pycheb_format"] == 1
        tree = json.loads(file["description"].item())

        def series(side, x):
            (a, b), (piece,) = side["breakpoints"], side["coefficients"]
            return np.polynomial.chebyshev.chebval((2 * x - a - b) / (b - a), file[piece["array"]])

        terms = series(tree["x"], 0.3) * file[tree["weights"]["array"]] * series(tree["y"], 2.5)
    assert terms.sum() == pytest.approx(np.exp(0.75j) + 0.3, abs=1e-13)


def test_a_chebfun2_keeps_its_error(path):
    G = BUILDERS["chebfun2"]()
    assert copy_of(G, path)._terms.error == G._terms.error > 0


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (2, 0, 1)])
def test_the_layout_in_memory_is_kept(order, path):
    core = np.random.default_rng(0).standard_normal((30, 40, 20)).transpose(order)
    A = BoxQuasimatrix(Expansion(((0.0, 1.0), (0.0, 2.0)), core))
    loaded = copy_of(A, path)
    assert loaded._expansion.core.strides == core.strides
    assert_identical(A, loaded)


def test_a_bridge_on_a_large_grid_stays_small(path):
    K = gp.BrownianBridge().on_grid(np.linspace(-1, 1, 100_000))
    assert np.array_equal(copy_of(K, path).sample(1, rng=0), K.sample(1, rng=0))
    assert path.stat().st_size < 10**6


def test_a_lost_formula_is_told_on_saving_and_on_use(path):
    K = gp.Covariance(np.minimum, (0, 1), n=5)
    with pytest.warns(pc.PychebWarning, match="cannot hold this covariance's formula"):
        loaded = copy_of(K, path)
    assert_identical(K.sample(2, rng=0), loaded.sample(2, rng=0))
    assert loaded.omitted_variance == K.omitted_variance
    with pytest.warns(pc.UnresolvedWarning, match="lost its formula"):
        loaded(0.5, 0.5)


class Doubled(gp.SquaredExponential):
    def _profile(self, distance):
        return 2 * super()._profile(distance)


@pytest.mark.parametrize(
    ("obj", "message"),
    [
        (np.sin, "defined by code"),
        (pc.Operator(abs), "defined by code"),
        (Doubled(1), "your own code"),
        (np.eye(2), "numpy.save"),
        ("name.npz", "path comes first"),
    ],
)
def test_what_cannot_be_saved(obj, message, path):
    with pytest.raises(pc.InputTypeError, match=message):
        pc.save(path, obj)
    assert not os.listdir(path.parent)


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_file_whole(step, error, path, monkeypatch):
    pc.save(path, pc.chebfun(1))
    before = path.read_bytes()

    def fail(*arguments):
        raise error

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(pc.FileAccessError if isinstance(error, OSError) else KeyboardInterrupt):
        pc.save(path, pc.chebfun(2))
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == ["object"]


def test_permissions_and_links(path):
    (ordinary := path.with_name("ordinary")).touch()
    pc.save(path, pc.chebfun(1))
    assert path.stat().st_mode == ordinary.stat().st_mode
    path.chmod(0o600)
    (link := path.with_name("link")).symlink_to(path)
    pc.save(link, pc.chebfun(2))
    assert link.is_symlink()
    assert (pc.load(path)(0), stat.S_IMODE(path.stat().st_mode)) == (2, 0o600)


def test_bad_paths(path):
    f = pc.chebfun(1)
    for action in (pc.load, lambda name: pc.save(name, f)):
        with pytest.raises(FileNotFoundError, match="nowhere") as caught:
            action(path / "nowhere")
        assert isinstance(caught.value, pc.PychebError)
        with pytest.raises(pc.FileAccessError, match="folder"):
            action(path.parent)
        with pytest.raises(pc.InputTypeError, match="file's name"):
            action(3)
        with pytest.raises(pc.InputError, match="must name a file"):
            action("")
