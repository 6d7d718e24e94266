import time

import numba
import pytest

import adrl
from adrl.generators.hard import grid
from adrl_agents import baselines, defend, evaluate, one_rule
from adrl_agents.bench import evaluating, own_graphs
from adrl_envs import suite
from tests.helpers.reference import same_rate


def keep(observation):
    return 0


@pytest.fixture
def solves(monkeypatch):
    """The time limit of each solve for a reference."""
    limits, solve = [], own_graphs.solve_or_stop

    def noting(instance, time_limit):
        limits.append(time_limit)
        return solve(instance, time_limit=time_limit)

    monkeypatch.setattr(own_graphs, "solve_or_stop", noting)
    monkeypatch.setattr(evaluating, "_proofs", {})
    return limits


def test_a_hard_graph_is_solved_once_within_a_limit_and_a_warning_says_so(solves):
    hard, references = grid(30, budget=20, seed=0), set()
    for seed in range(2):
        with pytest.warns(UserWarning, match="did not prove the optimum in 0.2 s"):
            score = evaluate(keep, hard, seed=seed, time_limit=0.2)
        assert not score.proven
        references.add(score.optimal_success_rate)
    assert (solves, len(references)) == ([0.2], 1)


def test_the_default_proof_has_a_limit_and_a_suites_graph_needs_none(solves):
    assert evaluate(keep, "figure-1").proven
    problem = suite("hard")[0]
    for graph in (problem, problem.name, problem.instance):
        assert evaluate(keep, graph).optimal_success_rate == problem.optimal_success_rate
    assert solves == [20]
    assert evaluate(keep, problem, budget=0).regret == 0


def test_regret_is_measured_from_a_given_reference_which_may_be_beaten(solves):
    instance = adrl.load("medium-0")
    rate = adrl.solve(instance, "cut").success_rate
    undefended = suite("medium")[0].undefended_success_rate
    for reference in (0, 0.41, 0.7):
        score = evaluate("cut", instance, reference=reference)
        assert score.regret == pytest.approx((rate - reference) / (undefended - reference))
        assert score.is_record is (reference > rate)
    assert solves == []


def test_a_baseline_can_be_named():
    named, given = (
        evaluate(agent, "medium-0", steps=500, seed=2)
        for agent in ("Hill-Climber", baselines.hill_climber)
    )
    assert (named.improvements, named.blocked) == (given.improvements, given.blocked)


def test_on_the_unseen_track_one_training_serves_a_list_of_problems():
    problems, trainings = suite("new-family", 2, "unseen")[:2], []

    def train(env, steps, seed):
        trainings.append(steps)
        return one_rule

    scores = evaluate(train, problems)
    assert trainings == [1_000_000]
    for problem, score in zip(problems, scores, strict=True):
        assert score.success_rate == same_rate(defend(problem.instance, one_rule).success_rate)
    own = evaluate("one-rule", "figure-1", track="unseen")
    assert own.success_rate == same_rate(defend(adrl.load("figure-1"), one_rule).success_rate)


def test_compiling_is_not_counted_in_an_agents_time():
    compiling = []

    def train(env, steps, seed):
        started = time.monotonic()
        numba.njit(lambda number: number + 1).compile("int64(int64)")
        compiling.append(time.monotonic() - started)
        time.sleep(0.01)
        return keep

    evaluate(keep, "figure-1")
    started = time.monotonic()
    score = evaluate(train, "figure-1")
    assert 0.01 <= score.seconds < time.monotonic() - started - compiling[0] / 2


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        ("hill-clinber", {}, "did you mean 'hill-climber'"),
        (keep, {"track": "other"}, "track"),
        (keep, {"optimum": 0.5}, "no option 'optimum'"),
        (keep, {"track": "unseen", "max_decisions": 3}, "no option 'max_decisions'"),
        (keep, {"time_limit": -1}, "time limit"),
        *[(keep, {"reference": bad}, "reference must") for bad in (-1, 41, "0", float("nan"))],
    ],
)
def test_bad_arguments_are_refused_before_anything_is_solved(solves, agent, options, message):
    with pytest.raises(adrl.InputError, match=message):
        evaluate(agent, "figure-1", **options)
    assert solves == []
