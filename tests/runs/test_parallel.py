"""Any executor gives the serial result, and a failure loses nothing that had finished."""

import multiprocessing
from concurrent import futures
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import long_runs
import numpy as np
import psutil
import pytest
from long_runs import VOLTERRA, assert_same, calls, die, diverge, logged

import pycheb as pc
from pycheb.rsvd_hs import learn
from pycheb.runs.parallel import run_all


def spawned(workers):
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def processes():
    with spawned(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    with long_runs.loopback_client() as client:
        yield client


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture
def cluster(client):
    return client.get_executor()


@pytest.fixture(params=["threads", "processes", "cluster"])
def executor(request):
    return request.getfixturevalue(request.param)


class Backwards(Executor):
    """Holds its tasks until it has `count`, and then runs the last first."""

    def __init__(self, count):
        self.count, self.held = count, []

    def submit(self, task):
        self.held.append((future := Future(), task))
        if len(self.held) == self.count:
            while self.held:
                waiting, task = self.held.pop()
                waiting.set_result(task())
        return future


def assert_close(first, second):
    """Another process may run BLAS on other threads, and so round differently."""
    assert first.applications == second.applications
    assert (first.kernel - second.kernel).norm() < 1e-12


@pytest.mark.parametrize("options", [{"k": 5, "power_iters": 1}, {"tol": 0.2}], ids=["k", "tol"])
def test_the_serial_result(executor, options):
    r = learn(VOLTERRA, **options, rng=0, executor=executor)
    assert_close(r, learn(VOLTERRA, **options, rng=0))
    assert executor.submit(abs, -1).result() == 1


def test_the_order_of_arrival_does_not_matter():
    assert_same(learn(VOLTERRA, 5, rng=0, executor=Backwards(5)), learn(VOLTERRA, 5, rng=0))


def test_operators_that_act_on_blocks(processes):
    G = pc.chebfun2(lambda x, y: np.exp(3j * x * y) + x, ((0, 1), (0, 2)))
    for F in (G, pc.GreensOperator([1, 2, -1], (0, 1))):
        assert_close(learn(F, 4, rng=0, executor=processes), learn(F, 4, rng=0))


def test_an_operator_class_of_the_users_is_spread_by_columns():
    G, widths = pc.GreensOperator([0, 0, 1]), []

    class Own:
        H = property(lambda self: self)

        def __matmul__(self, block):
            widths.append(block.shape[1])
            return G @ block

    with ThreadPoolExecutor(2) as threads:
        assert_close(learn(Own(), 4, rng=0, executor=threads), learn(G, 4, rng=0))
    assert widths == [1] * 8


@pytest.mark.filterwarnings("ignore::pycheb.CovarianceWarning")
def test_dependent_images_do_not_make_the_result_depend_on_the_executor(processes):
    def kernel(x, y):
        return np.cos(30 * x * y) + np.sin(30 * x * y)

    options = {"covariance": pc.gp.SquaredExponential(1), "rng": 0}
    for F in (pc.chebfun2(kernel), pc.IntegralOperator(kernel), pc.GreensOperator([0, 0, 1])):
        spread, serial = learn(F, 13, **options, executor=processes), learn(F, 13, **options)
        assert np.array_equal(spread.s, serial.s)


def test_a_failure_is_named_and_nothing_is_solved_twice(executor, tmp_path):
    F, options = logged(tmp_path, 2, diverge), {"rng": 0, "checkpoint": tmp_path / "run"}
    with pytest.raises(ArithmeticError, match=r"diverged\nRaised by the solver on sample \d\.$"):
        learn(F, 3, **options, executor=executor)
    assert_close(learn(F, 3, **options, executor=executor), learn(VOLTERRA, 3, rng=0))
    assert calls(tmp_path) == 7


def test_a_running_solve_is_awaited_and_the_queue_is_cancelled(executor, tmp_path, monkeypatch):
    cancel_unstarted = pc.runs.parallel._Batch.cancel_unstarted

    def release(batch):
        cancel_unstarted(batch)
        (tmp_path / "released").touch()

    monkeypatch.setattr(pc.runs.parallel._Batch, "cancel_unstarted", release)
    delivered, job = {}, long_runs.SecondFails(tmp_path)
    with pytest.raises(ArithmeticError):
        run_all(executor, job, {j: j for j in range(40)}, "sample", delivered.__setitem__)
    assert int((tmp_path / "first").read_text()) in delivered
    assert all(output == -j for j, output in delivered.items())
    assert len(delivered) < 20


def test_the_cluster_listens_on_loopback_only(client):
    nannies = client.cluster.workers.values()
    owners = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in nannies)]
    assert {c.laddr.ip for owner in owners for c in owner.net_connections()} == {"127.0.0.1"}


def test_a_dask_worker_is_killed_in_mid_run(client, tmp_path):
    r = learn(logged(tmp_path, 3, die), 6, rng=0, executor=client.get_executor())
    assert_close(r, learn(VOLTERRA, 6, rng=0))
    assert calls(tmp_path) > 12
    client.wait_for_workers(2)


def test_dask_does_not_answer_from_an_earlier_run(cluster, tmp_path):
    with pytest.raises(ArithmeticError) as kept:  # its traceback keeps the futures alive
        learn(logged(tmp_path, 0, diverge), 1, rng=0, executor=cluster)
    assert learn(logged(tmp_path, 0, diverge), 1, rng=0, executor=cluster).rank == 1
    assert "sample 0" in kept.value.__notes__[0]


def test_a_broken_pool(tmp_path):
    F, options = logged(tmp_path, 2, die), {"rng": 0, "checkpoint": tmp_path / "run"}
    with spawned(1) as pool, pytest.raises(futures.BrokenExecutor, match="sample 2 was unfinished"):
        learn(F, 4, **options, executor=pool)
    assert_close(learn(F, 4, **options), learn(VOLTERRA, 4, rng=0))
    assert calls(tmp_path) == 9


def test_a_closed_pool(threads):
    threads.shutdown()
    with pytest.raises(RuntimeError, match="sample 0 was unfinished"):
        learn(VOLTERRA, 2, executor=threads)


def test_an_interrupt_keeps_what_has_finished_and_waits_for_nothing():
    finished, running, queued = issued = Future(), Future(), Future()

    class Interrupted(Executor):
        def submit(self, task):
            if task.function < 3:
                return issued[task.function]
            finished.set_result("output")
            running.set_running_or_notify_cancel()
            raise KeyboardInterrupt

    delivered = {}
    with pytest.raises(KeyboardInterrupt):
        run_all(Interrupted(), None, {j: j for j in range(4)}, "sample", delivered.__setitem__)
    assert delivered == {0: "output"}
    assert (running.running(), queued.cancelled()) == (True, True)


def test_an_unpicklable_adjoint_costs_no_solve(processes, tmp_path):
    F = pc.Operator(long_runs.Logged(long_runs.forward, tmp_path), lambda g: g, (0, 1))
    with pytest.raises(pc.InputTypeError, match="top level of a module"):
        learn(F, 2, executor=processes)
    assert not calls(tmp_path)


def test_an_exception_that_cannot_travel_leaves_the_pool_whole(processes):
    with pytest.raises(RuntimeError, match=r"Stubborn: residual 0.5 at step 7\n.* on sample 0"):
        learn(pc.Operator(long_runs.stubborn, self_adjoint=True), 1, executor=processes)
    assert processes.submit(abs, -1).result() == 1


def test_a_warning_in_a_worker_is_not_lost(processes):
    F = pc.Operator(long_runs.unresolved, self_adjoint=True)
    with pytest.warns(pc.UnresolvedWarning, match="sample 0 and 1 more"):
        assert not learn(F, 2, executor=processes).resolved


def test_what_is_no_executor(client):
    for wrong in (4, ThreadPoolExecutor, client):
        with pytest.raises(pc.InputTypeError, match="get_executor"):
            learn(VOLTERRA, 2, executor=wrong)


def test_rsvd_on_the_cluster(client):
    import dask.array as da

    A = np.random.default_rng(0).standard_normal((60, 40))
    with client.as_current():
        s = pc.rsvd(da.from_array(A, (25, 30)), 3, power_iters=0, rng=0)[1]
    np.testing.assert_allclose(s, pc.rsvd(A, 3, power_iters=0, rng=0)[1], 1e-12)
