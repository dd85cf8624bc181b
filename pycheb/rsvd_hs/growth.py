"""What the sketch needs from an operator in order to grow to a tolerance."""

from typing import NamedTuple

import numpy as np

from ..numerics import dense
from ..numerics.arrays import EPS
from ..operators import spaces
from ..operators.spaces import Block
from ..sketch import PROBES
from . import probes
from .running import Runner
from .sampling import Source
from .subject import Subject


class _Probes(NamedTuple):
    terms: list[int]
    noise: Block
    images: Block


class Growth:
    """Watches the adjoint's images, and chooses the next samples and the probes by them."""

    def __init__(self, subject: Subject, runner: Runner, source: Source, tol: float) -> None:
        self._subject, self._runner, self._source = subject, runner, source
        self._negligible = max(tol / 100, subject.tol, 100 * EPS)
        self._largest = 0.0
        self._inputs: Block | None = None
        self._latest: Block | None = None
        self._telling: tuple[Block, Block] | None = None
        self._probes: _Probes | None = None

    def adjoint(self, block: Block) -> Block:
        images = self._runner.adjoint(block)
        self._latest, size = images, images.norm()
        self._largest = max(self._largest, size)
        if self._telling is None or size > self._negligible * self._largest:
            self._telling = block, images
        return images

    def draw(self, count: int) -> Block:
        """The next samples: from the user's prior, or else from what has been learned so far.

        The adjoint's last images point where the operator is still large, and they are paid for.
        Sampling along what is new in them is block Lanczos, a power step at no cost.
        """
        if self._source.has_prior:
            return self._source.draw(count)
        parts = [] if self._latest is None else [self._latest[:, :count]]
        if (missing := count - sum(part.shape[1] for part in parts)) > 0:
            parts.append(self._source.draw(missing))
        old = [] if self._inputs is None else [self._inputs]
        self._inputs = spaces.join([*old, *parts]).qr()[0]
        return self._inputs[:, -count:]

    def probe_images(self) -> Block:
        """The images of white probes, drawn again only if the old ones have become too coarse."""
        assert self._telling is not None
        outputs, responses = self._telling
        degrees = [] if self._subject.terms else spaces.typical_degrees(responses)
        terms = probes.white_terms(self._subject, degrees)
        if self._probes is None or (np.array(terms) > 1.5 * np.array(self._probes.terms)).any():
            # With room to grow, so that this is rare.
            terms = terms if self._probes is None else probes.with_room(terms)
            noise = self._source.white(terms, PROBES)
            self._probes = _Probes(terms, noise, self._runner.forward(noise))
        terms, noise, images = self._probes
        inputs, triangle = responses.qr()
        u, s, vh = dense.svd(triangle)
        clear = probes.significant(s, self._subject.tol * self._largest / (s[0] or 1.0))
        left, right = outputs._combine(vh[:clear].conj().T), inputs._combine(u[:, :clear])
        excess = probes.aliasing(left, right, s[:clear], noise, images)
        return images / (excess * probes.coverage(degrees, terms))
