"""When the bar is shown, and what it counts."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from long_runs import VOLTERRA, logged, wait_until

import pycheb as pc
from pycheb.rsvd_hs import learn
from pycheb.runs import progress


def test_the_bar_counts_every_application(capsys, tmp_path):
    for _ in range(2):  # solved, then recalled
        learn(VOLTERRA, 3, power_iters=1, progress=True, checkpoint=tmp_path / "run")
        assert "12/12" in capsys.readouterr().err
    r = learn(pc.chebfun2(lambda x, y: x + y), tol=1e-3, progress=True)
    assert f"applications: {r.applications}it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("wanted", "terminal", "delay"), [(False, True, 0.0), (None, False, 0.0), (None, True, 1e4)]
)
def test_silence(wanted, terminal, delay, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_DELAY", delay)
    learn(VOLTERRA, 2, progress=wanted)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("where", ["terminal", "notebook"])
def test_a_watcher_sees_a_bar_during_a_slow_first_solve(where, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(progress, "_DELAY", 0.2)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: where == "terminal")
    if where == "notebook":
        shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
        monkeypatch.setitem(sys.modules, "IPython", shell)
        monkeypatch.setitem(sys.modules, "ipywidgets", None)
    learn(logged(tmp_path, 0, lambda: wait_until(lambda: capsys.readouterr().err)), 2)
    assert "4/4" in capsys.readouterr().err


def test_without_tqdm(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with pytest.raises(pc.MissingExtraError, match="extra `progress`"):
        learn(VOLTERRA, 2, progress=True)
    assert learn(VOLTERRA, 2).rank == 2
    with pytest.raises(pc.InputTypeError, match="True, False or None"):
        learn(VOLTERRA, 2, progress="yes")


def test_the_extras_are_not_imported():
    code = "import sys, pycheb; print({'tqdm', 'dask', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
