import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

PLANE = pc.chebfun2(lambda x, y: x + 10 * y, ((0, 3), (-1, 0)))


def test_an_image_has_x_across(ax):
    assert PLANE.plot(ax, cmap="gray") is ax
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel()) == ((0, 3), (-1, 0), "x")
    (image,) = ax.collections
    assert_allclose(image.get_array()[[0, 0, -1], [0, -1, 0]], [-10, -7, 0], atol=1e-13)
    assert (image.cmap.name, len(ax.figure.axes)) == ("gray", 2)


def test_a_complex_image_shows_the_phase(ax):
    pc.chebfun2(lambda x, y: np.exp(1j * x)).plot(ax, colorbar=False)
    assert_allclose(ax.collections[0].get_array()[0, [0, -1]], [-1, 1])
    assert len(ax.figure.axes) == 1


def test_contours(ax):
    assert PLANE.contour(ax, levels=[-5]) is ax
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert_allclose(x + 10 * y, -5)
    (PLANE + 5).roots()[0].plot(ax)
    assert (ax.get_xlabel(), ax.get_aspect()) == ("x", "auto")


def test_a_surface_needs_3d_axes(ax):
    from matplotlib import pyplot

    with pytest.raises(pc.InputTypeError, match="3D"):
        PLANE.surf(ax)
    with pytest.raises(pc.InputTypeError, match="complex"):
        (1j * PLANE).surf()
    figure = pyplot.figure()
    solid = PLANE.surf()
    assert (figure.axes, solid.name, solid.get_xlim()) == ([solid], "3d", (0, 3))
    pyplot.close(figure)


def test_one_line_and_one_label_for_each_column(ax):
    A = pc.Quasimatrix([1, "x"])
    A.plot(ax, label=["one", "x"]).legend()
    A.plot(ax, label="both")
    assert (len(ax.lines), ax.get_legend_handles_labels()[1]) == (4, ["one", "x", "both"])
    assert_allclose(*ax.lines[1].get_data(), atol=1e-15)
    with pytest.raises(pc.InputError, match="1 labels for 2 columns"):
        A.plot(ax, label=["one"])


def test_matplotlib_is_told_what_draws_a_function(ax):
    x = pc.chebfun("x")
    for arguments in [(x,), (abs(x),), (x, x**2), (pc.Quasimatrix([x]),), (PLANE,)]:
        with pytest.raises(pc.InputTypeError, match=r"f\.plot\(\)"):
            ax.plot(*arguments)
