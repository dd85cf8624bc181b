"""The covariance whose eigenfunctions are weighted Jacobi polynomials."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError, SingularityError
from ..functions import internal
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array, read_only
from ..numerics.chopping import local_length
from ..numerics.jacobi import orthonormal_jacobi
from ..numerics.points import chebyshev_points, from_interval
from ..numerics.transforms import fast_size, values_to_coeffs
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import DomainLike, as_interval
from ..series.piece import Piece
from ..series.rough.factors import Power, plain
from ..series.rough.weighted import WeightedPiece
from .base import Spectrum
from .common import checked_eigenvalues, standard_normals
from .sequences import power_law
from .series import SeriesCovariance

_DEFAULT_EIGENVALUES = read_only(power_law(3, 500))
# Within these limits the weight cannot underflow where its polynomials matter.
_MAX_EXPONENT = 100
_MAX_TERMS = 10_000
# Towards a singular end each piece is this many times narrower than the last, and on it a power
# of the distance to the end needs this many coefficients.
_GRADING, _WEIGHT_LENGTH = 8, 48
_NARROWEST = 1e-40


class Jacobi(SeriesCovariance):
    """The kernel whose eigenfunctions are sqrt(w) P_j^(α,β), with w = (1-x)^α (1+x)^β.

    >>> samples = pc.gp.Jacobi().sample(3, rng=0)
    >>> bool(np.abs(samples(1.0)).max() < 1e-13)
    True

    Parameters
    ----------
    alpha, beta
        Above -1 and at most 100. Samples behave like the distance to the right end to the power
        α/2, and to the left end to the power β/2. Even values give polynomials, other positive
        ones piecewise functions, and negative ones functions that are unbounded at that end.
    eigenvalues
        One for each degree, from 0 up. The attribute has them in descending order.
    """

    alpha: float
    beta: float
    _by_degree: Array
    _degrees: Array
    _parameters = ("alpha", "beta", "eigenvalues")

    def __init__(
        self,
        alpha: float = 2,
        beta: float = 2,
        eigenvalues: ArrayLike = _DEFAULT_EIGENVALUES,
        domain: DomainLike = (-1, 1),
    ) -> None:
        alpha = arguments.real_number(alpha, "alpha", -1)
        beta = arguments.real_number(beta, "beta", -1)
        if max(alpha, beta) > _MAX_EXPONENT:
            raise InputError(
                f"alpha and beta must be at most {_MAX_EXPONENT}, not {alpha:g} and {beta:g}."
            )
        values = checked_eigenvalues(eigenvalues)
        self._set(alpha=alpha, beta=beta, domain=as_interval(domain), _by_degree=values)
        self._set(_degrees=np.argsort(-values, kind="stable"))

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues, descending."""
        return read_only(self._by_degree[self._degrees])

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        normals = standard_normals(rng, len(self._degrees), k, is_complex=False)
        weighted = np.sqrt(self.eigenvalues)[:, None] * normals
        if self.alpha == self.beta == 0:  # Legendre series need no table of their terms
            piece = ChebyshevPiece.from_coordinates(*self.domain, weighted[self._degrees.argsort()])
            return internal.quasimatrix_from([piece])
        return internal.combine(self.eigenfunctions, weighted)

    @cached_property
    def _spectrum(self) -> Spectrum:
        arguments.integer(len(self._degrees), "The number of eigenvalues", 1, _MAX_TERMS)
        a, b = self.domain
        left, right = self._mesh(a, self.beta), self._mesh(b, self.alpha)
        breaks = [a, *(a + left[::-1]), *(b - right), b]
        pieces = [self._piece(float(c), float(d)) for c, d in pairwise(breaks)]
        return Spectrum(self.eigenvalues, internal.quasimatrix_from(pieces))

    def _mesh(self, end: float, exponent: float) -> Array:
        """Distances of breakpoints from an end, down to where nothing is left to resolve."""
        if exponent % 2 == 0:
            return np.empty(0)
        width = self.domain[1] - self.domain[0]
        if exponent < 0:  # one weighted piece holds that end
            return np.array([width / _GRADING])
        negligible = max(EPS ** (2 / exponent) / len(self._degrees) ** 2, _NARROWEST) / _GRADING
        count = -math.log(max(negligible, EPS * abs(end) / width), _GRADING)
        return width / float(_GRADING) ** np.arange(1, max(int(count), 1) + 1)

    def _piece(self, c: float, d: float) -> Piece:
        a, b = self.domain
        length = len(self._degrees) + math.ceil((self.alpha + self.beta) / 2)
        if (c, d) != (a, b):
            ends = from_interval(np.array([c, d]), a, b).clip(-1, 1)
            length = local_length(length, *ends) + _WEIGHT_LENGTH
        poles = c == a and self.beta < 0, d == b and self.alpha < 0
        if ((c == a and self.beta % 2) or (d == b and self.alpha % 2)) and not any(poles):
            length = 2
        t, share = chebyshev_points(fast_size(length)), (d - c) / (b - a)
        # Distances to the ends keep the digits that points beside them would lose.
        left, right = 2 * ((c - a) / (b - a)), 2 * ((b - d) / (b - a))
        distances = [left + share * (1 + t), right + share * (1 - t)]
        if not any(poles):
            return ChebyshevPiece.from_values(c, d, self._functions_at(*distances))
        side = poles.index(True)
        held = [
            np.full_like(t, 2 * share) if pole else x
            for pole, x in zip(poles, distances, strict=True)
        ]
        smooth = plain(values_to_coeffs(self._functions_at(*distances, *held)))
        return WeightedPiece(c, d, (smooth.raised(side, Power((self.beta, self.alpha)[side] / 2)),))

    def _functions_at(self, left: Array, right: Array, *weighed_at: Array) -> Array:
        """The eigenfunctions where, on the scale of [-1, 1], 1 + t = left and 1 - t = right.

        The weight is taken at the two distances `weighed_at`, if they are given.
        """
        t = np.where(left < right, left - 1, 1 - right)
        left, right = weighed_at or (left, right)
        weight = right ** (self.alpha / 2) * left ** (self.beta / 2)
        table = orthonormal_jacobi(t, len(self._degrees), self.alpha, self.beta, weight)
        return table[:, self._degrees] / np.sqrt(self.domain[1] / 2 - self.domain[0] / 2)

    def _terms_at(self, x: Array) -> Array:
        a, b = self.domain
        for end, exponent, name in ((a, self.beta, "beta"), (b, self.alpha, "alpha")):
            if exponent < 0 and (x == end).any():
                raise SingularityError(
                    f"With {name}={exponent:g} the kernel is infinite at the end {end:g}. "
                    "Use points inside the interval."
                )
        functions = self._functions_at(2 * ((x - a) / (b - a)), 2 * ((b - x) / (b - a)))
        return (functions * np.sqrt(self.eigenvalues))[:, : self.rank]
