"""Graphs and curves of functions of one variable."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.points import off_grid_points, to_interval
from ..numerics.transforms import fast_size
from ..series.domains import is_infinite
from ..series.piecewise import evaluate, interval_of, restricted, select, side_by_side, sizes
from .canvas import Style, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..series.chebyshev import ChebyshevPieces
    from ..series.piece import Pieces


# A wave takes about π coefficients, so this draws it with two dozen points.
_POINTS_PER_COEFFICIENT = 8
_POINTS_ACROSS = 1000
# On an infinite interval, a graph ends soon after it is within this share of its limit.
_VISIBLE = 0.01
# The most points of a line, and the most lines, that a notebook's small picture shows.
_MOST_IN_PREVIEW, _COLUMNS_IN_PREVIEW = 20_000, 10


def plot_columns(pieces: Pieces, ax: Axes | None, style: Style, thin: bool = False) -> Axes:
    """One line for each column, broken at jumps. `thin` leaves out what a small picture hides."""
    ax = axes(ax)
    unbounded = ~np.isfinite([piece.end_values() for piece in pieces if piece.b - piece.a < np.inf])
    pieces = _in_view(pieces)
    x, columns, seams = _sampled(pieces)
    for column, own in zip(columns, _styles(style, len(columns)), strict=True):
        curve = np.array([column.real, column.imag] if column.dtype.kind == "c" else [x, column])
        jumps = _jumps(column, seams)
        if thin and len(x) > _MOST_IN_PREVIEW:
            curve, jumps, own = _thinned(curve, column.dtype.kind == "c", own)
        _draw(ax, curve, jumps, own)
    if columns.dtype.kind == "c" and not ax.get_xlabel():  # else it is drawn over another picture
        ax.set(xlabel="real part", ylabel="imaginary part")
        ax.set_aspect("equal", adjustable="datalim")
    if columns.dtype.kind != "c" and unbounded.any():  # or the poles would flatten all the rest
        low, high = np.quantile(
            evaluate(pieces, to_interval(off_grid_points(400), x[0], x[-1])), [0.01, 0.99]
        )
        ax.set_ylim(low - (high - low) / 5, high + (high - low) / 5)
    return ax


def plot_curves(across: Pieces, up: Pieces, ax: Axes | None, style: Style) -> Axes:
    """Real columns against others. A single one goes with each of several."""
    ax, count = axes(ax), across[0].count
    _, columns, seams = _sampled(_in_view(side_by_side([across, up])))
    curves = np.stack(np.broadcast_arrays(columns[:count], columns[count:]), axis=1)
    for curve, own in zip(curves, _styles(style, len(curves)), strict=True):
        _draw(ax, curve, np.union1d(_jumps(curve[0], seams), _jumps(curve[1], seams)), own)
    return ax


def preview_columns(pieces: Pieces, ax: Axes) -> None:
    """The first few columns, for a notebook."""
    count = pieces[0].count
    if count > _COLUMNS_IN_PREVIEW:
        pieces = select(pieces, slice(_COLUMNS_IN_PREVIEW))
        ax.set_title(f"the first {_COLUMNS_IN_PREVIEW} of {count}")
    if count:
        plot_columns(pieces, ax, {}, thin=True)


def _in_view(pieces: Pieces) -> Pieces:
    return restricted(pieces, _window(pieces)) if is_infinite(*interval_of(pieces)) else pieces


def _sampled(pieces: Pieces) -> tuple[Array, Array, Array]:
    """Points, a row of values for each column, and where each piece but the first starts."""
    width = pieces[-1].b - pieces[0].a
    points, values = [], []
    for piece in pieces:
        across = int(_POINTS_ACROSS * (piece.b - piece.a) / width)
        n = fast_size(max(_POINTS_PER_COEFFICIENT * piece.length, across))
        points.append(piece.points(n))
        values.append(piece.values(n))
    seams = np.cumsum([len(x) for x in points[:-1]], dtype=int)
    columns = np.concatenate(values).T
    return np.concatenate(points), np.where(np.isfinite(columns), columns, np.nan), seams


def _jumps(column: Array, seams: Array) -> Array:
    return seams[np.abs(column[seams] - column[seams - 1]) > 1e-6 * np.nanmax(np.abs(column))]


def _draw(ax: Axes, curve: Array, jumps: Array, style: Style) -> None:
    """A line that is broken at jumps, which a dotted line bridges."""
    (line,) = ax.plot(*np.insert(curve, jumps, np.nan, axis=1), **style)  # type: ignore[arg-type]
    if len(jumps):
        ax.plot(*_bridges(curve, jumps), ":", color=line.get_color(), linewidth=1)


def _thinned(curve: Array, in_plane: bool, style: Style) -> tuple[Array, Array, Style]:
    """A graph as its extremes in narrow bands; a curve, whose chords would mislead, as dots."""
    if in_plane:
        return curve, np.empty(0, int), {**style, "linestyle": "none", "marker": ","}
    x, values = curve
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], _POINTS_ACROSS, endpoint=False)))
    extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    return np.array([x[starts].repeat(2), np.ravel(extremes, "F")]), np.empty(0, int), style


def _window(pieces: Pieces) -> list[float]:
    """A finite interval outside which the functions are near their limits, or merely grow."""
    x = np.unique(np.concatenate([piece.points(4 * piece.length + 16) for piece in pieces]))
    x = x[np.isfinite(x)]
    values, ends = evaluate(pieces, x), list(interval_of(pieces))
    for side, piece in enumerate((pieces[0], pieces[-1])):
        if abs(ends[side]) == np.inf:
            limits = piece.end_values()[side]
            gaps = np.abs(values - np.where(np.isfinite(limits), limits, np.nan))
            scales = np.minimum(np.nan_to_num(gaps, posinf=0).max(axis=0), sizes(pieces))
            seen = x[(gaps > _VISIBLE * scales).any(axis=1)]
            ends[side] = seen[-side] if len(seen) else 4 * (piece.a if side else piece.b)
    margin = (ends[1] - ends[0]) / 8 if ends[0] < ends[1] else pieces[0].radius
    return [max(min(ends) - margin, pieces[0].a), min(max(ends) + margin, pieces[-1].b)]


def _styles(style: Style, count: int) -> list[Style]:
    """One style for each line: a list of labels is shared out, and a single label is used once."""
    labels = style.get("label")
    if not isinstance(labels, list | tuple | np.ndarray):
        labels = [labels, *[None] * count][:count]
    if len(labels) != count:
        raise InputError(f"There are {len(labels)} labels for {count} columns. Give one for each.")
    return [{**style, "label": label} for label in labels]


def _bridges(curve: Array, jumps: Array) -> Array:
    gaps = np.full((2, len(jumps)), np.nan)
    return np.stack((curve[:, jumps - 1], curve[:, jumps], gaps), axis=2).reshape(2, -1)


def plot_coefficients(pieces: ChebyshevPieces, ax: Axes | None, style: Style) -> Axes:
    """Magnitudes against degree on a logarithmic scale, one series for each piece and column."""
    ax = axes(ax)
    line_style = "ls" if "ls" in style else "linestyle"
    style = {"marker": ".", line_style: "none", **style}
    for piece in pieces:
        ax.plot(np.abs(piece.coeffs), **style)  # type: ignore[arg-type]
    if any(piece.coeffs.any() for piece in pieces):
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel="degree", ylabel="magnitude of Chebyshev coefficient")
    return ax
