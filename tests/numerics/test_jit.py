"""numba renews a cached loop only when that loop's own file changes."""

import importlib
import inspect
import pkgutil
import re

import pytest

from pycheb import numerics
from pycheb.numerics import roots, taylor

# Facts about double precision, which no edit changes.
FIXED = {"EPS", "TINY"}


@pytest.mark.parametrize("name", [info.name for info in pkgutil.iter_modules(numerics.__path__)])
def test_compiled_loops_use_nothing_from_other_files(name):
    module = importlib.import_module(f"pycheb.numerics.{name}")
    imports = re.findall(r"^from \.\w* import (.*)", inspect.getsource(module), re.MULTILINE)
    foreign = set(re.findall(r"\w+", " ".join(imports))) - FIXED
    loops = [loop.py_func for loop in vars(module).values() if hasattr(loop, "py_func")]
    own = [loop for loop in loops if loop.__module__ == module.__name__]
    assert not foreign & {used for loop in own for used in loop.__code__.co_names}


def test_the_root_finder_knows_the_width_of_the_table():
    assert roots.TERMS == taylor.TERMS
