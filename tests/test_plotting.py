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


def test_one_function_against_another(ax):
    t = pc.chebfun("x", (0, 2 * np.pi))
    assert pc.plot(1e9 * np.cos(t), np.sin(t) * [1e-9, 2e-9], ax, color="r") is ax
    for line, height in zip(ax.lines, [1e-9, 2e-9], strict=True):
        assert_allclose(np.hypot(line.get_xdata() / 1e9, line.get_ydata() / height), 1)
    assert ax.lines[0].get_color() == "r"


def test_a_curve_is_broken_where_either_function_jumps(ax):
    x = pc.chebfun("x")
    pc.plot(np.sign(x), x + (x > 0.5), ax)
    assert np.isnan(ax.lines[0].get_xdata()).sum() == 2


def test_a_spiral_on_an_infinite_domain(ax):
    z = pc.chebfun(lambda t: np.exp((1j - 1) * t), (0, np.inf))
    pc.plot(z.real, z.imag, ax)
    z.plot(ax)
    for line in ax.lines:
        points = line.get_xydata() @ [1, 1j]
        assert_allclose(points, np.exp((1 - 1j) * np.log(abs(points))), atol=1e-12)
    assert (len(ax.lines), ax.get_aspect()) == (2, 1)


def test_what_cannot_be_plotted_against_what(ax):
    x = pc.chebfun("x")
    for g, cause in [("r", "keyword"), (1j * x, "complex"), (x.on((0, 1)), "different")]:
        with pytest.raises(pc.PychebError, match=cause):
            pc.plot(x, g, ax)
