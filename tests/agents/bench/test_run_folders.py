import csv
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl_agents import defend, evaluate, one_rule
from adrl_agents.bench.entrants import find_entrant
from adrl_agents.defending.policy import POLICY, SHIPPED_RUN, write_policy
from adrl_envs import suite
from tests.helpers.reference import same_rate


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs/mine").mkdir(parents=True)
    write_policy(one_rule, Path("runs/mine", POLICY))


@pytest.mark.parametrize("track", ["single", "unseen"])
def test_a_run_folder_plays_as_defend_does_and_is_marked(track):
    score = evaluate("runs/mine", "ladders-0", track=track, seed=1)
    expected = defend(adrl.load("ladders-0"), one_rule, seed=1).success_rate
    assert score.success_rate == same_rate(expected)
    assert score.pretrained


def test_bench_takes_a_run_folder():
    arguments = "bench runs/mine/ --track unseen --tier new-family --seeds 1 --workers 1"
    outcome = CliRunner().invoke(main, [*arguments.split(), "--no-packaged"])
    assert outcome.exit_code == 0, outcome.output
    rows = list(csv.DictReader(Path("bench/runs.csv").read_text("utf-8-sig").splitlines()))
    assert {row["agent"] for row in rows} == {"runs/mine"}
    first = suite("new-family", 2, "unseen")[0].instance
    assert float(rows[0]["success_rate"]) == pytest.approx(defend(first, one_rule).success_rate)


def test_other_weights_are_another_revision():
    before = find_entrant("runs/mine", "unseen").revision
    assert find_entrant(f"runs/mine/{POLICY}", "unseen").revision == before
    shutil.copy(SHIPPED_RUN / POLICY, "runs/mine")
    assert find_entrant("runs/mine", "unseen").revision != before


def test_a_folder_cannot_pass_for_the_baseline_of_its_name():
    shutil.copytree("runs/mine", "shipped")
    assert find_entrant("shipped", "unseen").run_policy is None
    assert find_entrant("./shipped", "unseen").name == "./shipped"


def test_a_folder_with_no_policy_is_refused():
    with pytest.raises(adrl.InputError, match=r"runs: this folder has no policy\.json"):
        find_entrant("runs", "unseen")
