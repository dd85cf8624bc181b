"""What cannot be solved says why."""

import math

import numpy as np
import pytest
from numpy import pi

import pycheb as pc


def second(x, u):
    return u.diff(2)


@pytest.mark.parametrize(
    ("op", "options"),
    [
        (second, {"bc": "neumann"}),
        (lambda x, u: u.diff(2) - 1, {"bc": "neumann"}),
        (lambda x, u: u.diff(2) + x * u.diff() - np.sin(x), {"bc": "neumann"}),
        (lambda x, u: u.diff(2) + u, {"bc": 0}),
        (lambda x, u: u.diff(2) + u - 1, {"bc": "periodic"}),
        (lambda x, u: u.diff(2) + u / 4 - 1, {"bc": 0}),
        (lambda x, u: u.diff(2) + 200**2 * u, {"bc": 0}),
        (lambda x, u: u - u.mean(), {}),
        (lambda x, u: u.diff(2) + u.diff() ** 3, {"bc": "neumann"}),
        (lambda x, u: (x * (2 * pi - x) * u.diff()).diff() + 2 * u, {}),
        (
            lambda t, y, p: y.diff(2) + p * np.sin(t),
            {"bc": "periodic", "lbc": lambda y, p: y.diff() - 1, "scalars": 1},
        ),
    ],
)
def test_not_unique(op, options):
    with pytest.raises(pc.SingularityError, match=r"not unique.*constant"):
        pc.Chebop(op, (0, 2 * pi), **options).solve()


def test_near_resonance_warns_of_the_digits_lost():
    N = pc.Chebop(lambda x, u: u.diff(2) + (1 + 1e-9) * u, (0, pi), bc=0)
    with pytest.warns(pc.UnresolvedWarning, match=r"ill-conditioned.* about (8|9|10) digits"):
        assert not N.solve(1).resolved


def test_blow_up():
    with pytest.raises(pc.SingularityError, match=r"blows up.* x = (1|0.99999)"):
        pc.Chebop(lambda x, u: u.diff() - u**2, (0, 2), lbc=1).solve()
    with pytest.raises(pc.SingularityError, match="overflows"):
        pc.Chebop(lambda x, u: u.diff() - u, (0, 1000), lbc=1).solve()


def test_the_limit_of_work_is_reported(monkeypatch):
    monkeypatch.setattr("pycheb.equations.collocation.MAX_ENTRIES", 24 * 24 * 20)
    with pytest.warns(pc.UnresolvedWarning, match="not resolved.*limit is 20"):
        assert not pc.Chebop(lambda x, u: u.diff(2) + 1e6 * u, bc=1).solve().resolved


@pytest.mark.parametrize(
    ("op", "options", "message"),
    [
        (second, {"lbc": 0}, "Too few conditions: 1 given, and 2 needed"),
        (second, {"lbc": [0, 1], "rbc": 1}, "Too many conditions: 3 given, and 2 needed"),
        (second, {"bc": "robin"}, "not known"),
        (second, {"lbc": "periodic"}, "not known"),
        (second, {"bc": lambda x, u: u}, "must give numbers"),
        (second, {"bc": lambda u: u(0)}, "takes 1 argument"),
        (second, {"bc": lambda x, u: u(2)}, "outside the domain"),
        (second, {"bc": lambda x, u: u(0) == 1}, "what is to vanish"),
        (second, {"bc": np.nan}, "finite"),
        (second, {"domain": (0, np.inf), "bc": "periodic"}, "infinite"),
        (lambda u: u, {}, "must name its arguments"),
        ("u''", {}, "must be a callable"),
        (lambda x, u, v: u + v, {}, "1 equation"),
        (lambda x, u: x, {}, "does not occur"),
        (lambda x, u: u.diff() + np.sign(u), {"lbc": 1}, "sign of an unknown jumps"),
        (lambda x, u: u - u.max(), {}, "max of an unknown cannot be differentiated"),
        (lambda x, u: u.diff() - 1j * np.maximum(u, 0), {"lbc": 1}, "real and imaginary parts"),
        (lambda x, u: u.diff(3) + abs(u).diff(2), {"lbc": [1, 1, 1]}, "slope of a kink"),
        (lambda x, u: u - math.sin(u), {}, "math module"),
        (lambda x, u: u.diff() - u(x / 2), {"lbc": 1}, "Delays"),
        (lambda x, u: u - pc.chebfun(1, (0, 1)), {}, "different intervals"),
        (lambda x, u: u.diff(2) + ((x > 0) * u).diff(), {"bc": 1}, "what is continuous"),
    ],
)
def test_bad_problems(op, options, message):
    with pytest.raises(pc.PychebError, match=message):
        pc.Chebop(op, **options).solve()


def test_bad_arguments():
    N, cubic = pc.Chebop(second, bc=0), pc.Chebop(lambda x, u: u.diff(2) - u**3, bc=0)
    for attempt, message in [
        (lambda: N.solve([1, 2]), "list of 1"),
        (lambda: N.solve(guess="u"), "a number, a callable or a Chebfun"),
        (lambda: N.eigs(0), "at least 1"),
        (lambda: N.eigs(B=lambda x, u: u**2), "B must be linear"),
        (lambda: N.expm(-1, 1), "from 0 on"),
        (lambda: pc.Chebop(lambda x, u: u.diff() - abs(u), lbc=1).linearize(1j), "complex unknown"),
        (cubic.eigs, "linearize"),
        (cubic.inverse, "linearize"),
        (pc.Chebop(second, bc=1).inverse, "u = 0 satisfies"),
        (pc.Chebop(second, bc=1).eigs, "u = 0 satisfies"),
        (pc.Chebop(second, bc="neumann").inverse, "not unique"),
    ]:
        with pytest.raises(pc.PychebError, match=message):
            attempt()
    with pytest.raises(AttributeError):
        N.lbc = 1


def test_errors_that_grow_are_no_loss_of_uniqueness():
    N = pc.Chebop(lambda x, u: u.diff() - 50 * (u - np.sin(x)) - np.cos(x), (0, 3), lbc=0)
    with pytest.warns(pc.UnresolvedWarning, match="ill-conditioned"):
        assert not N.solve().resolved


def test_a_singular_start():
    with pytest.raises(pc.SingularityError, match="not unique"):
        pc.Chebop(lambda x, u: x * u.diff() - u, (0, 1), lbc=0).solve()
    N = pc.Chebop(lambda x, u: x * u.diff(2) + 2 * u.diff() + x * u, (0, 2), lbc=[1, 1])
    with pytest.warns(pc.UnresolvedWarning, match="misses a condition"):
        assert not N.solve().resolved
