import itertools

import networkx as nx
import numpy as np
import pytest

torch = pytest.importorskip("torch")

import adrl
from adrl.formats.nodelink import write_node_link
from adrl_agents import TrainConfig, train
from adrl_agents.ppo.exploration import Explorer
from adrl_agents.ppo.plain_reward import PlainRewardTrainer
from adrl_envs import ADBlockVectorEnv


@pytest.mark.parametrize(("length", "budget"), [(1, 0), (1, 1), (2, 1), (3, 5), (8, 3), (9, 8)])
@pytest.mark.parametrize("spent", [0, 99])
def test_each_defense_is_tried_exactly_once(length, budget, spent):
    explorer, blocks = Explorer(length, budget), min(length, budget)
    batch = (np.arange(length)[None] < min(spent, blocks)).astype(np.int64)
    played = []
    while len(batch):
        played += [tuple(np.flatnonzero(row)) for row in batch if row.sum() == blocks]
        explorer.see(batch, np.ones(len(batch)), 1)
        batch = explorer.propose(5, seed=len(played))
    assert sorted(played) == list(itertools.combinations(range(length), blocks))


def test_exploring_starts_near_the_best_defense():
    explorer, played = Explorer(100, 10), np.zeros((2, 100), dtype=np.int64)
    played[0, :10] = played[1, -10:] = 1
    explorer.see(played, np.array([0.5, 0.4]), 0.4)
    assert explorer.propose(50, seed=0)[:, -10:].sum(axis=1).mean() > 7


def needle():
    """One of 1,001 defences blocks all four strong edges, and all the others tie."""
    graph = nx.MultiDiGraph(entries=list(range(14)), targets=["target"])
    for entry in range(14):
        failure_rate = 0.1 if entry % 4 == 0 else 0.5
        graph.add_edge(entry, "target", failure_rate=failure_rate, blockable=True)
    return adrl.load(graph, 4)


@pytest.mark.parametrize("seed", range(3))
def test_a_policy_that_has_settled_on_a_plateau_still_meets_the_optimum(seed):
    def best_rate(explore):
        config = TrainConfig(seed=seed, explore=explore, hidden_sizes=[4], step_bias=1)
        trainer = PlainRewardTrainer(ADBlockVectorEnv(50, needle()), config, torch.device("cpu"))
        with torch.no_grad():
            trainer.actor.step_logits[:] = 50  # It always blocks the first four edges.
        rates = []
        for _ in range(40):
            rollout = trainer.collect()
            trainer.update(rollout)
            rates.append(rollout.success_rates.min())
        return min(rates)

    assert [best_rate(0), best_rate(0.75)] == pytest.approx([0.9, 0.5])


def test_a_run_that_is_resumed_while_it_explores_equals_an_unbroken_one(tmp_path):
    write_node_link(needle(), tmp_path / "needle.json")
    for name, stops in (("whole", [20]), ("broken", [10, 20])):
        for updates in stops:
            config = TrainConfig(
                graph=tmp_path / "needle.json", steps_per_update=280, total_steps=280 * updates
            )
            train(config, tmp_path / name, resume=True, progress=False)
    whole, broken = (
        torch.load(tmp_path / name / "checkpoint.pt")["training"]["task"]
        for name in ("whole", "broken")
    )
    assert torch.equal(whole["explorer"].pop("tried"), broken["explorer"].pop("tried"))
    assert whole == broken
