import itertools
import math

import numpy as np
import pytest

import adrl
from adrl.reductions import cuts
from adrl.reductions.preprocess import live_part, merge_targets
from tests.helpers.reference import random_graph


def smallest_cuts(network, most):
    """Every smallest cut of at most `most` edges, by trying all sets of blockable edges."""
    for size in range(most + 1):
        choices = map(list, itertools.combinations(np.flatnonzero(network.blockable), size))
        found = [cut for cut in choices if network.distance(network.lengths_without(cut)) == np.inf]
        if found:
            return found
    return []


def side_size(network, cut, near_target):
    """The number of vertices that `cut` leaves with the target, or with the entries."""
    distances = network.to_target if near_target else network.from_entries
    return np.isfinite(distances(network.lengths_without(cut))).sum()


@pytest.mark.parametrize("near_target", [True, False])
@pytest.mark.parametrize("small_flow", [-1, math.inf], ids=["scipy", "python"])
def test_the_cut_is_the_smallest_and_then_the_nearest(monkeypatch, small_flow, near_target):
    monkeypatch.setattr(cuts, "_SMALL_FLOW", small_flow)
    refusals = ties = 0
    for seed in range(200):
        network = live_part(merge_targets(adrl.load(random_graph(seed))))
        found = cuts.minimum_cut(network, 3, near_target=near_target)
        if smallest := smallest_cuts(network, 3):
            _, nearest = min((side_size(network, cut, near_target), cut) for cut in smallest)
            assert found.tolist() == network.edge_ids[nearest].tolist()
        else:
            assert found is None
        refusals += not smallest
        ties += len(smallest) > 1
    assert refusals > 5
    assert ties > 5
