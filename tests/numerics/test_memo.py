"""The table of a function's values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pycheb.numerics import memo


def test_only_new_points_are_asked_as_the_table_grows():
    table, asked, rng = memo.Memo(2**20), [], np.random.default_rng(0)

    def root(x):
        asked.extend(x.tolist())
        return np.emath.sqrt(x)

    for low, size in (0, 5), (0, 9000), (-50_000, 40_000), (-50_000, 90_000):
        x = rng.integers(low, 50_000, size) / 8
        assert_array_equal(table.values(x, root), np.emath.sqrt(x))
    assert len(set(asked)) == len(asked)


def test_a_call_that_fails_leaves_no_values_behind():
    table, x = memo.Memo(2**20), np.arange(100.0)
    table.enter(x[:10], -x[:10])
    with pytest.raises(ZeroDivisionError):
        table.values(x, lambda x: 1 // 0)
    assert_array_equal(table.values(x[::-1], np.negative), -x[::-1])


def test_a_full_table_starts_again():
    table = memo.Memo(2**14)
    for size in 7000, 12_000, 3, 70_000, 5000:
        x = np.linspace(0, 1, size)
        assert_array_equal(table.values(x, np.negative), -x)
