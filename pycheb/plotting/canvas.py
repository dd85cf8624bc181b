"""Finding the Axes to draw on."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ..errors import InputTypeError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Style = dict[str, object]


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


def refuse_call_from_matplotlib() -> None:
    """For `to_numpy`, which matplotlib calls on anything that has it, expecting a table's data."""
    if sys._getframe(2).f_globals.get("__name__", "").startswith("matplotlib."):
        raise InputTypeError(
            "matplotlib draws arrays, not a Chebfun. Write f.plot(), or plt.plot(t, f(t)) with "
            "points t."
        )
