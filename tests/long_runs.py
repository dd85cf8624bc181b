"""Solvers that count, fail and die on cue, importable by worker processes, and their clusters."""

import itertools
import os
import signal
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pycheb as pc

WEIGHT = pc.chebfun(lambda x: 2 + 1j * np.sin(x), (0, 1))


def forward(f):
    return WEIGHT * f.cumsum()


def backward(g):
    total = (WEIGHT.conj() * g).cumsum()
    return total(1.0) - total


VOLTERRA = pc.Operator(forward, backward, (0, 1))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


@dataclass
class Logged:
    """A solver that numbers its calls, across processes, and does `act` on call number `at`."""

    solver: object
    folder: Path
    at: int = -1
    act: object = None

    def __call__(self, f):
        if next_call(self.folder) == self.at:
            self.act()
        return self.solver(f)


@dataclass
class SecondFails:
    """A job whose second call fails at once, while the others wait for a file called `released`."""

    folder: Path

    def __call__(self, j, label):
        if (number := next_call(self.folder)) == 1:
            diverge()
        if number == 0:
            (self.folder / "first").write_text(str(j))
        wait_until((self.folder / "released").exists)
        return -j


def next_call(folder):
    for number in itertools.count():
        with suppress(FileExistsError):
            (folder / f"call-{number}").touch(exist_ok=False)
            return number


def logged(folder, at=-1, act=None):
    return pc.Operator(Logged(forward, folder, at, act), Logged(backward, folder, at, act), (0, 1))


def calls(folder):
    return len(list(folder.glob("call-*")))


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def diverge():
    raise ArithmeticError("diverged")


def interrupt():
    raise KeyboardInterrupt


class Stubborn(Exception):
    """Pickles, but cannot be unpickled."""

    def __init__(self, step, residual):
        super().__init__(f"residual {residual} at step {step}")


def stubborn(f):
    raise Stubborn(7, 0.5)


def unresolved(f):
    return pc.Chebfun._from_pieces(f.cumsum()._pieces, resolved=False)


def assert_same(first, second):
    """Two learned operators agree to the bit."""
    x = [np.linspace(0.1, 0.9, 7)] * np.reshape(first.domain, (-1, 2)).shape[0]
    assert np.array_equal(first.s, second.s)
    assert np.array_equal(first.U(*x), second.U(*x))
    assert np.array_equal(first.Vh(*x), second.Vh(*x))
    assert first.applications == second.applications
    assert first.error_estimate == second.error_estimate


@contextmanager
def loopback_client():
    """Two worker processes that listen on this machine only."""
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "worker_dashboard_address": None,
        # Without its dashboard the scheduler still serves HTTP, by default on a fixed port.
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


if __name__ == "__main__":  # a run that is killed at each of the given calls, and then resumed
    folder, options = Path(sys.argv[1]), {"k": 6} if sys.argv[2] == "rank" else {"tol": 0.2}
    pc.rsvd_hs.learn(VOLTERRA, **options)  # so that the forks need not compile
    for at in map(int, sys.argv[3:]):
        if not (child := os.fork()):
            pc.rsvd_hs.learn(logged(folder, at, die), checkpoint=folder / "run", **options)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
