"""The picture and summary that a notebook shows for an object."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..errors import PychebError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of one panel, in inches and then in the page's pixels. Twice as many are drawn, for fine screens.
_WIDTH, _HEIGHT, _DPI = 3.2, 2.0, 90


def card(summary: str, *panels: Callable[[Axes], object]) -> str | None:
    """HTML with the panels side by side, and the summary. None asks the notebook for plain text.

    The figure is not pyplot's, so it is neither shown twice nor drawn into by a later plot.
    """
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        return None
    picture, width = io.BytesIO(), _WIDTH * len(panels)
    with rc_context({"font.size": 8, "lines.linewidth": 1.2, "savefig.bbox": "standard"}):
        figure = Figure((width, _HEIGHT), layout="constrained")
        try:
            for draw, ax in zip(
                panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True
            ):
                draw(ax)
        except PychebError:  # showing an object must not fail
            return None
        figure.savefig(picture, format="png", dpi=2 * _DPI)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    title = html.escape(summary.partition("\n")[0])
    return (
        '<div style="display:flex;flex-wrap:wrap;align-items:center;gap:0 1em">'
        f'<img src="{source}" alt="{title}" width="{width * _DPI:.0f}" style="margin:0">'
        f'<pre style="margin:0;font:12px/1.4 monospace">{html.escape(summary)}</pre></div>'
    )
