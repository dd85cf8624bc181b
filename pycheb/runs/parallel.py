"""Running independent solves on a user's executor, and losing none that finishes."""

import os
import pickle
import queue
import sys
import uuid
from collections.abc import Callable, Mapping
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ..errors import InputTypeError

Input = TypeVar("Input")
Output = TypeVar("Output")
# From an input, and its name for messages, to the output.
Job = Callable[[Input, str], Output]

_PICKLE_HINT = (
    "To reach another process a solver must be picklable: define it at the top level of a module, "
    "not as a lambda or inside a function, and let it open its own files. Or use threads."
)


def require_executor(executor: object, *jobs: object) -> None:
    """Refuse what is no executor, or could not be sent these jobs, before any of them runs."""
    if hasattr(executor, "get_executor"):
        raise InputTypeError("executor is a Dask client. Pass client.get_executor().")
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputTypeError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(4) or a "
            f"Dask client's get_executor(), not {executor!r:.60}."
        )
    if isinstance(executor, futures.ProcessPoolExecutor):
        try:
            pickle.dumps(jobs)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputTypeError(
                f"The operator cannot be sent to the workers: {error}. {_PICKLE_HINT}"
            ) from error


@dataclass(frozen=True)
class _Task(Generic[Input, Output]):
    job: Job[Input, Output]
    function: Input
    label: str
    home: int = field(default_factory=os.getpid)
    # Dask takes tasks that look alike for one, and would answer from an earlier run's results.
    key: str = field(default_factory=lambda: f"solve-{uuid.uuid4().hex}")

    def __call__(self) -> Output:
        try:
            return self.job(self.function, self.label)
        except Exception as error:
            if os.getpid() == self.home or not _breaks_pools(error):
                raise
            stand_in = RuntimeError(f"{type(error).__name__}: {error}")
            stand_in.__notes__ = getattr(error, "__notes__", [])
            raise stand_in from error


def _breaks_pools(error: Exception) -> bool:
    """Whether it is sent but cannot be rebuilt, as when its class takes arguments of its own."""
    sent = None
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        pickle.loads(sent := pickle.dumps(error))
        return False
    return sent is not None


def run_all(
    executor: Executor,
    job: Job[Input, Output],
    inputs: Mapping[int, Input],
    noun: str,
    deliver: Callable[[int, Output], None],
) -> None:
    """Call `deliver(j, output)`, in this thread, as the job on each `inputs[j]` finishes.

    After a failure, what has not started is cancelled and what is running is still delivered; then
    the failure with the lowest number is raised. An interrupt waits for nothing.
    """
    batch = _Batch(executor, deliver)
    try:
        for j, function in inputs.items():
            if not batch.failures:
                batch.submit(j, _Task(job, function, f"{noun} {j}"))
                batch.collect_finished()
        while batch.pending and not batch.failures:
            batch.collect_next()
        batch.cancel_unstarted()
        while batch.pending:
            batch.collect_next()
    except KeyboardInterrupt:
        batch.salvage()
        raise
    finally:
        for future in list(batch.pending):
            future.cancel()
    if batch.failures:
        first = min(batch.failures)
        raise _annotated(batch.failures[first], f"{noun} {first}")


class _Batch(Generic[Output]):
    """Futures in flight, and the failures so far, by the number of their input."""

    def __init__(self, executor: Executor, deliver: Callable[[int, Output], None]) -> None:
        self._executor, self._deliver = executor, deliver
        dask = sys.modules.get("distributed.cfexecutor")
        is_dask = dask is not None and isinstance(executor, dask.ClientExecutor)
        self._client = getattr(executor, "_client", None) if is_dask else None
        self._finished: queue.SimpleQueue[Future[Output]] = queue.SimpleQueue()
        self.pending: dict[Future[Output], tuple[int, str]] = {}
        self.failures: dict[int, BaseException] = {}

    def submit(self, j: int, task: _Task[Input, Output]) -> None:
        options = {} if self._client is None else {"key": task.key}
        try:
            future = self._executor.submit(task, **options)
        except Exception as error:  # noqa: BLE001 - raised once the running solves are in
            self.failures[j] = error
            return
        self.pending[future] = j, task.key
        future.add_done_callback(self._finished.put)

    def collect_finished(self) -> None:
        while not self._finished.empty():
            self.collect_next()

    def collect_next(self) -> None:
        try:
            future = self._finished.get(timeout=0.5)  # on Windows an endless wait ignores Ctrl-C
        except queue.Empty:
            return
        if future not in self.pending:
            return
        j = self.pending[future][0]
        error = futures.CancelledError() if future.cancelled() else future.exception()
        if isinstance(error, KeyboardInterrupt):  # Ctrl-C reaches the workers too
            raise error
        if error is None:
            self._deliver(j, future.result())
        else:
            self.failures[j] = error
        del self.pending[future]

    def salvage(self) -> None:
        """Deliver what has finished."""
        for future, (j, _) in list(self.pending.items()):
            if not future.cancel() and future.done() and future.exception() is None:
                self._deliver(j, future.result())

    def cancel_unstarted(self) -> None:
        started = self._started_on_cluster()
        for future, (_, key) in list(self.pending.items()):
            if key not in started and future.cancel():
                del self.pending[future]

    def _started_on_cluster(self) -> set[str]:
        """Dask's futures never say that they run, and `cancel` would throw their work away."""
        if self._client is None or not self.pending or self._client.status != "running":
            return set()
        started: set[str] = set()
        with suppress(OSError):  # the cluster is gone, and its results with it
            started.update(*self._client.call_stack().values())
            started.update(*self._client.has_what().values())
        return started


def _annotated(error: BaseException, label: str) -> BaseException:
    """The error, with the sample's name if the job did not get as far as giving that."""
    told = " ".join([str(error), *getattr(error, "__notes__", [])])
    if f"{label} " not in told.replace(".", " "):
        error.add_note(f"Raised by the executor while {label} was unfinished.")
        if "pickle" in told.lower() or "serializ" in told.lower():
            error.add_note(_PICKLE_HINT)
    return error
