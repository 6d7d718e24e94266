"""The track "unseen": seeds, marks, searchers, solvers and wall time."""

import copy
import dataclasses
import itertools
import time

import numpy as np
import pytest

import adrl
from adrl.generators.problems import fingerprint
from adrl_agents import one_rule
from adrl_agents.baselines import beam, solvers, unseen
from adrl_agents.defending.searching import STEPS_FOR_EACH_EDGE
from adrl_agents.scoring.unseen import score_on_unseen_graphs
from adrl_envs import ADBlockEnv, suite
from tests.helpers.reference import rate_without, same_rate

PROBLEM = suite("trained-size", 3, "unseen")[0]


def scored(agent, problem=PROBLEM, seed=0):
    (score,) = score_on_unseen_graphs(agent, [problem], steps=100, seed=seed)
    return score


def keep(observation):
    return 0


class Searcher:
    def __init__(self, search):
        self.search_episodes = search


class Solver:
    def __init__(self, solve):
        self.solve_graph = solve


def draws_with(seed):
    """What an agent that seeds nothing gets from its env, two copies of it, and two batches."""
    draws = []

    def train(env, steps, seed):
        for each in copy.deepcopy(env), copy.deepcopy(env), env:
            each.reset()
            draws.append((fingerprint(each.instance), each.threshold))
        for envs, seeds in (env.batch(2), None), (env.batch(2), [None, None]):
            draws.append(tuple(envs.reset(seed=seeds)[1]["threshold"]))
        for space in env.action_space, envs.action_space, envs.single_action_space:
            draws.append(np.array([space.sample() for _ in range(40)]).tobytes())
        return keep

    score_on_unseen_graphs(train, [], steps=1, seed=seed)
    return draws


def test_the_jobs_seed_decides_every_draw_of_the_env():
    first, other = draws_with(0), draws_with(1)
    assert draws_with(0) == first
    assert len({*first, *other}) == 2 * len(first)


def test_an_agents_own_seed_wins_over_the_jobs():
    thresholds = set()

    def train(env, steps, seed):
        thresholds.add(env.reset(seed=7)[1]["threshold"])
        return keep

    for seed in range(2):
        score_on_unseen_graphs(train, [], steps=1, seed=seed)
    assert len(thresholds) == 1


def sees_the_graph(observation):
    assert len(observation["graph"].edges)
    return 0


sees_the_graph.env_options = {"observation": "graph"}


def reads_a_training_graph(env, steps, seed):
    env.reset()
    assert env.instance.budget
    return keep


def declared(env, steps, seed):
    return keep


declared.pretrained = declared.used_solver = True


@pytest.mark.parametrize(
    ("agent", "marks"),
    [
        (unseen.always_keep, ""),
        (unseen.one_rule, ""),
        (beam.beam_search, ""),
        (unseen.shipped, "pretrained"),
        (sees_the_graph, "read_graph"),
        (reads_a_training_graph, "read_graph"),
        (declared, "used_solver pretrained"),
        (solvers.cut, "read_graph used_solver"),
        (solvers.exact, "read_graph used_solver"),
        (solvers.anytime, "read_graph used_solver pretrained"),
    ],
)
def test_a_score_has_its_marks_and_the_edges_that_give_its_rate(agent, marks):
    score = scored(agent)
    found = [mark for mark in ("read_graph", "used_solver", "pretrained") if getattr(score, mark)]
    assert found == marks.split()
    assert score.blocked == score.policy_blocked
    assert 0 < len(score.blocked) <= PROBLEM.instance.budget
    assert score.success_rate == same_rate(rate_without(PROBLEM.instance, score.blocked))
    assert score.timeline[-1][1] == score.success_rate


def play(env, choose):
    observation, _ = env.reset()
    ended = False
    while not ended:
        observation, _, ended, _, info = env.step(choose(observation))
    return info["lower_bound"]


def test_the_smallest_episode_of_a_search_counts_whenever_it_was_played():
    def rule(observation):  # As a plain function it is not sampled.
        return one_rule(observation)

    def search(env, steps):
        for choose in (lambda observation: 1), rule, (lambda observation: 1):
            play(env, choose)

    assert scored(Searcher(search)).success_rate <= scored(rule).success_rate
    assert scored(Searcher(lambda env, steps: play(env, rule))).blocked == scored(rule).blocked
    assert scored(Searcher(lambda env, steps: None)).regret == 1


def test_a_search_ends_at_its_last_step_and_keeps_what_it_found():
    counts = []

    def endless(env, steps):
        counts.append([steps, 0])
        env.reset()
        while True:
            ended = env.step(0)[2]
            counts[-1][1] += 1
            if ended:
                env.reset()

    assert scored(Searcher(endless)).blocked == scored(keep).blocked
    assert all(allowed == taken for allowed, taken in counts)
    assert counts[0][0] == STEPS_FOR_EACH_EDGE * ADBlockEnv(PROBLEM.instance).episode_length


def test_a_search_has_no_graph_no_oracle_and_no_earlier_threshold():
    snapshots = []

    def search(env, steps):
        assert not any(hasattr(env, name) for name in ("instance", "defense", "optimal_action"))
        with pytest.raises(adrl.InputError, match="cannot copy"):
            copy.deepcopy(env)
        snapshots.append(env.snapshot())
        env.restore(snapshots[0])

    with pytest.raises(adrl.InputError, match="took itself"):
        scored(Searcher(search))
    assert len(snapshots) == 2


def test_the_beam_search_beats_the_rule_that_breaks_its_ties():
    problems = suite("trained-size", 3, "unseen")[::6]
    by_beam, by_rule = (
        sum(score.regret for score in score_on_unseen_graphs(agent, problems, 1, 0))
        for agent in (beam.beam_search, lambda observation: one_rule(observation))
    )
    assert by_beam < by_rule


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when the test moves it."""
    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("searches", [False, True])
def test_on_a_timed_problem_an_agent_plays_until_its_time_is_up(clock, searches):
    calls = itertools.count()

    def policy(observation):
        clock[0] += 1
        next(calls)
        return 0

    agent = Searcher(lambda env, steps: play(env, policy)) if searches else policy
    untimed = scored(agent)
    in_twelve_episodes = next(calls)
    seconds = 3 * in_twelve_episodes
    timed = scored(agent, dataclasses.replace(PROBLEM, seconds=seconds))
    assert next(calls) - in_twelve_episodes - 1 == seconds
    assert timed.success_rate <= untimed.success_rate


def test_warming_up_is_off_the_clock_and_a_late_solver_has_no_defence(clock):
    best = adrl.solve(PROBLEM.instance)

    class Slow:
        def __init__(self, share):
            self.share = share

        def warm_up(self):
            clock[0] += 1000

        def solve_graph(self, instance, time_limit):
            clock[0] += self.share * time_limit
            return best

    timed = dataclasses.replace(PROBLEM, seconds=10)
    punctual, late = scored(Slow(1), timed), scored(Slow(2), timed)
    assert (punctual.regret, punctual.seconds) == (0, pytest.approx(10))
    assert (late.regret, late.policy_success_rate) == (1, None)


def test_beating_the_best_known_defence_is_a_record():
    reference = (PROBLEM.optimal_success_rate + PROBLEM.undefended_success_rate) / 2
    problem = dataclasses.replace(PROBLEM, optimal_success_rate=reference, lower_bound=0.0)
    score = scored(solvers.exact, problem)
    assert score.is_record
    assert score.regret == pytest.approx(-1)


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda graph, _: np.flatnonzero(graph.blockable), "but the budget is 12"),
        (lambda graph, _: np.flatnonzero(~graph.blockable)[:1], "blockable edges"),
        (lambda graph, _: [-1], "blockable edges"),
        (lambda graph, _: graph.blockable, "blockable edges"),
        (lambda graph, _: None, "must return a Defense"),
        (lambda graph, _: adrl.solve(graph, "iterlp"), "mixed defence"),
    ],
)
def test_a_solvers_answer_must_be_a_pure_defence_within_the_budget(solve, message):
    with pytest.raises(adrl.InputError, match=message):
        scored(Solver(solve))
