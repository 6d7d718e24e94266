import dataclasses
import hashlib

import pytest

import adrl
from adrl_agents import baselines, evaluate
from adrl_envs import ADBlockEnv, family, suite
from adrl_envs.suites.problems import UNSEEN_TRAINING_GRAPHS, allowed_steps, fingerprint
from tests.helpers.reference import as_graph, blocked_edges, rate_without, same_rate, success_rate


def test_version_1_never_changes():
    fingerprints = " ".join(f"{problem.name} {problem.fingerprint}" for problem in suite(version=1))
    assert hashlib.sha256(fingerprints.encode()).hexdigest()[:16] == "f6f260a54248fc01"
    assert [len(suite(tier)) for tier in ("easy", "medium", "hard")] == [10, 10, 10]


def test_version_2_never_changes():
    problems = suite(version=2) + suite(version=2, track="unseen")
    fingerprints = " ".join(f"{problem.name} {problem.fingerprint}" for problem in problems)
    assert hashlib.sha256(fingerprints.encode()).hexdigest()[:16] == "ebc2064f5ce7a4a9"
    assert [len(suite(tier, 2)) for tier in ("ladders", "covers", "grids")] == [5, 5, 5]


@pytest.mark.parametrize(
    ("tier", "splits", "count"),
    [
        ("trained-size", ["ladders/test/8", "covers/test/14", "grids/test/6"], 10),
        ("four-times", ["ladders/test/32", "covers/test/56", "grids/test/12"], 10),
        ("new-family", ["tangles/test/60"], 20),
    ],
)
def test_the_unseen_track_holds_test_graphs_and_no_training_graph(tier, splits, count):
    stored = [problem.fingerprint for problem in suite(tier, 2, "unseen")]
    assert stored == [fingerprint(graph) for split in splits for graph in family(split)[:count]]
    trained_on = {fingerprint(graph) for name in UNSEEN_TRAINING_GRAPHS for graph in family(name)}
    assert trained_on.isdisjoint(stored)


def test_version_2_has_long_episodes_on_which_greedy_and_cut_miss_the_optimum():
    for problem in suite(version=2):
        assert ADBlockEnv(problem.instance).episode_length >= 200
        for method in ("greedy", "cut"):
            rate = adrl.solve(problem.instance, method).success_rate
            assert rate > problem.optimal_success_rate + 1e-6


def test_version_2_defeats_the_hill_climber():
    for tier in ("ladders", "covers", "grids"):
        problem = suite(tier, 2)[0]
        assert evaluate(baselines.hill_climber, problem.name, steps=100_000).regret >= 0.15


# benchmarks/suite.py proves the unseen track's optima too.
@pytest.mark.parametrize("problem", suite() + suite(version=2), ids=lambda problem: problem.name)
def test_the_stored_optimum_is_proven_and_clearly_beats_no_defence(problem):
    graph = as_graph(problem.instance)
    defense = adrl.solve(adrl.load(graph))
    assert defense.optimal
    assert problem.optimal_success_rate == same_rate(success_rate(graph, blocked_edges(defense)))
    assert problem.undefended_success_rate == same_rate(success_rate(graph))
    assert problem.optimal_success_rate <= problem.undefended_success_rate - 0.02


@pytest.mark.parametrize("track", ["single", "unseen"])
def test_version_3_holds_version_2_under_the_same_names(track):
    older = [dataclasses.replace(problem, version=3) for problem in suite(None, 2, track)]
    assert suite(None, 3, track)[: len(older)] == older


def test_only_version_3_allows_two_million_steps_on_one_graph():
    assert [allowed_steps(version, "single") for version in (1, 2, 3)] == [10**5, 10**5, 2 * 10**6]
    assert allowed_steps(2, "unseen") == allowed_steps(3, "unseen") == 10**6


@pytest.mark.parametrize("problem", suite("directories", 3, "unseen"), ids=lambda each: each.name)
def test_a_directory_has_a_proven_optimum_that_cut_misses(problem):
    best, by_cut = adrl.solve(problem.instance), adrl.solve(problem.instance, "cut")
    blocked = [edge.index for edge in best.blocked]
    assert best.optimal
    assert problem.proven
    assert problem.optimal_success_rate == same_rate(rate_without(problem.instance, blocked))
    assert problem.undefended_success_rate == same_rate(rate_without(problem.instance))
    gain = problem.undefended_success_rate - problem.optimal_success_rate
    assert by_cut.success_rate >= problem.optimal_success_rate + 0.01 * gain


@pytest.mark.parametrize("problem", suite("open", 3, "unseen"), ids=lambda each: each.name)
def test_an_open_problem_holds_a_real_defence_above_its_bound(problem):
    instance, blocked = problem.instance, list(problem.best_known_defense)
    assert len(set(blocked)) == len(blocked) <= instance.budget
    assert instance.blockable[blocked].all()
    assert problem.optimal_success_rate == same_rate(rate_without(instance, blocked))
    assert problem.undefended_success_rate == same_rate(rate_without(instance))
    assert not problem.proven
    assert problem.lower_bound < problem.optimal_success_rate < problem.undefended_success_rate


def test_version_3_never_changes():
    problems = suite(version=3) + suite(version=3, track="unseen")
    rows = [(each.name, each.fingerprint, each.optimal_success_rate) for each in problems]
    assert hashlib.sha256(repr(rows).encode()).hexdigest()[:16] == "b315cb3d78da323d"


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
    ("arguments", "message"),
    [
        ({"tier": "hrad"}, "'hard'"),
        ({"version": 9}, "newest is 3"),
        ({"tier": "grid", "version": 2}, "did you mean 'grids'"),
        ({"tier": "hard", "version": 2}, "needs suite version 1 .* ladders, covers, grids"),
        ({"tier": "four-times", "version": 2}, "the track 'unseen'"),
        ({"tier": "directories", "version": 2, "track": "unseen"}, "needs suite version 3"),
        ({"track": "unseen"}, "needs suite version 2"),
        ({"track": "unsen", "version": 2}, "did you mean 'unseen'"),
    ],
)
def test_an_unknown_suite_is_refused(arguments, message):
    with pytest.raises(adrl.InputError, match=message):
        suite(**arguments)
