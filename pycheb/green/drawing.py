"""The picture of a learned Green's function."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import plotting
from ..errors import InputTypeError
from ..functions.chebfun import Chebfun
from ..numerics.arrays import Array
from .kernel import Kernel

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

_PIXELS = 400


def draw(
    kernel: Kernel,
    offset: Chebfun,
    uncertainty: Array,
    axes: Sequence[Axes] | None,
    style: plotting.Style,
) -> tuple[Axes, ...]:
    """The kernel, the offset and the uncertainty side by side, with x across."""
    first, second, third = _three(axes)
    x = np.linspace(*kernel.domain, _PIXELS)
    values, title = kernel(x, x[:, None]), "G(x, y)"
    if values.dtype.kind == "c":
        values, title = np.abs(values), "|G(x, y)|"
    image = first.pcolormesh(x, x, values, **{"rasterized": True, **style})  # type: ignore[arg-type]
    first.figure.colorbar(image, ax=first)
    first.set(title=title, xlabel="x", ylabel="y", xlim=kernel.domain, ylim=kernel.domain)

    if offset.dtype.kind == "c":
        offset.real.plot(second, label="real part")
        offset.imag.plot(second, label="imaginary part").legend()
    else:
        offset.plot(second)
    second.set(title="offset", xlabel="x")

    edges = [np.linspace(*kernel.domain, n + 1) for n in uncertainty.shape]
    shown = np.maximum(uncertainty, 1e-4 * uncertainty.max()).T
    scale = "log" if shown.any() else "linear"
    image = third.pcolormesh(*edges, shown, norm=scale, cmap="magma", rasterized=True)
    third.figure.colorbar(image, ax=third)
    third.set(title="likely error of G", xlabel="x", ylabel="y")
    return first, second, third


def _three(axes: Sequence[Axes] | None) -> list[Axes]:
    if axes is None:
        # Empty Axes give up their figure, and ones in use are left alone.
        figure = plotting.axes(None).figure
        from matplotlib import pyplot

        if len(figure.axes) == 1 and not figure.axes[0].has_data():
            pyplot.close()
        return list(pyplot.subplots(1, 3, figsize=(12, 3.4), layout="constrained")[1])
    if not np.iterable(axes) or len(given := list(axes)) != 3:
        raise InputTypeError(
            f"The plot has three parts and needs three Axes, not {axes!r:.60}. Take them from "
            "pyplot.subplots(1, 3), or give none."
        )
    return list(map(plotting.axes, given))
