"""General code asks of a piece only what the protocol promises."""

import numpy as np
from numpy.testing import assert_allclose

import pycheb as pc
from pycheb.functions import internal

t = np.linspace(-1, 1, 9)


class Foreign:
    """Like a Fourier series: its grid is equispaced, and its length is far below its degree."""

    length = 3

    def __init__(self, piece):
        self._piece = piece

    def __getattr__(self, name):
        assert name != "coeffs"
        return getattr(self._piece, name)

    def __call__(self, x, extrapolate=False):
        return self._piece(x, extrapolate)

    def points(self, n):
        return np.linspace(self.a, self.b, n)

    def values(self, n):
        return self(self.points(n))

    def derivative(self, scale=None):
        return Foreign(self._piece.derivative(scale))


sine = internal.chebfun_from(map(Foreign, internal.pieces_of(pc.chebfun(np.sin))))


def test_a_composition_does_not_take_the_grid_for_chebyshevs():
    assert_allclose(np.exp(sine)(t), np.exp(np.sin(t)), rtol=1e-14)


def test_the_length_is_not_taken_for_a_degree():
    assert_allclose(sine.diff(4)(t), np.sin(t), atol=1e-7)
    assert sine.polyfit(5).length == 6


def test_a_very_high_derivative_of_a_polynomial_is_prompt():
    assert abs(pc.chebfun("x") ** 3).diff(10**12).norm() == 0
