"""Time minimax and aaa, and compare aaa with SciPy's on a fixed grid of 2000 points."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.interpolate import AAA
from scipy.special import expit

import pycheb as pc

sys.path.insert(0, str(Path(__file__).parents[1]))

from paper import parse_options

BEST = [
    ("abs x", np.abs, (-1, 1), 8, 8),
    ("exp x", np.exp, (-1, 1), 5, 2),
    ("abs x", np.abs, (-1, 1), 1000, 0),
    ("abs x", np.abs, (-1, 1), 40, 40),
    ("sqrt x", np.sqrt, (0, 1), 20, 20),
]
ADAPTIVE = [
    ("exp x", np.exp, (-1, 1)),
    ("1 / (1 + exp 1000x)", lambda x: expit(-1000 * x), (-10, 10)),
    ("sqrt x", np.sqrt, (0, 1)),
    ("abs x", np.abs, (-1, 1)),
]


def timed(work, *args, **options):
    start = time.process_time()
    result = work(*args, **options)
    return result, time.process_time() - start


def main():
    count = 1 if parse_options(__doc__).quick else None
    pc.minimax(np.abs, 100), pc.minimax(np.abs, 4, 4)  # imports and compiles
    print(f"{'minimax':20}{'type':>12}{'error':>18}{'above bound':>13}{'seconds':>9}")
    for name, f, domain, m, n in BEST[:count]:
        p, seconds = timed(pc.minimax, f, m, n, domain=domain)
        gap = p.error - p.lower_bound
        print(f"{name:20}{p.type!s:>12}{p.error:18.9e}{gap:13.0e}{seconds:9.2f}")
    print(f"\n{'aaa':20}{'type':>12}{'error':>9}{'seconds':>9}{'SciPy: error':>14}{'seconds':>9}")
    for name, f, (a, b) in ADAPTIVE[:count]:
        r, ours = timed(pc.aaa, f, (a, b))
        grid = np.linspace(a, b, 2000)
        with warnings.catch_warnings(action="ignore"):
            peer, theirs = timed(AAA, grid, f(grid), rtol=1e-13)
        x = np.r_[np.linspace(a, b, 30011), np.geomspace(1e-30, b, 3000)]
        errors = [np.abs(f(x) - fit(x)).max() for fit in (r, peer)]
        print(f"{name:20}{r.type!s:>12}{errors[0]:9.0e}{ours:9.2f}{errors[1]:14.0e}{theirs:9.2f}")


if __name__ == "__main__":
    main()
