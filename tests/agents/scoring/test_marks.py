"""Every public way to see the graph, or to get a solver's help, leaves a mark."""

import inspect
from types import MappingProxyType

import gymnasium as gym
import numpy as np
import pytest

import adrl
from adrl_agents import evaluate
from adrl_envs import (
    ADBlockVectorEnv,
    ADThresholdVectorEnv,
    UnderThreshold,
    VectorUnderThreshold,
)

# These give sizes, edge numbers, or no more than steps do. A new member must be judged, and then
# join this list or the next.
HARMLESS = {
    *("action_masks", "bag_size", "budget", "decisions", "edge", "episode_length", "layout"),
    *("threshold", "autoreset_mode", "batch", "copy_slots", "restore", "snapshot"),
}
VIEWS = {
    "instance": lambda env: env.instance,
    "limited_instance": lambda env: env.limited_instance,
    "defense": lambda env: env.defense.attack_path,
    "defense_of": lambda envs: envs.defense_of(0).attack_path,
    "instance_of": lambda envs: envs.instance_of(0),
}


def played(env):
    """The env at the end of an episode."""
    env.reset()
    action = np.ones(env.num_envs, int) if hasattr(env, "num_envs") else 1
    while not np.all(env.step(action)[2]):
        pass
    return env


def marks(look, track="single", **options):
    def train(env, steps, seed):
        look(env)
        return lambda observation: 0

    score = evaluate(train, "medium-0", track=track, **options)
    return score.read_graph, score.used_solver


@pytest.mark.parametrize("track", ["single", "unseen"])
@pytest.mark.parametrize("form", [lambda env: env, lambda env: env.batch(1)])
def test_every_public_member_is_harmless_or_marked_or_refused(track, form):
    members = set()

    def use_the_harmless(env):
        env = played(form(env))
        members.update(name for name in dir(env) if not name.startswith("_"))
        for name in members & HARMLESS:
            getattr(env, name)
        if "snapshot" in members:
            snapshot = env.snapshot()
            assert [name for name in vars(snapshot) if name[0] != "_"] == ["settings"]
            assert all(isinstance(each, str | int | None) for each in snapshot.settings.values())
            env.restore(snapshot)
        else:
            env.copy_slots([0])

    assert marks(use_the_harmless, track) == (False, False)
    of_gymnasium = {
        name
        for base in (gym.Env, gym.vector.VectorEnv)
        for name in [*dir(base), *base.__annotations__]
    }
    for name in members - of_gymnasium - HARMLESS - {"optimal_action"}:
        assert marks(lambda env, name=name: VIEWS[name](played(form(env))), track)[0], name


def test_every_option_of_a_batch_has_been_judged():
    options = {
        name
        for kind in (ADBlockVectorEnv, ADThresholdVectorEnv)
        for name in inspect.signature(kind).parameters
    }
    refused, marked = {"graph", "graphs", "render_mode"}, {"max_decisions", "limit_rule"}
    harmless = {"num_envs", "budget", "autoreset_mode", "max_episode_steps", "dense_reward"}
    assert options == refused | marked | harmless | {"observation", "bag_size"}
    assert marks(lambda env: played(env.batch(1, budget=99, dense_reward=True))) == (False, False)
    assert marks(lambda env: env.batch(1, observation="graph"), "unseen") == (True, False)


@pytest.mark.parametrize("rule", ["thresholds", "paper"])
def test_a_limit_on_decisions_is_a_solvers_help(rule):
    assert marks(lambda env: env.batch(1, max_decisions=7, limit_rule=rule)) == (True, True)
    assert marks(lambda env: env.batch(1), max_decisions=7, limit_rule=rule) == (False, True)
    assert marks(lambda env: env.batch(1, budget=3), max_decisions=7) == (True, True)


@pytest.mark.parametrize("track", ["single", "unseen"])
def test_a_picture_is_a_view_of_the_graph(track):
    def draw(env):
        env.render_mode = "ansi"
        env.reset()
        assert env.render()

    assert marks(draw, track)[0]


def test_a_threshold_wrapper_shows_the_graph_only_through_its_env():
    def play(env):
        for wrapper in (played(UnderThreshold(env)), played(VectorUnderThreshold(env.batch(1)))):
            added = {name for name in dir(wrapper) if name[0] != "_"} - {
                *dir(type(wrapper).__base__)
            }
            rates = {"best_success_rate", "lowest_threshold"}
            assert added <= {"env", "layout", "action_masks", *rates}

    assert marks(play) == (False, False)
    assert marks(lambda env: played(UnderThreshold(env)).get_wrapper_attr("defense"))[0]


def test_no_kind_of_mapping_moves_training_to_another_graph():
    with pytest.raises(adrl.InputError, match="being scored"):
        marks(lambda env: env.reset(options=MappingProxyType({"graph": "hard-0"})), "unseen")
