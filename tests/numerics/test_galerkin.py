import numpy as np
import pytest
from numpy.testing import assert_allclose

from pycheb.numerics import galerkin


@pytest.mark.parametrize("power", [0, 0.1, 0.5, 1.7])
def test_graded_rule_integrates_singular_ends(power):
    t, w = galerkin.graded_rule(10)
    for distance in (1 + t, 1 - t):
        assert w @ distance**power == pytest.approx(2 ** (power + 1) / (power + 1), rel=1e-12)


def test_graded_rule_is_exact_at_its_degree():
    t, w = galerkin.graded_rule(800)
    assert w @ np.cos(800 * np.arccos(t)) == pytest.approx(2 / (1 - 800**2), abs=1e-13)


def test_a_jump_on_the_diagonal_gives_the_integration_matrix():
    matrix = galerkin.hermitian_matrix(lambda x, y: 1j * np.sign(x - y), 30)
    below = np.diag(2j / np.sqrt(4 * np.arange(1, 30) ** 2 - 1), -1)
    assert_allclose(matrix, below + below.conj().T, atol=1e-14)
