"""Approximations in files. The fixtures were written once: never again."""

from pathlib import Path

import numpy as np
import pytest
from damaged_files import damaged

import pycheb as pc

FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures" / "version-2"
CIRCLE, T = np.exp(2j * np.pi * np.arange(60) / 60), np.linspace(0, 0.9, 7)
BUILDERS = {
    "best_polynomial": lambda: pc.minimax(lambda x: np.abs(x - 1), 2, domain=(0, 2)),
    "best_rational": lambda: pc.minimax(np.abs, 4, 2),
    "aaa_on_a_circle": lambda: pc.aaa(np.tan(CIRCLE), CIRCLE),
    "aaa_with_a_pole": lambda: pc.aaa(np.tan, (0, 2)),
    "zero": lambda: pc.minimax(lambda x: 0, 2, 2),
}


def seen(r):
    proof = [r.lower_bound, r.points] if hasattr(r, "points") else []
    return [r(T), r.poles(), r.residues(), r.roots(), r.error, r.resolved, r.domain, *proof]


@pytest.mark.parametrize("name", BUILDERS)
def test_round_trips(name, tmp_path):
    pc.save(path := tmp_path / "file", original := BUILDERS[name]())
    with np.load(path) as members:
        assert members["pycheb_format"] == 2
    copy = pc.load(path)
    assert (type(copy), repr(copy)) == (type(original), repr(original))
    assert all(map(np.array_equal, seen(copy), seen(original)))


def test_the_fixtures_hold_their_functions():
    p, r, s = (pc.load(FIXTURES / f"{name}.npz") for name in list(BUILDERS)[:3])
    assert np.allclose(p(T), (T - 1) ** 2 + 1 / 8)
    assert np.allclose(p.points, [0, 0.5, 1, 1.5]) or np.allclose(p.points, [0.5, 1, 1.5, 2])
    assert (r.type, len(r.poles())) == ((4, 2), 2)
    assert np.allclose(np.abs(np.abs(r.points) - r(r.points)), r.error)
    assert s.domain is None
    assert np.abs(s(T) - np.tan(T)).max() < 1e-11


def test_an_unresolved_approximation_stays_so(tmp_path):
    with pytest.warns(pc.UnresolvedWarning):
        pc.save(path := tmp_path / "file", pc.aaa([1, 2], [0, 1]))
    assert not pc.load(path).to_chebfun().resolved


@pytest.mark.parametrize(
    "damage",
    [
        lambda tree, arrays: tree.update(degrees=[4, 9]),
        lambda tree, arrays: tree.update(error=-1),
        lambda tree, arrays: tree.update(domain=[1, 0]),
        lambda tree, arrays: tree["best"].pop("points"),
        lambda tree, arrays: arrays[tree["nodes"]["array"]].fill(0),
        lambda tree, arrays: arrays[tree["weights"]["array"]].fill(0),
        lambda tree, arrays: arrays.update({tree["values"]["array"]: np.ones(2)}),
    ],
)
def test_damage_is_refused(damage, tmp_path):
    with pytest.raises(pc.FileFormatError):
        pc.load(damaged(FIXTURES / "best_rational.npz", damage, tmp_path))
