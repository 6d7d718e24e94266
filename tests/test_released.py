"""What has been released keeps working. Add to tests/released, but never change what is there."""

import csv
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import click
import gymnasium as gym
import numpy as np
import pytest
from click.testing import CliRunner

import adrl
import adrl_agents
import adrl_envs
from adrl.cli import main
from adrl_agents.bench.jobs import JobResult, Store
from adrl_envs.suites.problems import fingerprint
from tests.helpers.reference import ROOT, same_rate

RELEASED = ROOT / "tests/released"
V1, V2, V3, AB9F26F = (RELEASED / name for name in ("v1", "v2", "v3", "ab9f26f"))
# Each command, and the files that it leaves in v1. Its standard output is the first, if JSON.
OUTPUTS = {
    "solve domain.zip --budget 2 --json --report plan.csv": ["plan.json", "plan.csv"],
    "inspect domain.zip --json": ["inspection.json"],
    "curve figure-1 --json": ["curve.json"],
    "reproduce --family r500 --count 1 --budget 5 --method exact --out .": ["solvers.csv"],
    "reproduce --learning --family star-40 --seeds 1 --steps 100 --out .": ["learning.csv"],
    "bench cut --tier medium --seeds 1 --workers 1 --out .": ["leaderboard.csv", "runs.csv"],
}
STABLE = ("format_version", "success_rate", "optimum", "regret", "budget", "edges_by_kind")


def read(path):
    text = path.read_text("utf-8-sig")
    return json.loads(text) if path.suffix == ".json" else list(csv.DictReader(text.splitlines()))


def run(command, files):
    subprocess.run([sys.executable, ROOT / "examples/small_domain.py", "domain.zip"], check=True)
    outcome = CliRunner().invoke(main, command, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    if "--json" in command:
        Path(files[0]).write_text(outcome.stdout, "utf-8")


def assert_still_holds(new, old, stable, key=None):
    """Every old key is still there, and the stable ones have their old values."""
    if key in stable:
        assert new == old or float(new) == same_rate(float(old)), key
    elif isinstance(old, dict):
        for name in old:
            assert_still_holds(new[name], old[name], stable, name)
    elif isinstance(old, list) and old:
        assert_still_holds(new[0], old[0], stable)


def play(arguments, actions):
    env = gym.make("ADBlock-v0", **arguments)
    observation, info = env.reset()
    steps = [[observation, 0, info["action_mask"]]]
    for action in actions:
        observation, reward, terminated, _, info = env.step(action)
        steps.append([observation, reward, info["action_mask"]])
    assert terminated
    return env.unwrapped.decisions, steps


def interface():
    """Each public name with its parameters, and each command with its flags."""
    found = {}
    for package in (adrl, adrl_envs, adrl_agents):
        for name in set(package.__all__) - {"InputError"}:
            parameters = inspect.signature(getattr(package, name)).parameters
            found[f"{package.__name__}.{name}"] = list(parameters)
    context = click.Context(main)
    for name in main.list_commands(context):
        options = main.get_command(context, name).get_params(context)
        found[f"adrl {name}"] = [flag for o in options for flag in o.opts if flag[0] == "-"]
    return found


@pytest.mark.parametrize("release", [RELEASED, AB9F26F, RELEASED / "0.2.0"])
def test_names_parameters_and_flags_stay(release):
    pytest.importorskip("tianshou")
    current = interface()
    for name, parameters in read(release / "interface.json").items():
        assert [each for each in current[name] if each in parameters] == parameters, name


def test_presets_stay():
    stored = read(RELEASED / "presets.json")
    assert {name: fingerprint(adrl.load(name)) for name in stored} == stored


@pytest.mark.parametrize("trace", read(RELEASED / "ADBlock-v0.json"))
def test_golden_traces(trace, monkeypatch):
    monkeypatch.chdir(V1)
    decisions, steps = play(trace["arguments"], trace["actions"])
    assert decisions == trace["decisions"]
    for step, golden in zip(steps, trace["steps"], strict=True):
        for part, expected in zip(step, golden, strict=True):
            np.testing.assert_allclose(part, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("command", "files"), OUTPUTS.items())
def test_what_is_written_keeps_its_keys(command, files, tmp_path, monkeypatch):
    if "--learning" in command:
        pytest.importorskip("tianshou")
    monkeypatch.chdir(tmp_path)
    run(command, files)
    stable = set(STABLE) - {"success_rate"} if "--learning" in command else STABLE
    for name in files:
        assert_still_holds(read(tmp_path / name), read(V1 / name), stable)


def test_a_stored_instance_and_policy_open(tmp_path):
    instance = adrl.load(V1 / "instance.json")
    assert instance.relays
    assert adrl.solve(instance).success_rate == same_rate(read(V1 / "plan.json")["success_rate"])
    edges = tmp_path / "edges.csv"
    edges.write_text("source,target,kind\na,b,AdminTo\nb,c,HasSession\n")
    stored = adrl.load(edges, 0, entries="a", targets="c", policy=V1 / "policy.yaml")
    assert adrl.solve(stored).success_rate == same_rate(0.95 * 0.7)


@pytest.mark.parametrize("stored", [V1 / "run", V2 / "run", AB9F26F / "run", V3 / "run"])
def test_a_stored_run_plays_and_resumes(stored, tmp_path):
    pytest.importorskip("tianshou")
    folder, old = shutil.copytree(stored, tmp_path / "run"), read(stored / "result.json")
    played = adrl_agents.evaluate(adrl_agents.load_policy(folder), folder / "instance.json")
    assert played.policy_success_rate == same_rate(old["policy_success_rate"])
    assert played.policy_regret == 0
    config = adrl_agents.load_config(folder / "config.yaml", total_steps=2 * old["env_steps"])
    result = adrl_agents.train(config, folder, resume=True, progress=False)
    assert result["env_steps"] > old["env_steps"]
    assert_still_holds(result, old, (*STABLE, "blocked", "improvements"))


def test_a_stored_run_across_graphs_defends_and_resumes(tmp_path):
    folder = shutil.copytree(V2 / "general-run", tmp_path / "run")
    instance, old = adrl.load("figure-1"), read(folder / "result.json")
    defense = adrl_agents.defend(instance, folder)
    assert defense.success_rate == same_rate(adrl.solve(instance).success_rate)
    pytest.importorskip("tianshou")
    config = adrl_agents.load_config(folder / "config.yaml", total_steps=old["env_steps"] + 2048)
    result = adrl_agents.train(config, folder, resume=True, progress=False)
    assert result["env_steps"] == old["env_steps"] + 2048
    assert_still_holds(result, old, STABLE)


@pytest.mark.parametrize("stored", [V1, AB9F26F / "bench"])
def test_a_stored_benchmark_run_is_found_again(stored, tmp_path):
    (path,) = shutil.copytree(stored / "runs", tmp_path / "runs").iterdir()
    found = Store(tmp_path).finished(JobResult.read(path).job)
    assert found.score.regret == same_rate(float(read(stored / "runs.csv")[0]["regret"]))


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("plan domain.zip --budget 2 --json --report plan.csv", ["plan.json", "plan.csv"]),
        (
            "solve domain.zip --budget 2 --json --report defence.csv",
            ["defence.json", "defence.csv"],
        ),
        ("inspect domain.zip --json", ["inspection.json"]),
    ],
)
def test_reports_keep_the_keys_of_ab9f26f(command, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(f"{command} --policy {(AB9F26F / 'policy.yaml').as_posix()}", files)
    for name in files:
        assert_still_holds(read(tmp_path / name), read(AB9F26F / name), (*STABLE, "exposure"))


def test_a_stored_plan_can_be_compared_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(f"plan domain.zip --json --since {(AB9F26F / 'plan.json').as_posix()}", ["new.json"])
    assert read(tmp_path / "new.json")["since"]


def test_a_stored_data_set_replays():
    minari = pytest.importorskip("minari")
    dataset = minari.MinariDataset(AB9F26F / "datasets/adrl/figure-v0/data")
    env, episode = dataset.recover_environment(), dataset[0]
    observations = [env.reset()[0], *(env.step(action)[0] for action in episode.actions)]
    np.testing.assert_array_equal(observations, episode.observations)


def test_the_golden_trace_under_a_threshold():
    trace = read(RELEASED / "UnderThreshold.json")
    env = adrl_envs.UnderThreshold(gym.make("ADBlock-v0", graph="medium-0"), trace["threshold"])
    env.reset()
    assert list(env.layout.slices) == trace["fields"]
    for action, (added, *golden) in zip(trace["actions"], trace["steps"], strict=True):
        observation, reward, _, _, info = env.step(action)
        np.testing.assert_allclose(observation[-len(added) :], added, rtol=0, atol=1e-6)
        assert [reward, info["lower_bound"]] == pytest.approx(golden)
