"""The meshes that a solver works on: its known grids, or the one that an output shows."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...constructor.callables import Vectorised
from ...errors import DomainError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.univariate import Univariate
from ...numerics import rules
from ...numerics.arrays import Array
from ...operators.solves import Finding, Solve, Solver
from ...series.domains import Interval, as_interval

_PARTS = 32
# Orders of differences, and their numbers of samples. On more, rounding would hide a cubic's knots.
_SEARCHES = (2, 2**14), (4, 2**12)


class Spacing:
    """The widths of the cells of some meshes, each given with its interval, as parts of that.

    Attributes
    ----------
    cell
        The widest, or zero if there is no mesh.
    is_spectral
        Whether there are meshes, and all cluster at both ends as Chebyshev or Gauss points do.
    is_periodic
        Whether one of them is even and leaves out one end, as the points of an FFT do.
    """

    def __init__(self, meshes: Sequence[tuple[Array, float, float]]) -> None:
        self._widths, edges = np.zeros(_PARTS), np.linspace(0, 1, _PARTS + 1)[:, None]
        for x, a, b in meshes:
            s = (x - a) / (b - a)
            overlaps = (s[1:] > edges[:-1]) & (s[:-1] < edges[1:])
            self._widths = np.maximum(self._widths, (np.diff(s) * overlaps).max(axis=1))
        self.cell = float(self._widths.max())
        self.is_spectral = bool(meshes) and all(rules.is_spectral(*mesh) for mesh in meshes)
        self.is_periodic = any(rules.is_periodic(*mesh) for mesh in meshes)

    def __call__(self, s: Array) -> Array:
        """The widest cell near each of some points in [0, 1)."""
        return self._widths[(s * _PARTS).astype(int)]


def survey(solve: Solve, domain: Interval, is_open: bool) -> Finding:
    """One solve, for two arrays: the output's interval, and its mesh, which may be empty.

    If `is_open`, the domain is only a guess, and the interval is the one that the output shows.
    """
    f = Chebfun.from_coeffs([1, 0.7, 0.5, 0.3], domain)  # smooth, with no symmetry
    try:
        output = solve.called(internal.join([f]) if solve.batch else f, "its first input")
    except DomainError as error:
        if not is_open:
            raise
        raise DomainError(
            "No domain was given, so the solver got an input on (-1, 1), and could not use it. "
            f"Pass its interval as domain=(a, b). It said: {error}"
        ) from error
    is_block = solve.batch
    if is_block and isinstance(output, tuple | list) and len(output) == 1:
        output, is_block = output[0], False
    if isinstance(output, tuple | list) and len(output) == 2:
        mesh = _as_mesh(output[0])
    else:  # SciPy's interpolants have their knots in x or t
        mesh = _as_mesh(getattr(output, "x", getattr(output, "t", ())))
    interval = as_interval(solve.codomain)
    if is_open and isinstance(output, Chebfun):
        interval = output.domain
    elif is_open and mesh.size:
        interval = mesh[0], mesh[-1]
    if not mesh.size and callable(output) and not isinstance(output, Univariate):
        mesh = _knots(Vectorised(partial(_column, output) if is_block else output), *interval)
        if mesh.size and is_open and np.ptp(mesh) < 1.5:
            raise DomainError(
                "No domain was given, so (-1, 1) was taken, but the solver's mesh seems to run "
                f"only from about {mesh[0]:.2f} to {mesh[-1]:.2f}. Pass domain=(a, b)."
            )
    return Finding(None, [np.array(interval), mesh])


def _column(function: Solver, x: Array) -> Array:
    return np.asarray(function(x))[..., 0]


def _as_mesh(points: object) -> Array:
    """What is wrong with other points is reported when an output is put to use."""
    try:
        mesh = np.unique(np.asarray(points))
    except (TypeError, ValueError):
        return np.empty(0)
    usable = mesh.dtype.kind in "iuf" and len(mesh) > 1 and np.isfinite(mesh).all()
    return mesh.astype(float) if usable else np.empty(0)


def _knots(function: Vectorised, a: float, b: float) -> Array:
    """The knots of a piecewise linear, quadratic or cubic interpolant, if the function is one."""
    for order, count in _SEARCHES:
        x = np.linspace(a, b, count)
        few = x[: -order - 1 : count // 33, None] + (x[: order + 1] - a)
        for points in (few, x[None]):  # a few first: it may be slow
            values = function(points.ravel()).reshape(points.shape)
            bends, rounding = np.abs(np.diff(values, order)), 1e-13 * np.abs(values).max()
            if np.mean(bends > rounding) > 0.5:
                break
        else:
            beside = np.maximum(bends[0, : -2 * order], bends[0, 2 * order :])
            spikes = np.flatnonzero(bends[0, order:-order] > 30 * beside + rounding)
            first = spikes[np.diff(spikes, prepend=-order) >= order]
            if len(first) >= _PARTS / 2:
                return x[first + 2 * order - 1]
    return np.empty(0)
