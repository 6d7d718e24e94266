import gymnasium as gym
import pytest

import adrl
from adrl.formats.nodelink import write_node_link
from adrl.generators.presets import PRESETS
from adrl.generators.problems import fingerprint, problems_by_name


def test_every_problem_loads_by_its_name_in_any_letter_case():
    problems = problems_by_name()
    # A name that two rows shared would be counted once.
    assert len(problems.keys() - PRESETS.keys()) == 30 + 15 + 80 + 10 + 5
    for name, problem in problems.items():
        assert fingerprint(adrl.load(name.title())) == problem.fingerprint


def test_a_file_wins_over_a_problem_of_its_name(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write_node_link(adrl.load("figure-1"), tmp_path / "hard-0")
    assert fingerprint(adrl.load("hard-0")) == fingerprint(adrl.load("figure-1"))


@pytest.mark.parametrize(
    ("typo", "advice"),
    [
        ("Hrad-3", r"suite problem, did you mean 'hard-3'\?"),
        ("four_times-12", r"did you mean 'four-times-12'\?"),
        ("r200", r"preset, did you mean 'r2000'\?"),
        ("zzz", r"choose from r500, .*star-40\.$"),
    ],
)
def test_a_mistyped_name_gets_the_nearest_one(typo, advice):
    with pytest.raises(adrl.InputError, match=advice):
        adrl.load(typo)


@pytest.mark.parametrize(("env_id", "key"), [("ADBlock-v0", "graph"), ("ADThreshold-v0", "graphs")])
def test_both_environments_take_a_problem_by_name(env_id, key):
    env = gym.make(env_id, **{key: "Covers-1"})
    env.reset(seed=0)
    assert fingerprint(env.unwrapped.instance) == problems_by_name()["covers-1"].fingerprint
    assert "Covers-1" in env.spec.to_json()
