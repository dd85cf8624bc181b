"""What a notebook shows."""

import base64
import html
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import image, pyplot, rcParams

import pycheb as pc
from pycheb import plotting
from pycheb.functions.internal import pieces_of

x = pc.chebfun("x")
G = pc.chebfun2(lambda x, y: np.exp(x) * np.cos(x + y))
BOX = pc.gp.TensorProduct(pc.gp.Jacobi(0, 0, [1, 0.5]), pc.gp.Jacobi(0, 0, [1]))
SHOWN = {
    "jumps": lambda: np.floor(300 * x),
    "curve": lambda: np.exp(3j * x),
    "periodic": lambda: pc.chebfun(np.sin, (0, 2 * np.pi), periodic=True),
    "pole and tail": lambda: pc.chebfun(lambda t: np.exp(-t) / np.sqrt(t), (0, np.inf)),
    "columns": lambda: x ** np.arange(40),
    "rows": lambda: (x * [1, 2]).T,
    "kernel": lambda: G,
    "phase": lambda: G + 1j,
    "learned": lambda: pc.rsvd_hs.learn(G, 2, rng=0),
    "on a box": lambda: pc.rsvd_hs.learn(
        pc.Operator(lambda f: f, domain=BOX.domain, self_adjoint=True), 2, covariance=BOX, rng=0
    ),
    "green": lambda: pc.green.learn(x @ x.T, tol=0.1, rng=0),
}


@pytest.mark.parametrize("name", SHOWN)
def test_a_picture_and_a_short_summary(name):
    shown = SHOWN[name]()
    before = pyplot.get_fignums(), dict(dict.items(rcParams))
    page = shown._repr_html_()
    assert (pyplot.get_fignums(), dict(dict.items(rcParams))) == before
    assert html.escape(repr(shown)) in page
    assert len(repr(shown).splitlines()) < 10 and len(page) < 200_000
    pixels = image.imread(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', page)[1])))
    assert (np.ptp(pixels[..., :3], axis=2) > 0.2).mean() > 0.002  # more than the grey axes


def test_a_long_graph_is_thinned_without_losing_a_spike(ax):
    f = pc.Chebfun.from_values(np.arange(20_001) == 7000)
    plotting.preview_columns(pieces_of(f), ax)
    heights = ax.lines[0].get_ydata()
    assert len(heights) <= 2000 and heights.max() > 0.99


def test_nothing_to_draw():
    for empty in pc.Quasimatrix([]), pc.chebfun2(0), 0 * x:
        assert html.escape(repr(empty)) in empty._repr_html_()


def test_pyplot_is_not_imported_and_matplotlib_is_not_needed():
    script = """
import sys
import pycheb as pc
f = pc.chebfun("x")
sys.modules["matplotlib"] = None
assert f._repr_html_() is None
del sys.modules["matplotlib"]
assert "<img" in f._repr_html_() and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
