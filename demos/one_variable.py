"""A tour of Chebfun on problems whose answers are known."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import pycheb as pc


def problems():
    """Yield a question, pycheb's answer and the exact one."""
    x = pc.chebfun("x")
    yield "∫ exp(-x²) on [-1, 1]", np.exp(-(x**2)).sum(), np.sqrt(np.pi) * special.erf(1)
    yield "∫ sqrt(1 - x²), singular at both ends", np.sqrt(1 - x**2).sum(), np.pi / 2
    yield "sin(x) / x at 0", (np.sin(x) / x)(0), 1
    yield "length of the curve exp(iπx)", np.exp(1j * np.pi * x).diff().norm(1), 2 * np.pi
    yield (
        "the last zero of J0 below 1000",
        pc.chebfun(special.j0, (0, 1000)).roots()[-1],
        special.jn_zeros(0, 318)[-1],
    )
    yield (
        "the double root of (x² - 2)²",
        pc.chebfun(lambda x: (x**2 - 2) ** 2, (0, 2)).roots()[0],
        np.sqrt(2),
    )
    yield "where x^(1/x) is largest", pc.chebfun(lambda x: x ** (1 / x), (1, 5)).argmax(), np.e
    yield (
        "where floor(exp(x)) first jumps",
        pc.chebfun(lambda x: np.floor(np.exp(x)), (0, 2)).breakpoints[1],
        np.log(2),
    )
    yield (
        "Lambert's W(1), by inverting x exp(x)",
        (x * np.exp(x)).inverse()(1),
        special.lambertw(1).real,
    )
    yield "the best parabola for |x|, at 0", abs(x).polyfit(2)(0), 3 / 16
    uniform = pc.chebfun(1, (0, 1))
    yield (
        "P(three uniform numbers sum below 1)",
        uniform.conv(uniform).conv(uniform).cumsum()(1),
        1 / 6,
    )
    samples = np.linspace(0, 1, 40)
    yield (
        "∫ exp from 40 equispaced samples",
        pc.Chebfun.from_data(samples, np.exp(samples)).sum(),
        np.e - 1,
    )


def draw(path):
    figure, ((waves, steps), (decay, curve)) = plt.subplots(
        2, 2, figsize=(10, 7), layout="constrained"
    )
    x = pc.chebfun("x", (0, 10))

    f = np.sin(x) + np.sin(x**2)
    f.plot(waves, label="f")
    waves.plot(f.roots(), f(f.roots()), "k.", label="roots")
    waves.plot(f.local_maxima(), f(f.local_maxima()), "r^", markersize=4, label="local maxima")
    waves.set(title="sin x + sin x²", xlabel="x", ylim=(-2.8, 2.2))
    waves.legend(ncols=3, loc="lower center")

    g = np.maximum(np.sin(x), 0.3) + np.floor(x / 3)
    g.plot(steps).set(title="max(sin x, 0.3) + floor(x/3)", xlabel="x")
    print(g)

    f.plotcoeffs(decay).set(title="Coefficients of sin x + sin x²")
    (np.exp(2j * np.pi * x / 10) + np.exp(-8j * np.pi * x / 10) / 2).plot(curve).set(
        title="A complex function"
    )
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the same: the tour is short")
    parser.add_argument("--output", default="one_variable.png", help="where the picture goes")
    options = parser.parse_args()

    print(f"{'':40}{'pycheb':>20}{'error':>9}")
    for question, answer, exact in problems():
        print(f"{question:40}{answer:20.15f}{abs(answer - exact):9.0e}")
        np.testing.assert_allclose(answer, exact, rtol=1e-13)
    print()
    draw(options.output)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()
