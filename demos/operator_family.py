"""Learn a family of operators, with each result as the prior for the next, and count the saving."""

import argparse
import itertools

import numpy as np

import pycheb as pc

SAMPLES = 20


def advection_diffusion(speed):
    """The inverse of -u'' / 50 + speed (1 + x²) u' + u."""
    return pc.GreensOperator([1, lambda x: speed * (1 + x**2), -1 / 50], domain=(0, 1))


def error(F, r):
    """With one seed, every result meets the same probes, so the comparison is fair."""
    return pc.rsvd_hs.estimate_error(F, r, probes=40, rng=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use three operators, not eleven")
    speeds = np.arange(1, 2.01, 0.1)[: 3 if parser.parse_args().quick else None]
    rng = np.random.default_rng(0)

    r = pc.rsvd_hs.learn(advection_diffusion(speeds[0]), SAMPLES, power_iters=1, rng=rng)
    informed = plain = 0
    print(f"{'speed':>6}{'error':>9}{'solves with the prior':>23}{'without':>9}")
    for speed in speeds[1:]:
        F = advection_diffusion(speed)
        r = pc.rsvd_hs.learn(F, SAMPLES, covariance=pc.gp.Mercer(r.s**2, r.Vh.H), rng=rng)
        reached = error(F, r)
        rivals = (pc.rsvd_hs.learn(F, k, rng=rng) for k in itertools.count(SAMPLES))
        rival = next(other for other in rivals if error(F, other) <= reached)
        informed, plain = informed + r.applications, plain + rival.applications
        print(f"{speed:6.1f}{reached:9.4f}{r.applications:23}{rival.applications:9}")
    print(f"For the same errors the prior saves {1 - informed / plain:.0%} of the solves.")


if __name__ == "__main__":
    main()
