import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import pycheb as pc
from pycheb.archives.journal import Journal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="files are not locked there")

# The worker says when it runs, and lives until its input is closed.
FORKING_RUN = """
import os, sys
from pycheb.archives.journal import Journal
journal = Journal(sys.argv[1], {"run": 1})
if not os.fork():
    journal.close() if sys.argv[2] == "close" else None
    os.write(1, b"!")
os.read(0, 1)
os._exit(0)
"""


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "run")


def is_free(path):
    try:
        Journal(path, {"run": 0}).close()
    except pc.FileAccessError as error:
        assert "in use by another run" in str(error)
        return False
    return True


def test_a_run_excludes_threads_and_outlasts_other_uses_of_its_file(path):
    free = []

    def solver(f):
        with open(path, "rb"), ThreadPoolExecutor(1) as pool:
            free.append(pool.submit(is_free, path).result())
        return f

    pc.rsvd_hs.learn(pc.Operator(solver, self_adjoint=True), 2, rng=0, checkpoint=path)
    assert len(free) > 1
    assert not any(free)
    assert is_free(path)


def test_other_processes_stay_out_after_the_file_was_opened_and_closed(path):
    attempt = (
        "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    )
    with closing(Journal(path, {"run": 1})):
        open(path, "rb").close()
        other = subprocess.run([sys.executable, "-c", attempt, path], capture_output=True)
    assert b"BlockingIOError" in other.stderr or b"PermissionError" in other.stderr


def test_one_of_several_runs_that_start_together_gets_a_new_file(path):
    barrier = threading.Barrier(4, timeout=60)

    def start(name):
        barrier.wait()
        try:
            return Journal(name, {"run": 1})
        except pc.FileAccessError:
            return None

    with ThreadPoolExecutor(4) as pool:
        for trial in range(20):
            journals = list(filter(None, pool.map(start, [f"{path}{trial}"] * 4)))
            assert len(journals) == 1
            with closing(journals[0]) as journal:
                assert len(journal.read()) == 1


@pytest.mark.parametrize("worker", ["close", "keep"])
def test_a_forked_worker_neither_drops_the_lock_nor_keeps_it_after_a_kill(path, worker):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", FORKING_RUN, path, worker], **pipes) as run:
        assert run.stdout.read(1) == b"!"
        assert not is_free(path)
        run.kill()
        run.wait()
        assert is_free(path)


def test_a_copy_of_the_descriptor_does_not_keep_the_lock_after_the_run(path):
    journal = Journal(path, {"run": 1})
    command, copies = [sys.executable, "-c", "open(0).read()"], [journal._file.fileno()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=copies):
        journal.close()
        assert is_free(path)
