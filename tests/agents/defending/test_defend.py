import itertools
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.generators.hard import grid, vertex_cover
from adrl_agents import defend, load_config, one_rule
from adrl_agents.defending import search
from adrl_agents.defending.policy import SHIPPED_RUN, read_policy, write_policy
from adrl_agents.scoring.evaluation import regret
from adrl_envs import ADThresholdEnv, family
from tests.helpers.reference import (
    blocked_edges,
    brute_force,
    random_graph,
    same_rate,
    success_rate,
)


def test_a_defence_fits_the_budget_and_is_nearly_always_optimal_on_small_graphs():
    optimal = 0
    for seed in range(200):
        graph = random_graph(seed)
        defense = defend(adrl.load(graph))
        assert len(defense.blocked) <= defense.budget == graph.graph["budget"]
        assert defense.success_rate == same_rate(success_rate(graph, blocked_edges(defense)))
        assert not defense.optimal or defense.success_rate == 0
        optimal += defense.success_rate == same_rate(brute_force(graph))
    assert optimal >= 195


def test_the_shipped_policy_beats_the_one_rule_on_larger_covers():
    regrets = []
    for instance in family("covers/validation/24"):
        ends = adrl.solve(adrl.load(instance, 0)).success_rate, adrl.solve(instance).success_rate
        regrets.append([regret(defend(instance, p).success_rate, *ends) for p in (None, one_rule)])
    shipped, rule = np.mean(regrets, axis=0)
    assert shipped < min(0.02, rule)


def test_it_plays_no_more_episodes_than_allowed_and_repeats_with_a_seed(monkeypatch):
    resets, reset = [], ADThresholdEnv.reset
    monkeypatch.setattr(ADThresholdEnv, "reset", lambda *a, **k: resets.append(1) or reset(*a, **k))
    instance = family("ladders/validation/9")[0]
    defense = defend(instance, episodes=5)
    assert len(resets) == 5
    assert defense == defend(instance, episodes=5)


def test_the_one_rule_blocks_exactly_when_that_lowers_the_bound():
    env, outcomes = ADThresholdEnv("covers"), set()
    for seed in range(20):
        observation, _ = env.reset(seed=seed)
        bounds = []
        for action in (0, 1):
            env.reset(seed=seed)
            bounds.append(env.step(action)[-1]["lower_bound"])
        assert one_rule(observation) == (bounds[1] < bounds[0] - 1e-9)
        outcomes.add(one_rule(observation))
    assert outcomes == {0, 1}


def test_it_needs_neither_torch_nor_a_solver():
    program = (
        "import sys; sys.modules['torch'] = sys.modules['highspy'] = None\n"
        "import adrl, adrl_agents, adrl.solvers.search\n"
        "adrl.solvers.search.Search.__init__ = None\n"
        "print(adrl_agents.defend(adrl.load('figure-1')).success_rate)"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout
    assert float(output) == same_rate(0.76)


def test_the_command_says_that_the_answer_is_unproven():
    def solve(*flags):
        return CliRunner().invoke(main, ["solve", "r500", "--method", "learned", *flags]).stdout

    assert "Method: learned, not proven optimal" in solve()
    plan = json.loads(solve("--json"))
    assert (plan["method"], plan["optimal"]) == ("learned", False)
    assert plan["success_rate"] == same_rate(defend(adrl.load("r500")).success_rate)
    assert json.loads(solve("--json", "--time-limit", "0"))["stopped"] == "time_limit"


def test_the_shipped_policy_comes_with_the_config_that_made_it():
    assert load_config(SHIPPED_RUN / "config.yaml") == load_config("general.yaml")


def test_a_policy_file_restores_every_bit(tmp_path):
    policy = read_policy(SHIPPED_RUN)
    write_policy(policy, tmp_path / "policy.json")
    for ours, read in zip(policy.layers, read_policy(tmp_path).layers, strict=True):
        assert np.array_equal(ours.weights, read.weights)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored["features"].reverse(), "trained on other features"),
        (lambda stored: stored.update(format_version=2), "Upgrade adrl"),
        (lambda stored: stored.pop("layers"), "not an adrl policy"),
        (lambda stored: stored["layers"].pop(), "damaged"),
        (lambda stored: stored["layers"][0]["weights"][0].pop(), "damaged"),
        (lambda stored: stored["layers"][-1].update(biases=[None]), "damaged"),
    ],
)
def test_an_unusable_policy_is_refused(change, message, tmp_path):
    stored = json.loads((SHIPPED_RUN / "policy.json").read_text())
    change(stored)
    (tmp_path / "policy.json").write_text(json.dumps(stored))
    with pytest.raises(adrl.InputError, match=rf"policy\.json.*{message}"):
        defend(vertex_cover(3, 4, 0), tmp_path)


def test_other_bad_input_is_named(tmp_path):
    instance = vertex_cover(3, 4, 0)
    for call, message in [
        (lambda: defend(instance, tmp_path), "general.yaml"),
        (lambda: defend(instance, tmp_path / "absent"), "absent"),
        (lambda: defend(instance, 3), "run folder or a function"),
        (lambda: defend(instance, episodes=0), "episodes must be"),
        (lambda: defend("r500"), "adrl.load"),
        (lambda: one_rule(np.zeros(3)), "features of ADThreshold-v0"),
        (lambda: adrl.solve(instance, "learned"), "adrl_agents.defend"),
    ]:
        with pytest.raises(adrl.InputError, match=message):
            call()


def test_on_a_wide_grid_the_first_episode_gives_a_defence():
    instance = grid(40, 24, seed=0)
    defense = defend(instance, episodes=1)
    assert 0 < len(defense.blocked) <= 24
    assert defense.success_rate < 0.98 * adrl.solve(adrl.load(instance, 0)).success_rate


def test_a_deadline_can_end_the_decomposition_of_a_large_graph(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    monkeypatch.setattr(search, "ADThresholdEnv", lambda *_: pytest.fail("It was decomposed."))
    playing = search._ThresholdSearch(vertex_cover(2000, 3000, 0), one_rule, None, deadline=4)
    with pytest.raises(TimeoutError):
        playing.play(1)
