import dataclasses
import hashlib

import pytest

import adrl
from adrl_agents import baselines, evaluate
from adrl_envs import suite
from adrl_envs.suites.problems import fingerprint
from tests.helpers.reference import as_graph, blocked_edges, same_rate, success_rate


def test_version_1_never_changes():
    fingerprints = " ".join(f"{problem.name} {problem.fingerprint}" for problem in suite(version=1))
    assert hashlib.sha256(fingerprints.encode()).hexdigest()[:16] == "f6f260a54248fc01"
    assert [len(suite(tier)) for tier in ("easy", "medium", "hard")] == [10, 10, 10]


@pytest.mark.parametrize("problem", suite(), ids=lambda problem: problem.name)
def test_the_stored_optimum_is_proven_and_clearly_beats_no_defence(problem):
    graph = as_graph(problem.instance)
    defense = adrl.solve(adrl.load(graph))
    assert defense.optimal
    assert problem.optimal_success_rate == same_rate(success_rate(graph, blocked_edges(defense)))
    assert problem.undefended_success_rate == same_rate(success_rate(graph))
    assert problem.optimal_success_rate <= problem.undefended_success_rate - 0.02


def test_tdcycle_agrees_on_the_hard_tier():
    for problem in suite("hard"):
        defense = adrl.solve(problem.instance, "tdcycle")
        assert defense.optimal
        assert defense.success_rate == same_rate(problem.optimal_success_rate)


@pytest.mark.parametrize("agent", [baselines.greedy, baselines.cut, baselines.random_search])
def test_the_hard_tier_defeats_the_heuristics(agent):
    scores = [evaluate(agent, problem.instance, steps=100_000) for problem in suite("hard")]
    assert sum(score.solved for score in scores) <= 2


def test_a_fingerprint_changes_with_the_game_but_not_with_edge_kinds():
    problem = suite("medium")[0]
    instance = problem.instance
    assert fingerprint(dataclasses.replace(instance, kinds=("x",) * len(instance.kinds))) == (
        problem.fingerprint
    )
    for change in (
        {"budget": 1},
        {"blockable": ~instance.blockable},
        {"failure_rates": instance.failure_rates / 2},
        {"entries": instance.entries[1:]},
    ):
        assert fingerprint(dataclasses.replace(instance, **change)) != problem.fingerprint
    with pytest.raises(RuntimeError, match="fingerprint"):
        _ = dataclasses.replace(problem, arguments=problem.arguments | {"seed": 99}).instance


@pytest.mark.parametrize(
    ("arguments", "message"), [({"tier": "hrad"}, "'hard'"), ({"version": 9}, "newest is 2")]
)
def test_an_unknown_suite_is_refused(arguments, message):
    with pytest.raises(adrl.InputError, match=message):
        suite(**arguments)
