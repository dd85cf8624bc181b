"""Drawing with matplotlib, which is imported only when something is drawn."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError, InputTypeError, MissingExtraError
from .numerics.arrays import Array
from .numerics.points import off_grid_points, to_interval
from .numerics.transforms import fast_size
from .series.domains import is_infinite
from .series.piecewise import evaluate, interval_of, restricted, sizes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .bivariate.terms import LowRank
    from .series.chebyshev import ChebyshevPieces
    from .series.piece import Pieces

Style = dict[str, object]

# A wave takes about π coefficients, so this draws it with two dozen points.
_POINTS_PER_COEFFICIENT = 8
_POINTS_ACROSS = 1000
# On an infinite interval, a graph ends soon after it is within this share of its limit.
_VISIBLE = 0.01
# The fewest and the most points a side, for a picture and for a surface.
_PIXELS, _FACETS = (400, 1500), (80, 200)


def axes(ax: Axes | None) -> Axes:
    """The given Axes, or else pyplot's current ones."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise MissingExtraError(
            "Plotting needs matplotlib, which is pycheb's extra `plot`. Install it with "
            "`pip install matplotlib`, or install pycheb as pycheb[plot]."
        ) from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.gca()
    if not isinstance(ax, Axes):
        raise InputTypeError(
            f"ax must be a matplotlib Axes, not {ax!r:.60}. Styles go by keyword: color='r'."
        )
    return ax


def plot_columns(pieces: Pieces, ax: Axes | None, style: Style) -> Axes:
    """One line for each column, broken at jumps, which a dotted line bridges."""
    ax = axes(ax)
    unbounded = ~np.isfinite([piece.end_values() for piece in pieces if piece.b - piece.a < np.inf])
    pieces = restricted(pieces, _window(pieces)) if is_infinite(*interval_of(pieces)) else pieces
    width = pieces[-1].b - pieces[0].a
    points, values = [], []
    for piece in pieces:
        across = int(_POINTS_ACROSS * (piece.b - piece.a) / width)
        n = fast_size(max(_POINTS_PER_COEFFICIENT * piece.length, across))
        points.append(piece.points(n))
        values.append(piece.values(n))
    seams = np.cumsum([len(x) for x in points[:-1]], dtype=int)
    x, columns = np.concatenate(points), np.concatenate(values).T
    columns = np.where(np.isfinite(columns), columns, np.nan)
    for column, own in zip(columns, _styles(style, len(columns)), strict=True):
        jumps = seams[np.abs(column[seams] - column[seams - 1]) > 1e-6 * np.nanmax(np.abs(column))]
        curve = np.array([column.real, column.imag] if column.dtype.kind == "c" else [x, column])
        (line,) = ax.plot(*np.insert(curve, jumps, np.nan, axis=1), **own)  # type: ignore[arg-type]
        if len(jumps):
            ax.plot(*_bridges(curve, jumps), ":", color=line.get_color(), linewidth=1)
    if columns.dtype.kind == "c" and not ax.get_xlabel():  # else it is drawn over another picture
        ax.set(xlabel="real part", ylabel="imaginary part")
        ax.set_aspect("equal", adjustable="datalim")
    if columns.dtype.kind != "c" and unbounded.any():  # or the poles would flatten all the rest
        low, high = np.quantile(
            evaluate(pieces, to_interval(off_grid_points(400), x[0], x[-1])), [0.01, 0.99]
        )
        ax.set_ylim(low - (high - low) / 5, high + (high - low) / 5)
    return ax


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


def plot_image(terms: LowRank, ax: Axes | None, colorbar: bool, style: Style) -> Axes:
    """Values as colours, with x across. For complex values the colour is the phase."""
    ax = axes(ax)
    x, y, values = _table(terms, _PIXELS)
    label = ""
    if terms.is_complex:
        values, label = np.angle(values), "phase"
        style = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi, **style}
    image = ax.pcolormesh(x, y, values, **{"rasterized": True, **style})  # type: ignore[arg-type]
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=label)
    return _labelled(ax, terms)


def plot_contours(terms: LowRank, ax: Axes | None, filled: bool, style: Style) -> Axes:
    """Level curves of a real function, with x across."""
    ax = axes(ax)
    (ax.contourf if filled else ax.contour)(*_table(terms, _PIXELS), **style)  # type: ignore[arg-type]
    return _labelled(ax, terms)


def plot_surface(terms: LowRank, ax: Axes | None, style: Style) -> Axes:
    """The graph of a real function, on 3D Axes."""
    given, ax = ax is not None, axes(ax)
    if not given and not hasattr(ax, "plot_surface"):
        from matplotlib import pyplot

        # Empty Axes give up their place, and ones in use are left alone.
        if ax.has_data():
            ax = pyplot.figure().add_subplot(projection="3d")
        else:
            figure, place = ax.figure, ax.get_subplotspec()
            ax.remove()
            ax = figure.add_subplot(place or 111, projection="3d")
    if (draw := getattr(ax, "plot_surface", None)) is None:
        raise InputTypeError(
            f"surf needs 3D Axes, not {ax!r:.60}. Use figure.add_subplot(projection='3d')."
        )
    x, y, values = _table(terms, _FACETS)
    defaults: Style = {} if "color" in style else {"cmap": "viridis"}
    if not {"rstride", "cstride"} & style.keys():
        defaults |= {"rcount": len(y), "ccount": len(x)}
    draw(*np.meshgrid(x, y), values, **{**defaults, **style})
    return _labelled(ax, terms)


def _table(terms: LowRank, limits: tuple[int, int]) -> tuple[Array, Array, Array]:
    """Equally spaced x and y, and the values with y as the row index, as matplotlib has it."""
    x, y = (
        np.linspace(side[0].a, side[-1].b, np.clip(3 * sum(p.length for p in side), *limits))
        for side in (terms.columns, terms.rows)
    )
    return x, y, terms.on_grid(x, y).T


def _labelled(ax: Axes, terms: LowRank) -> Axes:
    ax.set(xlim=terms.domain[0], ylim=terms.domain[1])
    ax.set(xlabel=ax.get_xlabel() or "x", ylabel=ax.get_ylabel() or "y")
    return ax


def refuse_call_from_matplotlib() -> None:
    """For `to_numpy`, which matplotlib calls on anything that has it, expecting a table's data."""
    if sys._getframe(2).f_globals.get("__name__", "").startswith("matplotlib."):
        raise InputTypeError(
            "matplotlib draws arrays, not a Chebfun. Write f.plot(), or plt.plot(t, f(t)) with "
            "points t."
        )
