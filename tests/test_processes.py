"""The library as a guest in someone's process."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pycheb as pc

WORK = """
import numpy as np, pycheb as pc

def work(seed):
    G = pc.chebfun2(lambda x, y: np.cos((20 + seed) * x * y))
    r = pc.rsvd_hs.learn(G, 30, covariance=pc.gp.SquaredExponential(0.05), rng=seed)
    roots = abs(pc.chebfun(lambda x: np.sin((50 + seed) * x))).roots()
    return [*r.s[:5], *roots[:5], *pc.rsvd(np.vander(roots, 9), 3, rng=seed)[1]]
"""


def run(script, folder, **environment):
    (path := folder / "script.py").write_text(script)
    result = subprocess.run(
        [sys.executable, path],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_threads_share_objects_and_get_the_serial_result():
    def shared():
        return pc.GreensOperator([1, np.sin, -1]), pc.gp.SquaredExponential(0.05), pc.chebfun(abs)

    def work(seed, F, K, f):
        r = pc.rsvd_hs.learn(F, 5 + seed, covariance=K, rng=seed)
        return [*r.s[:5], *np.cos(f * (seed + 5)).roots()[:2], (F.H @ f)(0.3)]

    objects = shared()
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda seed: work(seed, *objects), range(24)))
    objects = shared()
    np.testing.assert_allclose(together, [work(seed, *objects) for seed in range(24)], rtol=1e-12)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_started_after_the_parent_has_computed(method, tmp_path):
    script = f"""{WORK}
if __name__ == "__main__":
    import multiprocessing
    serial = [work(0), work(1)]
    with multiprocessing.get_context({method!r}).Pool(2) as pool:
        print(np.allclose(pool.map(work, range(2)), serial, rtol=1e-10))
"""
    assert run(script, tmp_path, OPENBLAS_NUM_THREADS="2") == "True\n"


def test_settings_are_left_as_found_and_extras_are_not_loaded(tmp_path):
    script = f"""
import os, sys, warnings, numba, numpy, scipy.fft, scipy.linalg, threadpoolctl

def settings():
    pools = sorted((p["filepath"], p["num_threads"]) for p in threadpoolctl.threadpool_info())
    legacy = numpy.random.get_state()[1].tolist()
    return pools, dict(os.environ), numpy.geterr(), scipy.fft.get_workers(), legacy

before = settings()
{WORK}
work(0)
print(settings() == before, {{"matplotlib", "dask", "tqdm"}} & set(sys.modules))
"""
    assert run(script, tmp_path, OPENBLAS_NUM_THREADS="2") == "True set()\n"


def test_with_nowhere_to_write_a_cache(tmp_path):
    # Permissions do not bind root, but nobody can make a folder where a file stands.
    package = tmp_path / "pycheb"
    shutil.copytree(Path(pc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    script = "import pycheb as pc; print(pc.__file__, round(pc.chebfun(lambda x: x * x).sum(), 12))"
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert run(script, tmp_path, **homes) == f"{package / '__init__.py'} 0.666666666667\n"
    assert not list(tmp_path.rglob("*.nbi"))
