"""The finished applications of a run, kept in a file so that none is paid for twice.

A resumed run starts again from its seed, and finds the answers to its questions on file. So no
state of the algorithm is stored, and a run that asks other questions merely finds fewer answers.
"""

import copy
import itertools
import math
import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple, cast

import numpy as np

from .. import arguments
from ..archives import faults, functions
from ..archives.files import PathLike, as_path
from ..archives.journal import Journal
from ..archives.node import Node
from ..errors import InputError
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..gp.tensor import Prior, TensorProduct
from ..numerics.arrays import Array
from ..operators import spaces
from ..operators.algebra import Combination, leaves
from ..operators.base import BaseOperator
from ..operators.blackbox import Operator, options
from ..operators.solves import Finding
from ..operators.spaces import Space
from ..operators.subject import Subject
from . import fingerprints

# Inputs this close are one input. Covariances and kernels this close are one problem.
_SAME_INPUT, _SAME_PROBLEM = 1e-12, 1e-9
_SEED_BITS = 128


class Checkpoint:
    """The outputs that earlier runs left in a journal, by direction and input."""

    def __init__(self, journal: Journal, records: list[Node]) -> None:
        self._journal = journal
        is_finding = [record["finding"].value is not None for record in records]
        self._findings = dict(map(_finding, itertools.compress(records, is_finding)))
        records = [record for record, skip in zip(records, is_finding, strict=True) if not skip]
        self._adjoint = np.array([record["adjoint"].flag() for record in records], bool)
        marks = [record["input"].array(fingerprints.SIZE) for record in records]
        self._inputs = np.reshape(marks, (len(records), fingerprints.SIZE))
        self._outputs = [functions.decode_function(record["output"]) for record in records]
        self._unused = np.ones(len(records), bool)

    def recall(self, adjoint: bool, f: Function) -> Function | None:
        """The stored output for this input, if there is one.

        Each is given only once. Power steps can repeat an input up to rounding, and an
        uninterrupted run solves it anew.
        """
        candidates = np.flatnonzero(self._unused & (self._adjoint == adjoint))
        if not len(candidates):
            return None
        gaps = fingerprints.distances(self._inputs[candidates], fingerprints.of_function(f))
        if not gaps.min() <= _SAME_INPUT:
            return None
        self._unused[nearest := candidates[gaps.argmin()]] = False
        return self._outputs[nearest]

    def store(self, adjoint: bool, f: Function, output: Function) -> None:
        mark, tree = fingerprints.of_function(f), functions.encode(output)
        self._journal.append({"adjoint": adjoint, "input": mark, "output": tree})

    def once(self, name: str, job: Callable[[], Finding]) -> Finding:
        """The stored finding of this name, or else the job's, which is then stored."""
        if name not in self._findings:
            f, arrays = self._findings[name] = job()
            tree = None if f is None else functions.encode(f)
            self._journal.append({"finding": name, "output": tree, "arrays": list(arrays)})
        return self._findings[name]


def _finding(record: Node) -> tuple[str, Finding]:
    f = None if record["output"].value is None else functions.decode_function(record["output"])
    return record["finding"].text(), Finding(f, [a.array(None) for a in record["arrays"].items()])


@contextmanager
def resuming(
    path: PathLike | None, subject: Subject, prior: Prior | None, rng: arguments.Seed
) -> Iterator[tuple[Checkpoint | None, np.random.Generator]]:
    """The checkpoint at this path, if there is a path, and the generator to draw samples with."""
    if path is None:
        yield None, arguments.generator(rng)
        return
    name, drawn = as_path(path, "checkpoint"), secrets.randbits(_SEED_BITS) if rng is None else None
    generator = arguments.generator(rng if drawn is None else drawn)
    traits = _traits(subject, prior)
    header = {
        "kind": "checkpoint",
        **{key: trait._asdict() for key, trait in traits.items()},
        "seed": _seed_mark(generator),
        "drawn_seed": drawn,
    }
    with closing(Journal(name, header)) as journal:
        with faults.blaming(name):
            found, *records = journal.read()
            if rng is None and found["drawn_seed"].value is not None:
                generator = arguments.generator(found["drawn_seed"].count(_SEED_BITS))
            conflict = _conflict(found, traits, generator)
            checkpoint = Checkpoint(journal, records)
        if conflict:
            raise InputError(
                f"The checkpoint {name!r} is from a run with another {conflict}. It was left as "
                "it is. Repeat that run's arguments, or give this run another path."
            )
        start = generator.bit_generator.state
        try:
            yield checkpoint, generator
        except BaseException:
            # So that the same call, with the same Generator, is the same run.
            generator.bit_generator.state = start
            raise


class _Trait(NamedTuple):
    """Something that two runs must share: words for a message, and numbers to compare."""

    shown: str
    numbers: list[Array]


def _traits(subject: Subject, prior: Prior | None) -> dict[str, _Trait]:
    F = subject.operator
    codomain = F.domain[0] if isinstance(F, Chebfun2) else getattr(F, "codomain", None)
    return {
        "domain": _space(subject.domain),
        "codomain": _Trait("not stated", []) if codomain is None else _space(codomain),
        "covariance": _covariance(prior),
        "operator": _operator(subject),
    }


def _space(space: Space) -> _Trait:
    space = spaces.as_space(space)
    # The width counts by itself, for a short interval far from 0.
    parts = [np.array(part) for a, b in spaces.sides(space) for part in ([a, b], [b - a])]
    return _Trait(spaces.described(space), parts)


def _covariance(prior: Prior | None) -> _Trait:
    if prior is None:
        return _Trait("the default", [])
    if isinstance(prior, TensorProduct):
        parts = [np.array([float(prior.n)]), *map(fingerprints.of_covariance, prior.factors)]
        return _Trait(repr(prior), parts)
    return _Trait(repr(prior), [fingerprints.of_covariance(prior)])


def _operator(subject: Subject) -> _Trait:
    """Our own operators are cheap, and known by one image. Of a solver only its tol is known."""
    F, space = subject.operator, subject.domain
    is_dear = isinstance(F, Operator | Combination) or not isinstance(F, BaseOperator)
    if is_dear and subject.is_solver:
        extras = [o for G in leaves(F) if isinstance(G, Operator) and (o := options(G)).size]
        shown = (
            f"a solver with tol={subject.tol or None}{' and affine= or weights=' * bool(extras)}"
        )
        return _Trait(shown, [np.array([float(subject.tol)]), *extras])
    shape = (*[12] * len(spaces.sides(space)), 1)
    probe = spaces.from_coordinates(space, np.cos(np.arange(math.prod(shape)) ** 2).reshape(shape))
    image = cast(Block, subject.operator @ probe)
    points = [np.linspace(*side, 17) for side in spaces.sides(image.domain)]
    return _Trait(f"some {type(F).__name__}", [np.append(image(*points), image.norm())])


def _seed_mark(generator: np.random.Generator) -> list[int]:
    return copy.deepcopy(generator.bit_generator).random_raw(4).tolist()


def _conflict(header: Node, traits: dict[str, _Trait], generator: np.random.Generator) -> str:
    """What sets the run in the header apart from this one, if anything."""
    for key, (shown, numbers) in traits.items():
        stored = [part.array(None) for part in header[key]["numbers"].items()]
        if list(map(len, stored)) != list(map(len, numbers)) or not all(
            gap <= _SAME_PROBLEM for gap in map(fingerprints.distances, stored, numbers)
        ):
            before = header[key]["shown"].text()
            return (
                f"{key} than this {shown}" if before == shown else f"{key}: {before}, not {shown}"
            )
    if header["seed"].value != _seed_mark(generator):
        was_given = header["drawn_seed"].value is None
        return f"seed: {'a different one given as rng=' if was_given else 'it had rng=None'}"
    return ""
