"""The rules of docs/architecture.md that the order of imports does not cover."""

import ast
from collections import Counter, defaultdict
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import pycheb as pc

ROOT = Path(pc.__file__).parent
TREES = {p.relative_to(ROOT): ast.parse(p.read_text("utf-8")) for p in ROOT.rglob("*.py")}


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def imported(path):
    """The files that one imports, also inside functions and for annotations."""
    for node in nodes(TREES[path], ast.ImportFrom):
        if node.level:
            base = Path(*path.parts[: -node.level], *(node.module or "").split("."))
            for alias in node.names:
                stems = base / alias.name, base
                options = (
                    Path(f"{stem}{end}") for stem in stems for end in (".py", "/__init__.py")
                )
                yield next(option for option in options if option in TREES)


def test_no_import_circle_has_more_than_four_files():
    paths = list(TREES)
    graph = np.zeros((len(paths), len(paths)))
    for i, path in enumerate(paths):
        graph[i, [paths.index(other) for other in imported(path)]] = 1
    assert 1 < np.bincount(connected_components(graph, connection="strong")[1]).max() <= 4


def test_no_folder_has_more_than_sixteen_modules():
    sizes = Counter(path.parent for path in TREES if path.parent != Path("numerics"))
    assert max(sizes.values()) <= 16


def test_no_part_reads_the_private_members_of_another():
    own, read = defaultdict(set), defaultdict(set)
    for path, tree in TREES.items():
        part = path.parts[0]
        own[part] |= {node.name for node in nodes(tree, ast.FunctionDef)}
        own[part] |= {node.id for node in nodes(tree, ast.Name)}
        for node in nodes(tree, ast.Attribute):
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            if node.attr.startswith("_") and not node.attr.endswith("__"):
                (own if is_own else read)[part].add(node.attr)
    pythons = {"_replace", "_asdict", "_fields", "_getframe"}
    foreign = {part: names - own[part] - pythons for part, names in read.items()}
    assert {part: names for part, names in foreign.items() if names} == {}


def test_the_version_is_that_of_the_metadata(monkeypatch):
    monkeypatch.setattr(metadata, "version", {"pycheb": "7.1"}.get)
    assert pc.__version__ == "7.1"
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = pc.no_such_name
