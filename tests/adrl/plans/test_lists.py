"""The lists beside a plan, against their definitions."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.directory.build.scenario import Scenario
from adrl.plans import lists
from adrl.plans.making import find_plan
from tests.helpers.directory_samples import Domain


def tied_graph(seed):
    """A small multigraph with many ties, cycles that never fail, and entries on others' paths."""
    rng = np.random.default_rng(seed)
    graph = nx.MultiDiGraph(entries=[0, 1, 2, 7][: 3 + seed % 2], targets=[6, 7], budget=2)
    graph.add_nodes_from(range(8))
    for _ in range(18):
        tail, head = rng.choice(8, 2, replace=False).tolist()
        rate = float(rng.choice([0, 0, 0, 0, 0.5, 0.75, 1]))
        graph.add_edge(tail, head, failure_rate=rate, blockable=bool(rng.random() < 0.6))
    return graph


def attacks(instance, vertex, blocked=(), seen=()):
    """Every simple path from a vertex to its first target, as a rate and a tuple of edges."""
    if vertex in instance.target_indices:
        yield 1.0, ()
        return
    for edge in np.flatnonzero((instance.tails == vertex) & (instance.failure_rates < 1)):
        if edge not in blocked and instance.heads[edge] not in seen:
            for rate, rest in attacks(instance, instance.heads[edge], blocked, (*seen, vertex)):
                yield (1 - instance.failure_rates[edge]) * rate, (edge, *rest)


def test_choke_points_are_those_of_every_best_attack():
    shared = 0
    for seed in range(200):
        instance, expected = adrl.load(tied_graph(seed)), Counter()
        for entry in instance.entry_indices:
            found = [(-rate, len(path), path) for rate, path in attacks(instance, entry)]
            best = [each[2] for each in found if each[:2] == min(found)[:2]]
            for path in best:
                forks = [
                    len({other[at] for other in best if other[:at] == path[:at]})
                    for at in range(len(path))
                ]
                for edge in path[:-1]:
                    expected[instance.vertices[instance.heads[edge]]] += 1 / math.prod(forks)
        points = lists.choke_points(Scenario(instance=instance))
        assert {each.object.id: each.entries for each in points} == pytest.approx(dict(expected))
        counts = [round(each.entries, 9) for each in points]
        assert counts == sorted(counts, reverse=True)
        shared += any(count % 1 for count in counts)
    assert shared > 10


def test_choke_points_cope_with_more_best_attacks_than_a_float_can_count():
    graph = nx.DiGraph(entries=[0], targets=[1500])
    for at in range(1500):
        for side in "ab":
            nx.add_path(graph, [at, f"{side}{at}", at + 1], failure_rate=0.0, blockable=False)
    points = lists.choke_points(Scenario(instance=adrl.load(graph)))
    assert Counter(each.entries for each in points) == {1: 1499, 0.5: 3000}


def test_exposed_entries_have_the_rates_of_their_best_attacks():
    kinds = set()
    for seed in range(40):
        instance = adrl.load(tied_graph(seed))
        blocking = (instance.blockable & (np.arange(len(instance.tails)) % 2 == 0)).astype(float)
        expected = {}
        for entry in instance.entry_indices:
            before, after = (
                max((rate for rate, _ in attacks(instance, entry, blocked)), default=0)
                for blocked in ((), np.flatnonzero(blocking))
            )
            if before:
                expected[instance.vertices[entry]] = (before, after, after == 0)
        rows = lists.exposed_entries(Scenario(instance=instance), blocking)
        found = {entry.id: (round(one, 9), round(two, 9), cut) for entry, one, two, cut in rows}
        assert found == expected
        assert list(found) == sorted(found, key=lambda at: (-found[at][1], -found[at][0], at))
        kinds |= {row.cut_off for row in rows}
    assert kinds == {True, False}


def test_the_json_has_each_list_in_the_directorys_terms():
    domain = Domain().users("ANN", "BOB", "CY").add("IT", "Group").add("OLD", "Group")
    domain.edges("ANN MemberOf IT, BOB MemberOf IT, OLD Owns DA")
    domain.edges("IT GetChanges CORP, IT GetChangesAll CORP")
    data = find_plan(domain.scenario(), np.inf).to_dict()
    assert [(row["holder"]["name"], row["reached"]) for row in data["outsiders"]] == [
        ("OLD", False),
        ("IT", True),
    ]
    assert data["outsiders"][0]["holder"] == {
        "id": domain.ids["OLD"],
        "name": "OLD",
        "type": "Group",
    }
    assert data["outsiders"][0]["controls"] == [
        {"right": "Owns", "enables": "Owns", "places": ["DA"]}
    ]
    assert [(row["entry"]["name"], row["cut_off"]) for row in data["exposed"]] == [
        ("ANN", True),
        ("BOB", True),
    ]
    assert [(row["object"]["name"], row["entries"]) for row in data["choke_points"]] == [("IT", 2)]
