"""Hypothesis strategies for random functions, each with a formula that does not use pycheb."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import pycheb as pc

seeds = st.integers(0, 2**32 - 1)
scales = st.sampled_from([1.0, 1.0, 1e-50, 1e50, 3e-7, 2e11])


@st.composite
def intervals(draw, scales=scales):
    a, width, scale = draw(st.floats(-3, 3)), draw(st.floats(0.5, 4)), draw(scales)
    return round(a, 6) * scale, (round(a, 6) + width) * scale


def normals(rng, shape, is_complex):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


@dataclass
class Formula:
    """A few waves, different on each piece; its size is about `scale`."""

    breaks: np.ndarray
    amplitudes: np.ndarray
    frequencies: np.ndarray
    scale: float

    def _phases(self, x):
        piece = np.searchsorted(self.breaks[1:-1], x, side="right")
        t = (np.asarray(x) - self.breaks[0]) / self.width
        return piece, self.frequencies[piece] * (t[..., None] + 0.37)

    @property
    def width(self):
        return self.breaks[-1] - self.breaks[0]

    def __call__(self, x):
        piece, phases = self._phases(x)
        return self.scale * (self.amplitudes[piece] * np.cos(phases)).sum(axis=-1)

    def slope(self, x):
        piece, phases = self._phases(x)
        waves = self.amplitudes[piece] * self.frequencies[piece] * np.sin(phases)
        return -self.scale * waves.sum(axis=-1) / self.width

    def chebfun(self):
        return pc.chebfun(self, self.breaks)

    def points(self, n=101):
        return self.breaks[0] + self.width * np.random.default_rng(n).uniform(size=n)


@st.composite
def formulas(draw, interval=None, is_complex=None, max_pieces=4, scale=None):
    a, b = interval or draw(intervals())
    rng, count = np.random.default_rng(draw(seeds)), draw(st.integers(1, max_pieces))
    is_complex = draw(st.booleans()) if is_complex is None else is_complex
    fractions = (np.arange(1, count) + rng.uniform(-0.4, 0.4, count - 1)) / count
    return Formula(
        np.array([a, *(a + (b - a) * fractions), b]),
        normals(rng, (count, 3), is_complex) / 3,
        rng.uniform(0, 25, (count, 3)),
        scale or draw(scales),
    )


@st.composite
def formula_pairs(draw, **options):
    """Two formulas on one interval and of one scale, with different breaks."""
    first = draw(formulas(**options))
    interval = first.breaks[0], first.breaks[-1]
    return first, draw(formulas(**{**options, "interval": interval, "scale": first.scale}))
