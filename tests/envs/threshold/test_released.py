"""ADThreshold-v0 plays as it did when it was released. A change needs a new id."""

import json

import gymnasium as gym
import numpy as np
import pytest

import adrl  # noqa: F401 (It registers the id.)
from adrl_envs.suites.problems import fingerprint
from tests.helpers.reference import ROOT

RELEASED = ROOT / "tests/released"


def arrays_of(observation):
    if isinstance(observation, dict):
        return [*observation["graph"], observation["threshold"]]
    return [observation]


def fields_of(layout):
    if hasattr(layout, "slices"):
        return list(layout.slices)
    return [*layout.vertex_fields, *layout.edge_fields]


def replay(trace):
    """Return the graph's fingerprint, the field names, the edges asked about, and the steps."""
    env = gym.make("ADThreshold-v0", **trace["arguments"])
    observation, info = env.reset(**trace["reset"])
    layout, keys = env.unwrapped.layout, ("action_mask", "threshold", "lower_bound")
    decisions, steps = [], [[*arrays_of(observation), 0, *(info[key] for key in keys)]]
    for action in trace["actions"]:
        decisions.append(env.unwrapped.edge)
        observation, reward, terminated, _, info = env.step(action)
        steps.append([*arrays_of(observation), reward, *(info[key] for key in keys)])
    assert terminated
    return fingerprint(env.unwrapped.instance), fields_of(layout), decisions, steps


@pytest.mark.parametrize("observation", ["features", "matrix", "graph"])
def test_golden_traces(observation, monkeypatch):
    monkeypatch.chdir(RELEASED / "v1")
    stored = json.loads((RELEASED / f"ADThreshold-v0-{observation}.json").read_text())
    assert stored["traces"]
    for trace in stored["traces"]:
        graph, fields, decisions, steps = replay(trace)
        assert (graph, fields, decisions) == (trace["graph"], stored["fields"], trace["decisions"])
        for step, golden in zip(steps, trace["steps"], strict=True):
            for part, expected in zip(step, golden, strict=True):
                np.testing.assert_allclose(part, expected, rtol=0, atol=1e-6, err_msg=graph)
