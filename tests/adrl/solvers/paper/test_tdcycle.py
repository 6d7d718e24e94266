import itertools
import math

import numpy as np
import pytest

import adrl
from adrl.reductions.preprocess import preprocess
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.paper.dominance import Dominance, Table
from adrl.solvers.paper.tdcycle import cheapest_defense
from adrl.solvers.search import Search
from tests.helpers.reference import expected_rows, needs_shared, random_graph, success_rate


@pytest.mark.parametrize("hold_budget_back", [False, True])
def test_the_tables_alone_find_the_cheapest_defense_at_any_threshold(hold_budget_back):
    """Bounds settle most calls of `solve` before a table is built, so call the tables directly."""
    answers = set()
    for seed in range(200):
        graph = random_graph(seed)
        edges = list(graph.edges(keys=True))
        network = preprocess(adrl.load(graph))
        search = Search(network, 3)
        choices = [edges[edge_id] for edge_id in network.edge_ids[network.blockable]]
        rates = [
            min(success_rate(graph, subset) for subset in itertools.combinations(choices, size))
            for size in range(search.budget + 1)
        ]
        for rate in {min(1, rate * factor) for rate in rates for factor in (0.9, 1, 1.1)} - {0}:
            threshold = -math.log(rate)
            found = disjoint_attacks(network, network.lengths, threshold)
            attacks = []
            if hold_budget_back:
                attacks = [attack for _, attack in itertools.islice(found, 3)]
            if len(attacks) > search.budget or not all(map(len, attacks)):
                continue
            edge_ids = cheapest_defense(search, network, threshold, attacks)
            fewest = next((n for n, low in enumerate(rates) if low < rate * (1 - 1e-9)), None)
            assert (None if edge_ids is None else len(edge_ids)) == fewest, seed
            if edge_ids is not None:
                assert success_rate(graph, [edges[edge_id] for edge_id in edge_ids]) < rate
            answers.add(fewest)
    assert answers == {None, 0, 1, 2, 3}


def test_dominance_keeps_exactly_the_unbeaten_states():
    rng = np.random.default_rng(0)
    count = 3000
    matrices = rng.choice([0, 0.25, 0.5, 1], (3, 3, count), p=[0.1, 0.3, 0.3, 0.3])
    table = Table(matrices, rng.integers(0, 4, count), np.zeros((count, 3), dtype=np.int64))
    dominance = Dominance(table)
    while dominance.sift_some():
        pass
    points = np.column_stack((table.spent, matrices.reshape(9, -1).T))
    distinct = np.unique(points, axis=0)
    unbeaten = [tuple(point) for point in distinct if (distinct <= point).all(axis=1).sum() == 1]
    assert sorted(map(tuple, points[dominance.survivors])) == unbeaten


@needs_shared
@pytest.mark.parametrize(("budget", "printed"), [(5, 0.480), (10, 0.263)])
def test_r2000_means_match_the_paper(budget, printed):
    rows = [row for row in expected_rows("r2000") if row["budget"] == budget]
    rates = [adrl.solve(adrl.load(row["path"], budget), "tdcycle").success_rate for row in rows]
    assert round(np.mean(rates), 3) == printed
