"""The sort that the graph code shares."""

import numpy as np
import pytest

from adrl.arrays import stable_order


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("count", [0, 10, 5000])
def test_stable_order_is_numpys(dtype, count):
    for largest in (3, 2**30, np.iinfo(dtype).max):
        keys = np.random.default_rng(count).choice([0, 1, 2, largest], count).astype(dtype)
        assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
