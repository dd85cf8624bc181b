"""How time and peak memory grow when a problem is made larger."""

import argparse
from functools import partial

import numpy as np
from scipy import special
from timing import peak_megabytes, readable, span, take_turns

import pycheb as pc


def wave(degree):
    return pc.chebfun(lambda x: np.sin(degree * x))


def product(degree):
    f = wave(degree)
    return lambda: f * f


def given_pieces(count):
    return pc.chebfun(np.exp, np.linspace(-1, 1, count + 1))


def piecewise_work(count):
    f, g, x = given_pieces(count), given_pieces(count + 1), np.linspace(-1, 1, 1000)
    return lambda: ((f * g - 1).roots(), f.cumsum()(x), f.norm())


def learning(samples):
    G = pc.chebfun2(lambda x, y: special.j0(100 * (x * y + y**2)))
    return lambda: pc.rsvd_hs.learn(G, samples, rng=0)


def evaluation(count):
    return partial(wave(1000), np.random.default_rng(0).uniform(-1, 1, count))


# A name, the sizes, and a map from a size to the work to time.
CASES = [
    ("Construct, by degree", (10**3, 10**4, 10**5), lambda n: partial(wave, n)),
    ("f * f, by degree", (10**3, 10**4, 10**5), product),
    ("Roots, by degree", (10**3, 10**4, 10**5), lambda n: wave(n).roots),
    ("Construct, by given pieces", (10, 100, 1000), lambda n: partial(given_pieces, n)),
    ("Construct, by jumps found", (10, 100, 1000), lambda n: partial(pc.chebfun, np.floor, (0, n))),
    ("Product, roots, cumsum and norm, by pieces", (10, 100, 1000), piecewise_work),
    ("Learn the Bessel kernel, by samples", (100, 1000, 10_000), learning),
    (
        "Factor a squared exponential, by length scale",
        (0.01, 0.002),
        lambda scale: lambda: pc.gp.SquaredExponential(scale).factor,
    ),
    ("Evaluate at degree 1000, by points", (10**5, 10**6, 10**7), evaluation),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the smallest sizes, once")
    quick = parser.parse_args().quick

    print("| Work | Sizes | Times | Growth | Peak MB |\n|---|---|---|---|---|")
    for name, sizes, prepare in CASES:
        sizes = sizes[:1] if quick else sizes
        works = list(map(prepare, sizes))
        memory = ", ".join(f"{peak_megabytes(work):.1f}" for work in works)
        times = take_turns(works, *((1, 0) if quick else (3, 0.2)))
        growth = ", ".join(span(ratios, "{:.0f}x".format) for ratios in times[1:] / times[:-1])
        cells = (
            name,
            "; ".join(f"{n:,}" for n in sizes),
            ", ".join(map(readable, np.median(times, axis=1))),
            growth,
            memory,
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
