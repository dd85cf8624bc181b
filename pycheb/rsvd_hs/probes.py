"""Measuring the error of a learned operator with white noise that did not build it.

Only finitely many terms of the noise can be drawn, so their number follows the degrees at which
the operator has been seen to respond. A solver on a mesh misreads noise that is finer than the
mesh. That can only add to the error that is measured, so smoother noise is then tried as well.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..functions import internal
from ..functions.internal import Block
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..operators import noise, spaces
from ..operators.subject import Subject
from ..sketch import PROBES, Algebra, Factors, Measurement, Probes, residual_norm, tail_norms

_Draw = Callable[..., Block]

FUNCTIONS = Algebra[Block](
    qr=lambda block: block.qr(),
    combine=internal.combine,
    inner=internal.inner,
    reject=internal.reject,
    join=internal.join,
    columns=lambda block, chosen: block[:, chosen],
)

# By dimension: the fewest terms in each variable of smooth and of fine noise, and the most.
TERMS = {1: (16, 256, 8192), 2: (6, 32, 384), 3: (4, 16, 64)}
# Singular values that fall like 1/j leave a sixth of their tail beyond six times the degree.
REACH = {1: 6, 2: 3, 3: 3}
# The squared norm then halves from octave to octave. A slower fall is not extrapolated as such.
_SLOWEST = 0.6
# The j-th cosine of an interval is about as fine as the polynomial of j times this degree.
DEGREE_OF_COSINE = np.pi / 2


class OperatorExaminer:
    """Measures results that are meant to have a relative error of about tol."""

    advice = (
        "The solver and its adjoint disagree by about that much. If F.check() passes, the solver "
        "is too coarse or too inexact for this tol: refine it, or raise tol."
    )

    def __init__(
        self,
        subject: Subject,
        forward: Callable[[Block], Block],
        rng: np.random.Generator,
        tol: float,
        count: int = PROBES,
    ) -> None:
        self._subject, self._forward, self._rng = subject, forward, rng
        self._tol, self._count = tol, count
        self._dimension = len(spaces.sides(subject.domain))
        self._terms = np.zeros(self._dimension, int)
        self._fine: list[Probes[Block]] = []
        self._smooth: list[Probes[Block]] = []
        # How many times too large the fine noise has seemed to the operator.
        self._excess = 1.0

    def beyond(self, factors: Factors[Block]) -> Measurement:
        """What the basis misses."""
        if self._subject.terms:  # the noise spans all that the operator can see
            self._fine = self._fine or [self._probe(spaces.random_functions, [self._subject.terms])]
            return self._fine[0].beyond(factors)
        u, s, vh = dense.svd(factors.core)
        clear = max(self._tol / 100, self._subject.tol, 100 * EPS)
        degrees = _last_degrees(factors, vh, int(np.sum(s > clear * s.max(initial=0))))
        self._refine(degrees)
        if self._subject.is_solver and (rank := self._rank(s, self._tol / 4)):
            # The weaker terms are the more like those that are missed.
            weak = slice(max(min(rank // 2, rank - 8), 0), rank)
            found, given = self._fine[0].coordinates(factors)
            found = dense.matmul(u[:, weak].conj().T, found) / s[weak, None]
            parts = found, dense.matmul(vh[weak], given)
            size, due = (np.median(np.linalg.norm(part, axis=1)) for part in parts)
            self._excess = max(float(size / due), 1.0) if due else 1.0
        seen = coverage(degrees / self._terms / self._excess**2)
        return self._fine[0].beyond(factors).scaled(1 / (self._excess * seen))

    def within(self, factors: Factors[Block], harmless: float) -> Measurement:
        """The solver's own error, as far as it shows."""
        if not self._subject.is_solver:
            return self._fine[0].within(factors)
        u, s, vh = dense.svd(factors.core)
        misfit = dense.matmul(u.conj().T, self._fine[0].misfit(factors))
        # What was put down to the mesh counts as noise, until smoother probes clear it.
        missed = (scatter := self._fine[0].beyond(factors).estimate) / self._excess
        # Waves suit an even mesh, and polynomials one that clusters at the ends. Last, the
        # leading terms, which feel misreading most, get noise that is only as fine as they need.
        rank = self._rank(s, self._tol)
        weighted = internal.combine(factors.cobasis, factors.core.conj().T)
        waves = partial(noise.random_waves, periodic=noise.periodic_axes(weighted))
        trials: list[tuple[_Draw, int]] = [(waves, rank), (spaces.random_functions, rank)]
        trials += [(waves, rank // 4)] * (rank > TERMS[1][0])
        for index, (draw, leading) in enumerate(trials):
            if math.hypot(residual_norm(misfit).bound, _surplus(scatter, missed)) <= harmless:
                break
            if index == len(self._smooth):
                # Twice the frequency of the functions in question, if the mesh can carry that.
                wanted = 2 * _last_degrees(factors, vh, leading) / DEGREE_OF_COSINE
                least, most = TERMS[self._dimension][0], self._nodes / DEGREE_OF_COSINE
                terms = wanted.clip(least).clip(max=most)
                self._smooth.append(self._probe(draw, np.ceil(terms).astype(int).tolist()))
            probes, rows = self._smooth[index], slice(leading if leading < rank else None)
            other = dense.matmul(u[:, rows].conj().T, probes.misfit(factors))
            misfit[rows] = min(misfit[rows], other, key=dense.frobenius)
            scatter = min(scatter, probes.beyond(factors).estimate)
        # This counts by how plainly the fine noise has shown that there is a mesh.
        plainly = 1 if self._subject.grid else _surplus(1, 1 / self._excess)
        hidden = past_the_mesh(s, missed, self._nodes) * plainly
        rest = math.hypot(_surplus(scatter, missed), hidden)
        return Measurement(*(math.hypot(part, rest) for part in residual_norm(misfit)))

    def projected_norm(self, factors: Factors[Block]) -> float:
        """The norm of Q* F by the probes that fit best, for factors that need not be F's own."""
        norms = []
        for probes in self._fine + self._smooth:
            found, given = probes.coordinates(factors)
            expected = dense.matmul(factors.core, given)
            ratio = dense.frobenius(found) / (dense.frobenius(expected) or 1.0)
            norms.append((dense.frobenius(found - expected), ratio * dense.frobenius(factors.core)))
        return min(norms)[1]

    @property
    def _nodes(self) -> Array:
        """About how many nodes the mesh has in each variable, if the fine noise has more terms.

        On a mesh, noise with N terms has the variance of white noise times N over the nodes.
        """
        if (grid := self._subject.grid) is not None:
            return np.array(grid.shape, float)
        return self._terms / self._excess ** (2 / self._dimension)

    def _rank(self, s: Array, tol: float) -> int:
        """How many terms matter at this accuracy."""
        tails = tail_norms(s)
        return int(np.count_nonzero(tails > max(tol, self._subject.tol) * tails[0]))

    def _refine(self, degrees: Array) -> None:
        """Draw the fine noise, and again if it has become too coarse."""
        _, least, limit = TERMS[self._dimension]
        most = np.minimum(limit, self._subject.finest).astype(int)
        wanted = (REACH[self._dimension] * degrees).clip(least).clip(max=most).astype(int)
        is_finer_than_the_mesh = self._excess ** (2 / self._dimension) > 2
        if (wanted > 1.5 * self._terms).any() and not is_finer_than_the_mesh:
            # With room to grow, so that this is rare.
            self._terms = np.minimum(2 * wanted if self._fine else wanted, most)
            self._fine = [self._probe(noise.random_level, self._terms.tolist())]

    def _probe(self, draw: _Draw, terms: list[int]) -> Probes[Block]:
        inputs = draw(self._subject.domain, terms, self._count, self._rng)
        return Probes(inputs, self._forward(inputs), FUNCTIONS)


def _last_degrees(factors: Factors[Block], vh: Array, rank: int) -> Array:
    """The degrees in each variable of the last few among the leading right singular functions."""
    last = vh[max(rank - 8, 0) : rank].conj().T
    return np.array(noise.typical_degrees(internal.combine(factors.cobasis, last)))


def _surplus(whole: float, part: float) -> float:
    """The norm of what is left when an orthogonal part is taken away."""
    return whole * math.sqrt(1 - (part / whole) ** 2) if part < whole else 0.0


def coverage(shares: Array) -> float:
    """The part of the missed norm that noise sees, if the result uses these shares of its terms."""
    # The tail of an inverse Laplacian in two dimensions falls as the square of the degree.
    return math.sqrt(1 - min(shares.max(), 0.5) ** (2 if len(shares) == 2 else 1))


def past_the_mesh(s: Array, missed: float, nodes: Array) -> float:
    """The norm of the terms that a mesh cannot hold, and as much again for those it holds wrongly.

    With each doubling of the index, the squared norm is taken to go on falling as it does where
    the mesh is ample. Terms that have died out before the mesh's last octave do not come back,
    so the law is believed less if that octave holds under a tenth of what it predicts past it.
    """
    tails, total = np.hypot(tail_norms(s), missed), float(np.prod(nodes))
    if not len(s) or not tails[0]:
        return 0.0
    last = total / 2 ** len(nodes)
    ample = min(len(s) / 2, max(last / 2 ** len(nodes), 4))
    places = [ample / 4, ample / 2, ample, last]
    *coarse, fine = np.interp(places, range(len(tails)), (tails / tails[0]) ** 2)
    before, after = -np.diff(coarse)
    ratio = min(after / before, _SLOWEST ** (1 / len(nodes))) if before else 0.0
    by_law = after * ratio ** math.log2(max(2 * total / ample, 1)) / (1 - ratio)
    last_octave = fine * ratio ** math.log2(max(last / len(s), 1))
    belief = min(10 * last_octave / by_law, 1) if by_law else 0.0
    return tails[0] * math.sqrt(2 * by_law) * belief
