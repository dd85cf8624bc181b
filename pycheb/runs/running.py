"""Applying the operator and its adjoint on behalf of the sketch: where, and with what record."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from ..errors import warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.internal import Block, Function
from ..functions.quasimatrix import Quasimatrix
from ..operators import spaces
from ..operators.algebra import leaves
from ..operators.blackbox import Operator, preparations, prepared, solve_of
from ..operators.solves import Finding
from ..operators.subject import Applicable, is_exact
from . import parallel
from .checkpoint import Checkpoint
from .parallel import Input, Output
from .progress import Progress

_NOUNS = "sample", "adjoint sample"
_SHARE = 10


class Runner:
    """Both directions of an operator. Samples are numbered from 0 in each."""

    def __init__(
        self, operator: Applicable, executor: Executor | None = None, *, adjoint: bool = True
    ) -> None:
        # A missing adjoint is found here, before any solve is spent.
        self._operators = (operator, operator.H) if adjoint else (operator,)
        self._counts, self._extra = [0, 0], 0
        self.is_black_box = any(isinstance(leaf, Operator) for leaf in leaves(operator))
        self._ready: set[int] = set()
        # Our own operators are quickest on a whole block, and would round otherwise by columns.
        is_ours = is_exact(operator)
        if executor is not None:
            parallel.require_executor(executor, *([] if is_ours else map(_job, self._operators)))
        self._executor = None if is_ours else executor
        self.report_to(None, Progress())

    def report_to(self, checkpoint: Checkpoint | None, progress: Progress) -> None:
        self._checkpoint, self._progress = checkpoint, progress

    @property
    def applications(self) -> int:
        """How many so far, those recalled from a checkpoint included."""
        return sum(self._counts) + self._extra

    def forward(self, block: Block) -> Block:
        return self._apply(block, adjoint=False)

    def adjoint(self, block: Block) -> Block:
        return self._apply(block, adjoint=True)

    def _apply(self, block: Block, adjoint: bool) -> Block:
        operator, first, noun = self._operators[adjoint], self._counts[adjoint], _NOUNS[adjoint]
        self._counts[adjoint] += block.shape[1]
        self._prepare(adjoint)
        in_blocks = self._executor is None and not isinstance(operator, Operator)
        if in_blocks and self._checkpoint is None:
            images = cast(Block, operator @ block)
            self._progress.advance(block.shape[1])
            return images
        inputs = dict(enumerate(map(_packed, internal.columns(block)), first))
        outputs = self._recalled(inputs, adjoint)
        missing, unheard = {j: f for j, f in inputs.items() if j not in outputs}, list(outputs)

        def deliver(j: int, output: Function) -> None:
            outputs[j] = _packed(output)
            if self._checkpoint is not None:
                self._checkpoint.store(adjoint, inputs[j], outputs[j])
            self._progress.advance(1)

        def deliver_all(start: int, results: list[Function]) -> None:
            for j, output in zip((j for j in missing if j >= start), results, strict=False):
                deliver(j, output)

        if isinstance(operator, Operator) and (solve := solve_of(operator)).batch:
            # With an executor, a block is shared out in parts of a size that does not depend on it.
            parts = math.ceil(len(missing) / (_SHARE if self._executor else len(inputs)))
            groups = np.array_split(list(missing), parts) if missing else []
            blocks = {int(g[0]): internal.join([missing[j] for j in g]) for g in groups}
            self._run(solve.on_block, blocks, noun, deliver_all)
        elif in_blocks and missing:
            rest = internal.join(list(missing.values())) if outputs else block
            deliver_all(0, _split(cast(Block, operator @ rest)))
        else:
            self._run(_job(operator), missing, noun, deliver)
        if not isinstance(self._executor, ThreadPoolExecutor | None):
            unheard = list(inputs)
        _warn_again([j for j in unheard if inputs[j].resolved and not outputs[j].resolved], noun)
        return internal.flagged(internal.join([outputs[j] for j in inputs]), block.resolved)

    def _run(
        self,
        job: parallel.Job[Input, Output],
        inputs: dict[int, Input],
        noun: str,
        deliver: Callable[[int, Output], None],
    ) -> None:
        if self._executor is not None:
            return parallel.run_all(self._executor, job, inputs, noun, deliver)
        for j, given in inputs.items():
            deliver(j, job(given, f"{noun} {j}"))

    def _prepare(self, adjoint: bool) -> None:
        """Find the offsets and weights that the solvers need, before they go to any worker."""
        for i, leaf in enumerate(leaves(self._operators[adjoint])):
            if isinstance(leaf, Operator) and id(leaf) not in self._ready:
                prepared(leaf, partial(self.once, f"{_NOUNS[adjoint]}s, part {i}: "))
                self._ready.add(id(leaf))
                self._extra += preparations(leaf)

    def once(self, prefix: str, name: str, job: Callable[[], Finding]) -> Finding:
        """Carry out a job where the solves are, unless the checkpoint has its finding."""

        def run() -> Finding:
            return job() if self._executor is None else self._executor.submit(job).result()

        return run() if self._checkpoint is None else self._checkpoint.once(prefix + name, run)

    def at_rest(self) -> Finding | None:
        """What the solvers give for a zero input. That takes a solve of each that is not affine.

        Of several, it has the largest output that was not announced, and the first mesh.
        """
        self._prepare(adjoint=False)
        found = []
        for i, F in enumerate({id(G): G for G in leaves(self._operators[0])}.values()):
            if isinstance(F, Operator) and (offset := solve_of(F).offset) is not None:
                found.append(offset._replace(function=None))
            elif isinstance(F, Operator):
                self._extra += 1
                job = partial(solve_of(F).at_rest, F.domain)
                found.append(self.once(f"part {i}: ", "at rest", job))
        outputs = [f for f, _ in found if f is not None]
        largest = max(outputs, key=lambda f: f.norm(), default=None)
        return Finding(largest, max((a for _, a in found), key=bool)) if found else None

    def _recalled(self, inputs: dict[int, Function], adjoint: bool) -> dict[int, Function]:
        if self._checkpoint is None:
            return {}
        answers = {j: self._checkpoint.recall(adjoint, f) for j, f in inputs.items()}
        found = {j: output for j, output in answers.items() if output is not None}
        self._progress.advance(len(found), recalled=True)
        return found


@dataclass(frozen=True)
class _OneColumn:
    """An operator that acts on blocks, as a job for one function."""

    operator: Applicable

    def __call__(self, f: Function, label: str) -> Function:
        try:
            return cast(Block, self.operator @ spaces.as_block(f, f.domain)[0])[:, 0]
        except Exception as error:
            error.add_note(f"Raised by the operator on {label}.")
            raise


def _job(F: Applicable) -> parallel.Job[Function, Function]:
    return solve_of(F).__call__ if isinstance(F, Operator) else _OneColumn(F)


def _split(block: Block) -> list[Function]:
    """Columns that join to the same block again, to the bit. Indexing would trim them."""
    if not isinstance(block, Quasimatrix):
        return internal.columns(block)
    pieces, chosen = internal.stored_pieces(block), ([j] for j in range(block.shape[1]))
    return [internal.chebfun_from([p.select(j) for p in pieces], block.resolved) for j in chosen]


def _packed(f: Function) -> Function:
    """In one layout in memory, so that BLAS rounds alike whether or not f has travelled."""
    if isinstance(f, Chebfun):
        return internal.chebfun_from(
            [p.select(slice(None)) for p in internal.stored_pieces(f)], f.resolved
        )
    core = np.ascontiguousarray(internal.expansion_of(f).core)
    return type(f)(internal.expansion_of(f)._replace(core=core), f.resolved)


def _warn_again(numbers: list[int], noun: str) -> None:
    """A warning that was given in another process, or in an earlier run, has not been heard."""
    if numbers:
        others = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        warn(
            f"The output for {noun} {numbers[0]}{others} was not resolved. If the solver is "
            "inexact, give Operator its tol; `F @ f` on one function shows the cause."
        )
