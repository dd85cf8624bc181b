"""Every demo and benchmark runs to its end at the `--quick` size."""

import subprocess
import sys
from pathlib import Path

import pytest

DEMOS = Path(__file__).parents[1] / "demos"
SCRIPTS = [path for path in sorted(DEMOS.rglob("*.py")) if '"__main__"' in path.read_text("utf-8")]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: str(path.relative_to(DEMOS)))
def test_demo(script, tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", script, "--quick"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert run.stdout
