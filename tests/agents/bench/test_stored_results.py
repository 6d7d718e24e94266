"""What becomes of a results folder: checking it, adding to it, and packaging it."""

import csv
import json
import os
import shutil
from contextlib import chdir
from dataclasses import replace

import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.formats.nodelink import write_node_link
from adrl.generators.problems import problems_by_name
from adrl_agents.bench import benchmark, packaged, worker
from adrl_agents.bench.checking import checked
from adrl_agents.bench.entrants import BASELINES
from adrl_agents.bench.jobs import Store
from adrl_agents.bench.leaderboard import Leaderboard
from adrl_envs import suite
from tests.helpers.reference import ROOT, as_graph, brute_force, same_rate

SETTING = ["--tier", "medium", "--seeds", "1", "--steps", "300"]
MINE = "def keep(observation):\n    return 0\n"


@pytest.fixture(autouse=True)
def quickly(monkeypatch, tmp_path):
    """Run jobs in this process, and draw no plots. Other tests cover both."""

    def run_here(requests, workers):
        for request in requests:
            sent = worker.msgspec.json.encode(request)
            yield from worker._run(worker.msgspec.json.decode(sent, type=worker.Request))

    monkeypatch.setattr(benchmark, "run_locally", run_here)
    monkeypatch.setattr(f"{Leaderboard.__module__}.save_figure", lambda *_: None)
    for name in ("regret_figure", "curves_figure"):
        monkeypatch.setattr(f"{Leaderboard.__module__}.figures.{name}", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)


@pytest.fixture
def package(monkeypatch, tmp_path):
    """An empty stand-in for the packaged results."""
    monkeypatch.setattr(packaged, "FOLDER", tmp_path / "package")


def bench(*arguments, status=0):
    result = CliRunner().invoke(main, ["bench", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows(name="leaderboard.csv", out="bench"):
    with open(f"{out}/{name}", newline="", encoding="utf-8") as stream:  # noqa: PTH123
        return list(csv.DictReader(stream))


def ranked(out="bench"):
    return sorted((row["tier"], row["agent"]) for row in rows(out=out))


def test_a_second_benchmark_keeps_the_first_ones_agents_and_tiers(package):
    bench("cut", *SETTING)
    first = rows()
    bench("mine:keep", *SETTING)
    assert rows()[0] == first[0]
    result = bench("greedy", *SETTING[2:], "--tier", "hard")
    assert ranked() == [("hard", "greedy"), ("medium", "cut"), ("medium", "mine:keep")]
    assert "Left out" not in result.stderr


def test_of_an_earlier_agent_only_its_latest_code_is_ranked(package, tmp_path):
    bench("mine:keep", *SETTING)
    for path in tmp_path.glob("bench/runs/*"):
        os.utime(path, (1, 1))
    (tmp_path / "mine.py").write_text(MINE.replace("0", "1"))
    bench("mine:keep", *SETTING)
    latest = rows("runs.csv")
    assert any(float(row["regret"]) < 1 for row in latest)
    bench("cut", *SETTING)
    assert [row for row in rows("runs.csv") if row["agent"] == "mine:keep"] == latest
    (tmp_path / "mine.py").write_text(f"{MINE}# Edited.")
    result = bench("mine:keep", *SETTING[2:], "--tier", "hard")
    assert ranked() == [("hard", "mine:keep"), ("medium", "cut")]
    assert "mine:keep has not finished the tier medium" in result.stderr


@pytest.mark.parametrize(
    ("other", "advice"),
    [
        (["--steps", "301"], "run with --steps 300"),
        (["--seeds", "2"], "cut has not finished the tier medium with 2 seeds"),
    ],
)
def test_results_of_another_setting_are_named_and_left_out(package, other, advice):
    bench("cut", *SETTING)
    result = bench("mine:keep", *SETTING, *other)
    assert ranked() == [("medium", "mine:keep")]
    assert "cut_medium-" in result.stderr
    assert advice in result.stderr


def test_results_of_another_suite_are_named_and_left_out(package):
    assert "newer suite exists" in bench("cut", *SETTING).stderr
    result = bench("mine:keep", *SETTING[2:], "--suite-version", "2", "--tier", "ladders")
    assert ranked() == [("ladders", "mine:keep")]
    assert "run with --suite-version 1 --track single" in result.stderr
    assert "newer suite" not in result.stderr


def test_each_way_to_spoil_a_result_is_named_and_kept_out_of_the_table(package, tmp_path):
    bench("cut", *SETTING)
    before = rows("runs.csv")
    assert "10 hold when scored again" in bench("--check", "bench").stdout
    (path,) = tmp_path.glob("bench/runs/cut_medium-0_*")
    saved, instance = json.loads(path.read_text()), suite("medium")[0].instance
    edges, optimum = saved["score"]["blocked"], saved["score"]["optimal_success_rate"]
    every_edge = instance.blockable.nonzero()[0].tolist()

    def scored(**changes):
        return json.dumps(saved | {"score": saved["score"] | changes})

    better = {"improvements": [[0, optimum]], "policy_success_rate": optimum}
    impossible = {"improvements": [[0, optimum / 2]], "blocked": None, "policy_blocked": None}
    for text, message in (
        ("", "damaged"),
        ("{", "cut short"),
        ("[]", "not a job's result"),
        (scored(blocked="all"), "not a job's result"),
        (json.dumps(saved | {"format_version": 2}), "Upgrade adrl"),
        (json.dumps(saved | {"job": saved["job"] | {"seed": 5}}), "another job"),
        (json.dumps(saved | {"job": saved["job"] | {"agent": "\ud800"}}), "not a job's result"),
        (scored(blocked=every_edge), "over budget"),
        (scored(policy_blocked=every_edge), "over budget"),
        (scored(env_steps=301), "over budget"),
        (scored(env_steps=-1), "contradict"),
        (scored(blocked=[-1]), "not a blockable edge"),
        (scored(blocked=[10**30]), "not a"),
        (scored(blocked=[int(instance.blockable.argmin())]), "not a blockable edge"),
        (scored(blocked=edges[:1]), "not the stated"),
        (scored(**better), "not the stated"),
        (scored(policy_blocked=None), "only one"),
        (scored(blocked=None), "shows no defence"),
        (scored(**impossible), "shows no defence"),
        (scored(improvements=[[0, float("nan")]]), "gets worse"),
        (scored(optimal_success_rate=0.51), "not on the scale"),
        (scored(seconds=float("inf")), "inf seconds"),
        (scored(timeline=[[1, 0.01]]), "timeline"),
    ):
        path.write_text(text)
        result = bench("--check", "bench", status=1)
        assert path.name in result.stderr
        assert message in result.stderr
        assert "9 hold when scored again.\n1 do not hold." in result.stdout

    assert f"{path.name}: its timeline" in bench("mine:keep", *SETTING).stderr
    assert ranked() == [("medium", "mine:keep")]
    assert "its job runs again" in bench("cut", *SETTING).stderr
    assert path.with_suffix(".rejected").read_text() == text
    assert [row["regret"] for row in rows("runs.csv")[:10]] == [row["regret"] for row in before]
    path.write_text(path.read_text(), "utf-16")
    assert "20 hold" in bench("--check", "bench").stdout


@pytest.mark.parametrize("change", [{"suite_version": 99}, {"fingerprint": "0" * 16}])
def test_a_result_of_an_unknown_suite_fails_its_check(package, tmp_path, change):
    bench("cut", *SETTING)
    store = Store(tmp_path / "bench")
    result = store.read(store.paths()[0])
    store.keep(replace(result, job=replace(result.job, **change)))
    assert "from another suite" in bench("--check", "bench", status=1).stderr


def test_a_released_folder_passes_as_far_as_it_can_be_checked():
    result = bench("--check", str(ROOT / "tests/released/ab9f26f/bench"))
    assert "1 record no edges" in result.stdout
    assert "has no results" in bench("--check", ".", status=1).stderr


def test_a_score_is_stored_under_the_code_that_made_it(package, tmp_path):
    """The helper changes during the first job, and keeps its size and its time."""
    (tmp_path / "agent.py").write_text(
        "import os, pathlib\n"
        "def train(env, steps, seed):\n"
        "    import helper\n"
        "    for _ in range(helper.RESETS):\n"
        "        env.reset(), env.step(0)\n"
        "    pathlib.Path('helper.py').write_text('RESETS = 7')\n"
        "    os.utime('helper.py', (1, 1))\n"
        "    return lambda observation: 0\n"
    )
    (tmp_path / "helper.py").write_text("RESETS = 1")
    os.utime("helper.py", (1, 1))
    assert "edited after 1 of its jobs began" in bench("agent:train", *SETTING).stderr
    assert [row["env_steps"] for row in rows("runs.csv")] == ["1"] + ["7"] * 9
    assert "latest version of its code" in bench("cut", *SETTING).stderr
    bench("agent:train", *SETTING)
    assert [row["env_steps"] for row in rows("runs.csv")[:10]] == ["7"] * 10


def test_a_job_fails_if_its_installed_package_is_edited(package, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/self_editing.py").write_text(
        "def train(env, steps, seed):\n"
        "    with open(__file__, 'a') as source:\n"
        "        source.write('#')\n"
        "    return lambda observation: 0\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert "package differs" in bench("self_editing:train", *SETTING, status=1).stderr


def test_merged_baselines_join_the_leaderboards_that_they_fit(package, tmp_path):
    bench("cut", "random", "mine:keep", *SETTING, "--seeds", "2", "--out", "made")
    made = {(row["agent"], row["problem"], row["seed"]): row for row in rows("runs.csv", "made")}
    next(tmp_path.glob("made/runs/mine*")).write_text("{")
    report = "\n".join(packaged.merge(Store(tmp_path / "made")))
    assert "19 results that are not a baseline's" in report
    assert "damaged" in report
    assert {path.name for path in tmp_path.glob("package/*/*")} == {"cut.json.gz", "random.json.gz"}

    def shown(*arguments):
        shutil.rmtree("bench", ignore_errors=True)
        result = bench("mine:keep", *SETTING, *arguments)
        return {row["agent"] for row in rows() if row["packaged"] == "True"}, result.stdout

    agents, text = shown()
    assert agents == {"cut", "random"}
    assert len(list(tmp_path.glob("bench/runs/*"))) == 10
    assert {row["agent"] for row in rows("runs.csv")} == {"mine:keep"}
    assert len(rows("packaged.csv")) == 20
    for row in rows("packaged.csv"):
        assert row["regret"] == made[row["agent"], row["problem"], row["seed"]]["regret"]
    missing = text.partition("no packaged result for these steps and seeds: ")[2].partition(".")[0]
    assert set(missing.split(", ")) == set(BASELINES["single"]) - agents
    assert shown("--steps", "400")[0] == {"cut"}  # It takes no steps.
    assert shown("--seeds", "3")[0] == shown("--no-packaged")[0] == set()
    assert shown("cut")[0] == {"random"}


def test_a_packaged_result_serves_every_suite_that_holds_its_problem(package, tmp_path):
    setting = ["--tier", "ladders", "--seeds", "1"]
    bench("cut", *setting, "--suite-version", "2", "--out", "made")
    packaged.merge(Store(tmp_path / "made"))
    bench("mine:keep", *setting, "--suite-version", "3")
    assert ranked() == [("ladders", "cut"), ("ladders", "mine:keep")]
    assert {row["steps"] for row in rows()} == {"2000000"}


def test_every_packaged_result_holds_when_scored_again():
    problems = problems_by_name()
    paths = list(packaged.FOLDER.glob("*/*"))
    assert paths
    for path in paths:
        track, agent = path.parent.name, path.name.removesuffix(".json.gz")
        assert agent in BASELINES[track]
        for result in packaged.PackagedResults(track, agent).results.values():
            problem = problems[result.job.problem]
            assert (result.job.agent, problem.track) == (agent, track)
            assert checked(result, problem).score.blocked is not None


def test_the_users_own_graphs_are_solved_once_and_ranked_on_either_track(tmp_path):
    graphs = {"a/one.json": adrl.load("figure-1", 1), "a/two.json": adrl.load("figure-1", 2)}
    for name, instance in graphs.items():
        write_node_link(instance, tmp_path / name)
    setting = ["--seeds", "1", "--steps", "300"]
    result = bench("random", "--graphs", *graphs, *setting)
    assert result.stdout.startswith("Your own graphs")
    optima = {row["problem"]: float(row["optimal_success_rate"]) for row in rows("runs.csv")}
    assert optima == {name: same_rate(brute_force(as_graph(each))) for name, each in graphs.items()}
    assert "Solving" not in bench("cut", "--graphs", "a/*.json", *setting).stderr
    assert ranked() == [("own", "cut"), ("own", "random")]
    result = bench("random", "--graphs", "a/*.json", *setting, "--track", "unseen")
    assert "run with --graphs --track single" in result.stderr
    assert [row["env_steps"] for row in rows("runs.csv")] == ["0", "0"]
    assert '--graphs "a/*.json"' in bench("--graphs", "a", status=1).stderr

    shutil.rmtree("a")
    with chdir("bench"):
        assert "6 hold" in bench("--check", ".").stdout
    path = next(tmp_path.glob("bench/graphs/*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"optimal_success_rate": 0.01}))
    assert f"{path.name}: its graph does not give" in bench("--check", "bench", status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--graphs", "absent.json"], "absent.json: no such file"),
        (["--graphs", "figure-1", "--tier", "hard"], "--tier does not go with --graphs"),
        (["--proof-seconds", "5"], "needs --graphs"),
        (["cut", "--check", "."], "no agent or other option"),
    ],
)
def test_options_that_cannot_work_are_refused(tmp_path, arguments, message):
    result = CliRunner().invoke(main, ["bench", *arguments], catch_exceptions=False)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not (tmp_path / "bench").exists()
