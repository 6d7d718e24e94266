"""Grouping the rows of a table of links."""

import numpy as np
import pytest

from adrl.directory.model.links import distinct_rows


@pytest.mark.parametrize("largest", [5, 2**30])  # The larger leaves no room to pack an index.
@pytest.mark.parametrize("count", [0, 1, 500])
def test_distinct_rows_are_those_that_numpy_finds(largest, count):
    rows = np.random.default_rng(count).choice([0, 1, 3, largest], (count, 2))
    _, first_rows, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    assert [each.tolist() for each in distinct_rows(*rows.T)] == [
        first_rows.tolist(),
        groups.ravel().tolist(),
    ]
