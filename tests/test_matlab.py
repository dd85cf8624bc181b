"""Every translation in docs/matlab.md runs, and those that are recipes give the right answer."""

import ast
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special

PAGE = (Path(__file__).parents[1] / "docs" / "matlab.md").read_text("utf-8")
ROWS = dict(row for row in re.findall(r"^\| (.+) \| (.+) \|$", PAGE, re.M) if row[0] != "MATLAB")


@cache
def names():
    given = {}
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", PAGE, re.M | re.S)), given)
    return given


def results(row):
    """The value of each translation in a row that ends in an expression."""
    given, values = dict(names()), []
    for code in re.findall("`(.+?)`", ROWS[row]):
        exec(code if isinstance(last(code), ast.Assign) else recorded(code), given)
        values.append(given.pop("result", None))
    return values


def last(code):
    return ast.parse(code).body[-1]


def recorded(code):
    start = last(code).col_offset
    return f"{code[:start]}result = {code[start:]}"


@pytest.mark.parametrize("row", ROWS)
def test_a_row_runs_or_says_why_not(row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert results(row) or ROWS[row].startswith(("Not here", "The defaults"))
    pyplot.close("all")


def gauss(func):
    """The values at Gauss points, weighted so that their inner products are those of L2."""
    t, w = special.roots_legendre(40)
    return func(t[:, None]) * np.sqrt(w)[:, None]


LEGENDRE, POINTS = np.polynomial.Legendre.basis, -np.cos(np.pi * np.arange(8) / 7)
RECIPES = {
    "`newDomain(f": (lambda r: r[2](0.5), np.exp(-0.5)),
    "`prod(f)": (lambda r: [r[0], r[1](0)], [1, np.exp(-0.5)]),
    "`arcLength(f)": (lambda r: r[0], integrate.quad(lambda t: np.hypot(1, np.exp(t)), -1, 1)[0]),
    "`chebcoeffs(abs": (lambda r: r[0][:5] * np.pi, [2, 0, 4 / 3, 0, -4 / 15]),
    "`poly(f)": (lambda r: np.polyval(r[0], 0.5), np.exp(0.5)),
    "`lobpts": (lambda r: r[0][1:-1], LEGENDRE(7).deriv().roots()),
    "`radaupts": (lambda r: r[0], (LEGENDRE(7) + LEGENDRE(8)).roots()),
    "`cheb2leg": (lambda r: r[0], [0, 2, 4]),
    "`leg2cheb": (lambda r: r[0], [1.75, 2, 2.25]),
    "`diffmat": (lambda r: r[0] @ POINTS**5, 5 * POINTS**4),
    "`sum(exp(z)": (lambda r: r[0], 2j * np.pi),
    "`chebfun(c, 'trig'": (lambda r: r[0].trigcoeffs(), [1, 2, 3]),
    "`trigcoeffs(abs": (lambda r: r[0], [0, -2 / np.pi**2, 0.5, -2 / np.pi**2, 0]),
    "`subspace": (
        lambda r: r[0],
        linalg.subspace_angles(
            gauss(lambda t: t ** np.arange(3)), gauss(lambda t: np.cos(t * [1, 2, 3]))
        )[0],
    ),
    "`cov(A)": (lambda r: r[0], np.diag([0, 1 / 3, 4 / 45])),
    "`adjoint(L)": (lambda r: r[1].round(2), ((np.arange(1, 7) * np.pi / 2) ** 2).round(2)),
    "`integral(G, z)": (lambda r: r[0], 2 * np.pi),
}


@pytest.mark.parametrize("start", RECIPES)
def test_a_recipe_gives_the_known_answer(start):
    (row,) = (row for row in ROWS if row.startswith(start))
    measure, known = RECIPES[start]
    assert_allclose(measure(results(row)), known, atol=1e-12)
