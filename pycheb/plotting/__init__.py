"""Drawing with matplotlib, which is imported only when something is drawn."""

from .canvas import Style, axes, refuse_call_from_matplotlib
from .images import (
    PREVIEW_PIXELS,
    plot_contours,
    plot_image,
    plot_surface,
    preview_image,
    preview_square,
)
from .lines import plot_coefficients, plot_columns, plot_curves, preview_columns
from .notebook import card

__all__ = [
    "PREVIEW_PIXELS",
    "Style",
    "axes",
    "card",
    "plot_coefficients",
    "plot_columns",
    "plot_contours",
    "plot_curves",
    "plot_image",
    "plot_surface",
    "preview_columns",
    "preview_image",
    "preview_square",
    "refuse_call_from_matplotlib",
]
