"""Pictures of functions of two variables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputTypeError
from ..numerics.arrays import Array
from .canvas import Style, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..bivariate.terms import LowRank

# The fewest and the most points a side, for a picture and for a surface.
_PIXELS, _FACETS = (400, 1500), (80, 200)
PREVIEW_PIXELS = 240


def plot_image(
    terms: LowRank, ax: Axes | None, colorbar: bool, style: Style, pixels: tuple[int, int] = _PIXELS
) -> Axes:
    """Values as colours, with x across. For complex values the colour is the phase."""
    ax = axes(ax)
    x, y, values = _table(terms, pixels)
    label = ""
    if terms.is_complex:
        values, label = np.angle(values), "phase"
        style = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi, **style}
    image = ax.pcolormesh(x, y, values, **{"rasterized": True, **style})  # type: ignore[arg-type]
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=label)
    return _labelled(ax, terms)


def preview_image(terms: LowRank, ax: Axes) -> None:
    """A coarse `plot_image`, for a notebook."""
    plot_image(terms, ax, True, {}, (PREVIEW_PIXELS, PREVIEW_PIXELS))


def preview_square(x: Array, values: Array, ax: Axes) -> None:
    """Values at (x[i], x[j]) as colours, or if they are complex their magnitudes."""
    real = values.dtype.kind != "c"
    image = ax.pcolormesh(x, x, (values if real else np.abs(values)).T)
    ax.figure.colorbar(image, ax=ax, label="" if real else "magnitude")
    ax.set(xlabel="x", ylabel="y")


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
