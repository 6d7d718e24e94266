import pytest

import adrl
from adrl.generators.hard import layered
from adrl_agents import evaluate
from adrl_agents.baselines.climbing import annealing, hill_climber
from adrl_agents.baselines.sampling import random_search
from adrl_envs import ADBlockEnv
from tests.helpers.reference import brute_force, random_graph, same_rate

pytestmark = pytest.mark.parametrize("agent", [hill_climber, annealing])

LADDERS = layered(depth=4, width=3, blocks=3, budget=10, seed=1000)


def test_it_finds_the_optimum_of_small_graphs(agent):
    improved = 0
    for seed in range(20):
        graph = random_graph(seed)
        score = evaluate(agent, graph, steps=1000, seed=seed)
        assert score.policy_success_rate == same_rate(brute_force(graph))
        improved += score.policy_success_rate < score.undefended_success_rate
    assert improved >= 5


def test_it_beats_random_search_without_reading_the_graph(agent):
    score = evaluate(agent, LADDERS, steps=20_000)
    assert score.regret < evaluate(random_search, LADDERS, steps=20_000).regret / 2
    assert score.read_graph is False


@pytest.mark.parametrize("episodes", [0, 1, 8, 21])
def test_it_plays_every_episode_that_fits_and_returns_the_best(agent, episodes):
    length = ADBlockEnv(LADDERS).episode_length
    score = evaluate(agent, LADDERS, steps=(episodes + 1) * length - 1)
    assert score.env_steps == episodes * length
    assert score.policy_success_rate == same_rate(score.success_rate)


@pytest.mark.parametrize("budget", [0, 1000])
def test_a_budget_that_leaves_nothing_to_swap_is_solved(agent, budget):
    assert evaluate(agent, adrl.load(LADDERS, budget), steps=500).policy_regret == 0


def test_the_seed_fixes_the_search(agent):
    first, again, other = (evaluate(agent, LADDERS, steps=3000, seed=seed) for seed in (1, 1, 2))
    assert first.improvements == again.improvements != other.improvements
