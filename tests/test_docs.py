"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.name)
def test_code_blocks_run_in_order(page, tmp_path):
    (script := tmp_path / "page.py").write_text(code_of(page), "utf-8")
    command = [sys.executable, "-W", "error::UserWarning", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_scripts_exist(page):
    text = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    links = [page.parent / link for link in re.findall(r"\]\(([\w./-]+)[#)]", text)]
    scripts = [ROOT / script for script in re.findall(r"demos/[\w/]+\.py", text)]
    assert [path for path in links + scripts if not path.exists()] == []
