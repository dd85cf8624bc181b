"""Drawing with matplotlib, which is imported only when something is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .errors import InputTypeError, MissingExtraError
from .numerics.arrays import Array
from .numerics.transforms import fast_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .functions.pieces import Pieces

Style = dict[str, object]

# A wave takes about π coefficients, so this draws it with two dozen points.
_POINTS_PER_COEFFICIENT = 8
_POINTS_ACROSS = 1000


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
    width = pieces[-1].b - pieces[0].a
    points, values = [], []
    for piece in pieces:
        across = int(_POINTS_ACROSS * (piece.b - piece.a) / width)
        n = fast_size(max(_POINTS_PER_COEFFICIENT * piece.length, across))
        points.append(piece.points(n))
        values.append(piece.values(n))
    seams = np.cumsum([len(x) for x in points[:-1]], dtype=int)
    x, columns = np.concatenate(points), np.concatenate(values).T
    for column in columns:
        jumps = seams[np.abs(column[seams] - column[seams - 1]) > 1e-6 * np.abs(column).max()]
        curve = np.array([column.real, column.imag] if column.dtype.kind == "c" else [x, column])
        (line,) = ax.plot(*np.insert(curve, jumps, np.nan, axis=1), **style)  # type: ignore[arg-type]
        if len(jumps):
            ax.plot(*_bridges(curve, jumps), ":", color=line.get_color(), linewidth=1)
    if columns.dtype.kind == "c":
        ax.set(xlabel="real part", ylabel="imaginary part")
        ax.set_aspect("equal", adjustable="datalim")
    return ax


def _bridges(curve: Array, jumps: Array) -> Array:
    gaps = np.full((2, len(jumps)), np.nan)
    return np.stack((curve[:, jumps - 1], curve[:, jumps], gaps), axis=2).reshape(2, -1)


def plot_coefficients(pieces: Pieces, ax: Axes | None, style: Style) -> Axes:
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
