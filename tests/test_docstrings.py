"""Every example in a docstring runs and prints what it shows."""

import doctest
import importlib
import pkgutil

import numpy as np
import pytest

import pycheb as pc

MODULES = [importlib.import_module(m.name) for m in pkgutil.walk_packages(pc.__path__, "pycheb.")]
EXAMPLES = [
    example
    for module in MODULES
    for example in doctest.DocTestFinder().find(module, globs={})
    if example.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example.globs = {"np": np, "pc": pc}
    assert doctest.DocTestRunner().run(example).failed == 0
