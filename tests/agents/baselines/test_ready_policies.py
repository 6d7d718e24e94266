import pytest

import adrl
from adrl_agents import best_defense, defend, evaluate, one_rule
from adrl_agents.baselines import beam, heuristics
from tests.helpers.reference import same_rate


@pytest.mark.parametrize(
    ("agent", "policy"), [(heuristics.shipped, None), (heuristics.one_rule, one_rule)]
)
def test_on_one_graph_a_ready_policy_scores_as_defend_does(agent, policy):
    score = evaluate(agent, "ladders-0", seed=2)
    expected = defend(adrl.load("ladders-0"), policy, seed=2).success_rate
    assert score.policy_success_rate == same_rate(expected)
    assert (score.env_steps, score.read_graph, score.used_solver) == (0, True, False)
    assert score.pretrained == (policy is None)


def test_a_heuristic_is_marked_as_a_solver():
    assert evaluate(heuristics.cut, "figure-1").used_solver


def test_a_searcher_is_refused_where_it_cannot_search():
    with pytest.raises(adrl.InputError, match="track 'unseen'"):
        evaluate(beam.BeamSearch(), "figure-1")
    with pytest.raises(adrl.InputError, match="Use defend"):
        best_defense(adrl.load("figure-1"), policy=beam.BeamSearch())
