"""Samples, and the form in which each method offers a curve for them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array
from ..evaluation import evaluate
from ..points import from_interval

Curve = Callable[[Array], Array]
Fit = Callable[[Array], Curve]

# Fewer flat stretches than this, at different heights, are taken to be meant.
_STAIRS = 12


class Samples(NamedTuple):
    """Ascending distinct points, (m, k) values of about size 1, and how often each was given.

    An error below a column's `rounding` means nothing.
    """

    x: Array
    y: Array
    counts: Array
    rounding: Array

    @classmethod
    def merged(cls, x: Array, y: Array) -> "Samples":
        """Sort the samples, and average those at points that are equal up to rounding."""
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
        starts = np.flatnonzero(np.diff(x, prepend=-np.inf) > 2 * EPS * np.abs(x))
        counts = np.diff(starts, append=len(x))
        means = np.add.reduceat(y, starts) / counts[:, None]
        x = np.append(x[starts[:-1]], x[-1])
        stairs = [_stair_error(column) for column in means.T]
        return cls(x, means, counts, np.maximum(rounding_error(x, means), stairs))

    @property
    def weights(self) -> Array:
        """The factors for the rows of a least-squares problem, as a column."""
        return np.sqrt(self.counts / self.counts.mean())[:, None]

    def mapped(self, x: Array) -> Array:
        return from_interval(x, self.x[0], self.x[-1])

    def only(self, columns: Array) -> "Samples":
        return self._replace(y=self.y[:, columns], rounding=self.rounding[columns])

    def in_gaps(self) -> Array:
        """A point in each gap. At its very middle, symmetry can make all curves agree."""
        return self.x[:-1] + 0.4 * np.diff(self.x)

    def average(self, rows: Array) -> Array:
        """The mean over the domain of a quantity that has a row for each gap."""
        shares = np.diff(self.x) / (self.x[-1] - self.x[0])
        return np.einsum("i,ij->j", shares, rows)

    def between(self) -> Array:
        """Two points in each gap. Its middle alone would not show how a jump is bridged."""
        return (self.x[:-1, None] + np.diff(self.x)[:, None] * [0.25, 0.75]).ravel()


@dataclass(frozen=True)
class Series:
    """A curve that is a Chebyshev series on the span of the samples."""

    samples: Samples
    coeffs: Array

    def __call__(self, x: Array, /) -> Array:
        return evaluate(self.coeffs, self.samples.mapped(x))


class Candidate(NamedTuple):
    """One method's fit to any of the columns, and two measures of its error in all of them.

    `misses` is the error at each sample when that sample is held out. Samples cannot show a swing
    between them, so `variances` is the method's own estimate of its squared error in each gap.
    """

    fit: Fit
    misses: Array
    variances: Array

    @property
    def errors(self) -> Array:
        """The typical miss. That at an end is one of extrapolation, and would drown the rest."""
        return rms(self.misses[1:-1])

    def only(self, columns: Array) -> "Candidate":
        if len(columns) == self.misses.shape[1]:
            return self
        return Candidate(
            lambda some: self.fit(columns[some]),
            self.misses[:, columns],
            self.variances[:, columns],
        )


def rms(block: Array) -> Array:
    """The root mean square of each column."""
    return np.sqrt(np.einsum("ij,ij->j", block, block.conj()).real / len(block))


def rounding_error(x: Array, y: Array) -> Array:
    """What double precision does to each column: a rounded point moves its value by the slope."""
    shifts = (
        np.abs(np.diff(y, axis=0, prepend=y[:1]))
        * (np.abs(x) / np.diff(x, prepend=-np.inf))[:, None]
    )
    # Sums over very many points add a little of their own.
    return EPS * (4 + len(x) ** 0.5 / 100 + np.quantile(shifts, 0.75, axis=0))


def _stair_error(y: Array) -> float:
    """The error of values that are rounded so coarsely that neighbours coincide; otherwise 0.

    Neighbours share such errors, so holding samples out does not reveal them.
    """
    steps = np.abs(np.diff(y))
    flat, rises = np.flatnonzero(steps == 0), np.flatnonzero(steps)
    if len(np.unique(y[flat])) < _STAIRS:
        return 0.0
    # Rounding to multiples of q errs by q / sqrt(12), or a little more in a finite sample.
    return (
        float(rms(steps[rises[np.searchsorted(rises, flat).clip(max=len(rises) - 1)], None])[0]) / 3
    )
