"""The files that release 0.2.0 wrote still open. Never change what is in tests/released."""

import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import adrl
import adrl_agents
from adrl.cli import main
from adrl_agents.defending.policy import GraphPolicy, read_policy
from tests.helpers.reference import same_rate
from tests.test_released import RELEASED, STABLE, assert_still_holds, read

# Each command, and the file that holds what it printed.
OUTPUTS = {
    "plan domain.zip --budget 2": "plan.json",
    "plan next-month.zip --budget 2 --since plan.json": "compared.json",
    "why domain.zip --entry STAFF01": "why.json",
    "inspect domain.zip --assume-add STAFF24,AdminTo,JUMP01": "what-if.json",
}
KEPT = (*STABLE, "exposure", "exposure_then", "exposure_now", "rule", "owner", "until")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """A copy of the release's files, as the working folder."""
    folder = shutil.copytree(RELEASED / "0.2.0", tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder


def run(command):
    outcome = CliRunner().invoke(main, command, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def printed(command):
    return json.loads(run(f"{command} --policy policy.yaml --json"))


@pytest.mark.parametrize(("command", "name"), OUTPUTS.items())
def test_what_is_printed_keeps_its_keys(command, name, stored):
    assert_still_holds(printed(command), read(stored / name), KEPT)


def test_a_policy_keeps_its_accepted_risks_and_a_plan_its_frontier_and_columns(stored):
    new, old = printed("plan domain.zip --budget 2 --report new.csv"), read(stored / "plan.json")
    for key in ("accepted", "frontier"):
        for now, then in zip(new[key], old[key], strict=True):
            assert_still_holds(now, then, KEPT)
    assert new["accepted"][1]["reason"] == "Month-end job"
    assert_still_holds(read(stored / "new.csv"), read(stored / "plan.csv"), KEPT)


@pytest.mark.parametrize(("earlier", "added"), [("plan.json", ["STAFF24"]), ("compared.json", [])])
def test_a_plans_baseline_shows_the_new_administrators(earlier, added):
    since = printed(f"plan next-month.zip --budget 2 --since {earlier}")["since"]
    assert [each["name"].partition("@")[0] for each in since["new_admins"]] == added
    assert [each["right"] for each in since["done"]] == ["GetChangesAll"] * len(added)


def test_a_graph_networks_policy_defends_and_its_run_resumes(stored):
    folder, instance = stored / "graph-run", adrl.load("figure-1")
    assert isinstance(read_policy(folder / "policy.json"), GraphPolicy)
    defense = adrl_agents.defend(instance, folder)
    assert defense.success_rate == same_rate(adrl.solve(instance).success_rate)
    pytest.importorskip("tianshou")
    old = read(folder / "result.json")
    config = adrl_agents.load_config(folder / "config.yaml", total_steps=old["env_steps"] + 2048)
    result = adrl_agents.train(config, folder, resume=True, progress=False)
    assert result["env_steps"] == old["env_steps"] + 2048
    assert_still_holds(result, old, STABLE)


def test_a_result_on_an_own_graph_holds_when_its_edges_are_scored_again():
    assert "1 hold when scored again" in run("bench --check bench")


def test_an_own_graphs_reference_is_reused_and_the_sheets_keep_their_columns(stored):
    sheets = [stored / "bench" / name for name in ("runs.csv", "leaderboard.csv")]
    old = [read(sheet) for sheet in sheets]
    outcome = CliRunner().invoke(main, "bench cut --graphs figure-1 --seeds 1 --workers 1")
    assert outcome.exit_code == 0
    assert "Solving" not in outcome.stderr
    for sheet, rows in zip(sheets, old, strict=True):
        assert_still_holds(read(sheet), rows, STABLE)


def test_a_familys_data_set_replays(stored):
    minari = pytest.importorskip("minari")
    dataset = minari.MinariDataset(stored / "datasets/adrl/covers-v0/data")
    env, episode = dataset.recover_environment(), dataset[0]
    start, _ = env.reset(seed=next(dataset.storage.get_episode_metadata([0]))["seed"])
    observations = [start, *(env.step(action)[0] for action in episode.actions)]
    np.testing.assert_allclose(observations, episode.observations, rtol=0, atol=1e-6)
