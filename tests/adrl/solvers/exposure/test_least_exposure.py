"""Each reduction and bound for exposure, against a table of every defence."""

import functools
import itertools
import random
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.solvers.exposure import program
from adrl.solvers.exposure.branching import Branching
from adrl.solvers.exposure.ceilings import ceilings
from adrl.solvers.exposure.equivalents import stand_ins
from adrl.solvers.exposure.graph import weighted_graph
from adrl.solvers.exposure.methods import least_exposure
from adrl.solvers.exposure.state import ExposureSearch
from adrl.solvers.methods import finish
from adrl.solvers.search import StopSearchError
from tests.helpers.reference import same_rate

SEEDS = 60


def directory(seed):
    """Users in groups that lead on to each other, with twins, circles, ties and free edges."""
    rng = random.Random(seed)
    inner, unit = range(1, 8), 333_330 if seed % 6 == 5 else 1
    graph = nx.MultiDiGraph(targets=[0], budget=rng.randint(1, 3) * unit + seed % 2)

    def link(tail, head, rate):
        cost = rng.choice([1, 1, 2]) * unit + (unit > 1) * rng.randint(0, 1) if seed % 2 else 1
        graph.add_edge(tail, head, failure_rate=rate, blockable=rng.random() < 0.9, block_cost=cost)

    for tail in inner:
        for head in [rng.randrange(tail), *rng.choices(range(8), k=rng.choice([0, 1, 1, 2, 4]))]:
            link(tail, head, rng.choice([0, 0.05, 0.05, 0.2, 0.5, rng.random()]))
    groups = rng.sample(inner, 2)
    for user in range(8, 15):
        link(user, rng.choice(groups), 0.05)
    graph.graph["entries"] = [*range(8, 15), *rng.sample(inner, 3)]
    return adrl.load(graph)


class Case(NamedTuple):
    instance: adrl.Instance
    blocks: np.ndarray  # A row of marks for each defence within the budget.
    rates: np.ndarray  # Each vertex's success rate under each defence.
    exposures: np.ndarray

    def exposure_of(self, edges):
        marks = np.isin(np.arange(self.blocks.shape[1]), edges)
        (row,) = np.flatnonzero((self.blocks == marks).all(axis=1))  # None if over the budget.
        return self.exposures[row]


@functools.cache
def case(seed):
    instance = directory(seed)
    edges, costs = np.flatnonzero(instance.blockable).tolist(), instance.costs.tolist()
    subsets = (each for size in range(5) for each in itertools.combinations(edges, size))
    within = [each for each in subsets if sum(costs[edge] for edge in each) <= instance.budget]
    blocks = np.zeros((len(within), len(costs)), bool)
    for row, subset in zip(blocks, within, strict=True):
        row[list(subset)] = True
    rates = np.zeros((len(within), len(instance.vertices)))
    rates[:, instance.target_indices] = 1
    passes = (1 - instance.failure_rates) * ~blocks
    for _ in range(8):
        for edge, (tail, head) in enumerate(zip(instance.tails, instance.heads, strict=True)):
            rates[:, tail] = np.maximum(rates[:, tail], passes[:, edge] * rates[:, head])
    return Case(instance, blocks, rates, rates[:, instance.entry_indices].mean(axis=1))


def cases():
    return map(case, range(SEEDS))


def test_no_defence_pushes_a_vertex_past_its_ceiling():
    lowered = 0
    for each in cases():
        graph = weighted_graph(each.instance)
        found = ceilings(graph, each.instance.budget, np.inf)
        lowest = each.rates[:, graph.vertex_ids[1:]].min(axis=0)
        assert (np.exp(-found[1:]) <= lowest * (1 + 1e-9)).all()
        lowered += (found < graph.farthest).any()
    assert lowered > 10


def test_the_reduced_graph_and_the_stand_ins_keep_the_optimum_at_every_budget_up_to_theirs():
    merged = replaced = 0
    for each in cases():
        graph = ExposureSearch(each.instance, np.inf).graph
        choices = graph.edge_ids[np.unique(stand_ins(graph)[graph.blockable])]
        is_allowed = ~np.delete(each.blocks, choices, axis=1).any(axis=1)
        spent = each.blocks @ each.instance.costs
        for budget in np.unique(spent):
            allowed = np.flatnonzero(is_allowed & (spent <= budget))
            best = allowed[each.exposures[allowed].argmin()]
            blocked = np.flatnonzero(each.blocks[best][graph.edge_ids] & graph.blockable)
            assert graph.exposure(blocked) == same_rate(each.exposures[spent <= budget].min())
        merged += len(set(graph.entries)) < len(graph.entries)
        replaced += len(choices) < graph.blockable.sum()
    assert min(merged, replaced) > 10


def test_branching_alone_proves_the_optimum():
    branched = 0
    for each in cases():
        search = ExposureSearch(each.instance, np.inf)
        if not search.proven:
            branching = Branching(search)
            list(branching.rounds())
            assert search.bound <= each.exposures.min() * (1 + 1e-9)
            branched += not search.proven
            while not branching.prove(1):
                assert search.bound <= each.exposures.min() * (1 + 1e-9)
        assert search.proven
        assert each.exposure_of(search.defense[0]) == same_rate(each.exposures.min())
    assert branched > 5


@pytest.mark.parametrize("few_edges", [0, program.FEW_EDGES])
def test_the_integer_program_alone_proves_the_optimum(few_edges, monkeypatch):
    monkeypatch.setattr(program, "FEW_EDGES", few_edges)
    for each in itertools.islice(cases(), 24):
        search = ExposureSearch(each.instance, np.inf)
        program.Sample(search, search.graph, search.budget).prove(10**6)
        assert search.proven
        assert each.exposure_of(search.defense[0]) == same_rate(each.exposures.min())


def test_no_optimum_is_gentler_than_the_one_found():
    for seed, each in enumerate(cases()):
        harshness = 1 + np.random.default_rng(seed).integers(2, size=each.blocks.shape[1]) / 8
        defense = least_exposure(each.instance, harshness=harshness)
        blocked = [edge.index for edge in defense.blocked]
        optimal = each.exposures <= each.exposures.min() * (1 + 1e-9)
        assert each.exposure_of(blocked) == same_rate(each.exposures.min())
        assert harshness[blocked].sum() == (each.blocks[optimal] @ harshness).min()


def stopped_at(instance, checks, method="exact"):
    """The defence of a search whose time is up when it has looked at the clock this often."""
    search, looks = ExposureSearch(instance, np.inf), itertools.count()

    def watcher(*_):
        if next(looks) >= checks:
            raise StopSearchError("time_limit")

    search.watcher = watcher
    return finish(instance, search, method)


def test_a_search_stopped_at_any_moment_has_a_defence_and_a_valid_bound():
    for each in itertools.islice(cases(), 16):
        for checks in (0, 2, 8, 32, 64, 128):
            defense = stopped_at(each.instance, checks)
            assert defense.exposure == same_rate(
                each.exposure_of([e.index for e in defense.blocked])
            )
            assert defense.lower_bound <= each.exposures.min() * (1 + 1e-9)
            if defense.stopped is None:
                break


def separate_entries(count):
    graph = nx.DiGraph(entries=list(range(count)), targets=["admin"], budget=count // 2)
    for entry in range(count):
        graph.add_edge(entry, "admin", failure_rate=0.05 + entry % 7 / 100, blockable=True)
    return adrl.load(graph)


def test_a_time_limit_that_is_not_reached_changes_no_step():
    def steps(instance, deadline):
        seen = []
        least_exposure(instance, deadline=deadline, watcher=lambda *bounds: seen.append(bounds))
        return seen

    for instance in [separate_entries(400), *map(directory, range(6))]:
        assert steps(instance, 1e300) == steps(instance, np.inf)


def test_a_large_budget_is_spent_and_proven_in_few_steps():
    instance = separate_entries(2000)
    assert len(stopped_at(instance, 10, "greedy").blocked) == instance.budget
    assert len(stopped_at(instance, 10).blocked) == instance.budget
    assert stopped_at(instance, 100).optimal


def test_an_edge_protects_alone_if_opening_it_helps_some_entry():
    for seed, each in enumerate(cases()):
        graph = weighted_graph(replace(each.instance, budget=10**6))
        edges = np.flatnonzero(graph.blockable)
        blocked = edges[np.random.default_rng(seed).random(len(edges)) < 0.4]
        after = graph.exposure(blocked) * (1 + 1e-9)
        helps = [graph.exposure(blocked[blocked != edge]) > after for edge in blocked]
        assert graph.protects_alone(blocked).tolist() == helps
