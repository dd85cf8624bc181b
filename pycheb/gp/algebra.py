"""Sums, products and multiples of covariances on an interval.

Their values come from the formulas of their parts, and their terms from the terms of their parts.
"""

import math
import operator
from collections.abc import Iterable
from functools import cached_property, reduce

import numpy as np

from .. import arguments
from ..bivariate import cholesky
from ..errors import InputError
from ..functions import internal
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import TINY, Array, read_only
from ..numerics.dense import matmul
from ..numerics.transforms import fast_size
from ..series import piecewise
from ..series.domains import require_same_interval
from .base import BaseCovariance, Spectrum, bounded_series, draw
from .common import Texture, streams
from .matrix import MatrixCovariance

# Well within Python's limit on recursion, which pickling reaches first.
_MAX_DEPTH = 100


class Derived(BaseCovariance):
    """A covariance that is made from others."""

    parts: tuple[BaseCovariance, ...]
    _depth: int

    def _take(self, parts: Iterable[BaseCovariance]) -> None:
        first, *others = parts = tuple(parts)
        for K in others:
            require_same_interval(first.domain, K.domain, "The covariances")
        self._set(parts=parts, domain=first.domain, _precision=max(K._precision for K in parts))
        depth = 1 + max(K._depth if isinstance(K, Derived) else 0 for K in parts)
        if depth > _MAX_DEPTH:
            raise InputError(
                f"This covariance is nested past the limit of {_MAX_DEPTH} levels. Multiply its "
                "brackets out, or replace a part K by gp.Mercer(K.eigenvalues, K.eigenfunctions)."
            )
        self._set(_truncated=any(K._truncated for K in parts), _depth=depth)

    @property
    def _is_complex(self) -> bool:
        return any(K._is_complex for K in self.parts)

    def _relative_noise(self, values: Array) -> float:
        variance = float(np.abs(values.diagonal()).max())
        rounding = self._precision * self._magnitude
        return max(rounding / max(variance, rounding, TINY), self._precision)


class Multiple(Derived):
    """c K."""

    c: float

    def __init__(self, c: float, K: BaseCovariance) -> None:
        if isinstance(K, Multiple):
            c, K = c * K.c, K.parts[0]
        if math.isinf(c):
            raise InputError(f"The multiple of {K!r:.60} overflows. Rescale the problem.")
        self._take([K])
        self._set(c=c)

    @cached_property
    def factor(self) -> Quasimatrix:
        """L with `kernel` = L @ L.H."""
        return self.parts[0].factor * math.sqrt(self.c)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.eigenvalues, self.parts[0].eigenfunctions)

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues of the integral operator, descending."""
        return read_only(self.c * self.parts[0].eigenvalues)

    @property
    def rank(self) -> int:
        """The number of independent directions that samples explore."""
        return self.parts[0].rank if self.c else 0

    @property
    def omitted_variance(self) -> float:
        """The share of the integral of K(x, x) that is in terms which samples leave out."""
        return self.parts[0].omitted_variance

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        return self.parts[0].sample(k, rng) * math.sqrt(self.c)

    def _values(self, x: Array, y: Array) -> Array:
        return self.c * self.parts[0]._values(x, y)

    def _matrix(self, x: Array, y: Array) -> Array:
        return self.c * self.parts[0]._matrix(x, y)

    def _terms_at(self, x: Array) -> Array:
        return math.sqrt(self.c) * self.parts[0]._terms_at(x)

    def _on_grid(self, x: Array) -> MatrixCovariance:
        return self.parts[0]._on_grid(x) * self.c

    @property
    def _texture(self) -> Texture:
        return self.parts[0]._texture

    @cached_property
    def _magnitude(self) -> float:
        return self.c * self.parts[0]._magnitude

    def __repr__(self) -> str:
        return f"{self.c!r} * {_bracketed(self.parts[0])}"


class _Combination(Derived):
    """A sum or a product of any number of parts."""

    def __init__(self, *parts: BaseCovariance) -> None:
        self._take(L for K in parts for L in (K.parts if isinstance(K, type(self)) else [K]))

    def _joined(self, operands: Iterable[Array]) -> Array:
        raise NotImplementedError

    def _values(self, x: Array, y: Array) -> Array:
        return self._joined(K._values(x, y) for K in self.parts)

    def _matrix(self, x: Array, y: Array) -> Array:
        return self._joined(K._matrix(x, y) for K in self.parts)

    @cached_property
    def _magnitude(self) -> float:
        return float(self._joined(np.array(K._magnitude) for K in self.parts))

    @property
    def _texture(self) -> Texture:
        textures = (K._texture for K in self.parts)
        lengths, rough, breaks, resolved, fractional = zip(*textures, strict=True)
        length = sum(lengths) if isinstance(self, Product) else max(lengths)
        union = tuple(sorted(set().union(*breaks)))
        return Texture(length, any(rough), union, all(resolved), any(fractional))

    @cached_property
    def omitted_variance(self) -> float:
        """The share of the integral of K(x, x) that is in terms which samples leave out."""
        if not self._truncated:
            return 0.0
        total = 0.0
        for piece in bounded_series(self.factor):
            x = piece.points(n := fast_size(2 * piece.length))
            total += float(piece.weights(n) @ self._values(x, x).real)
        return max(1 - self.factor.norm() ** 2 / total, 0.0) if total > 0 else 0.0


class Sum(_Combination):
    """K1 + K2 + ..."""

    def _joined(self, operands: Iterable[Array]) -> Array:
        return reduce(operator.add, operands)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum.above_rounding(Quasimatrix([K.factor for K in self.parts]))

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        parts = zip(self.parts, streams(rng, len(self.parts)), strict=True)
        return reduce(operator.add, (draw(K, k, own, self._is_complex) for K, own in parts))

    def _terms_at(self, x: Array) -> Array:
        return np.hstack([K._terms_at(x) for K in self.parts])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


class Product(_Combination):
    """K1 K2 ..., point by point."""

    def _joined(self, operands: Iterable[Array]) -> Array:
        return reduce(operator.mul, operands)

    @cached_property
    def factor(self) -> Quasimatrix:
        """The pivoted Cholesky factor L, with `kernel` = L @ L.H."""
        return reduce(_factor_of_product, (K.factor for K in self.parts))

    def __repr__(self) -> str:
        return " * ".join(map(_bracketed, self.parts))


def _factor_of_product(left: Quasimatrix, right: Quasimatrix) -> Quasimatrix:
    """A factor of (left @ left.H) (right @ right.H), from a grid that holds it exactly."""
    first, second = piecewise.align(bounded_series(left), bounded_series(right))
    sizes = [fast_size(p.length + q.length - 1) for p, q in zip(first, second, strict=True)]
    cholesky.require_affordable(sum(sizes))
    values = np.ones(())
    for pieces in (first, second):
        terms = np.vstack([piece.values(n) for piece, n in zip(pieces, sizes, strict=True)])
        values = values * matmul(terms, terms.conj().T)
    grids = [piece.points(n) for piece, n in zip(first, sizes, strict=True)]
    lower, _ = cholesky.factor(values, piecewise.breaks_of(first), grids)
    return internal.quasimatrix_from(lower, left.resolved and right.resolved)


def _bracketed(K: BaseCovariance) -> str:
    return f"({K!r})" if isinstance(K, Sum) else repr(K)
