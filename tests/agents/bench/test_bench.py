import _thread
import csv
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir
from pathlib import Path

import msgspec
import psutil
import pytest
from click.testing import CliRunner

from adrl.cli import main
from adrl_agents import baselines, defend, evaluate, one_rule
from adrl_agents.bench import revisions
from adrl_agents.bench.entrants import BASELINES, find_entrant
from adrl_agents.bench.jobs import Job
from adrl_agents.bench.revisions import adrl_revision
from adrl_agents.bench.worker import Request
from adrl_envs import ADBlockEnv, suite

SETTING = ["--tier", "medium", "--seeds", "2", "--steps", "500", "--no-packaged"]
JOBS = 20

# The user's own `agents` folder, with no __init__.py, and a module of helpers beside it.
AGENTS = """
import itertools, os, pathlib, random, time
import helpers

calls = itertools.count()

def train(env, steps, seed):
    print("chatter")
    helpers.wait_while_held(env, seed)
    rate = random.random() / (1 + next(calls))  # Global state must not leak between jobs.
    for _ in range(steps // env.episode_length):
        env.reset()
        for _ in range(env.episode_length):
            env.step(int(random.random() < rate))
    return lambda observation: 0

def crash(env, steps, seed):
    if seed == 0:
        raise RuntimeError("=bad luck\\nTry again.")
    if env.instance.budget == {budget} and env.episode_length == {length}:
        os._exit(7)
    return lambda observation: 1

def overrun(env, steps, seed):
    return train(env, 2 * steps, seed)

def lazy(env, steps, seed):
    import late
    return lambda observation: late.ACTION

def general(env, steps, seed):
    with open(helpers.LOG, "a") as log:
        log.write(str(seed))
    env.reset(seed=seed)
    env.step(0)
    return lambda observation: int(env.layout.read(observation).bound_gain > 0)

number = 3
"""
HELPERS = """
import os, pathlib, time

LOG = pathlib.Path({hold!r}).with_name("trainings")

def wait_while_held(env, seed):
    hold = pathlib.Path({hold!r})
    if hold.exists() and env.budget > 7:
        hold.with_name(f"held-{{os.getpid()}}").touch()
        while hold.exists():
            time.sleep(0.02)
"""


def write_agents(folder):
    first = ADBlockEnv(suite("medium")[0].instance)
    (folder / "agents").mkdir()
    source = AGENTS.format(budget=first.instance.budget, length=first.episode_length)
    (folder / "agents/mine.py").write_text(source)
    (folder / "helpers.py").write_text(HELPERS.format(hold=str(folder / "hold")), "utf-8")
    return folder


@pytest.fixture
def folder(tmp_path):
    return write_agents(tmp_path)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """A folder with a benchmark that ran to its end, to compare disturbed ones with."""
    folder = write_agents(tmp_path_factory.mktemp("undisturbed"))
    result = bench(folder, "agents.mine:train")
    assert result.exit_code == 0, result.output
    assert "chatter" not in result.stdout
    return folder


def bench(folder, *arguments):
    local = [] if "--scheduler" in arguments else ["--workers", "1"]
    with chdir(folder):
        return CliRunner().invoke(main, ["bench", *SETTING, *local, *arguments])


def start(folder, *arguments):
    """Start a benchmark in a process. Its agent stalls halfway, until `hold` is deleted."""
    (folder / "hold").touch()
    command = [sys.executable, "-m", "adrl", "bench", *SETTING, "agents.mine:train", *arguments]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)


def held_process(folder):
    """Wait for an agent to stall, and return its process."""
    deadline = time.monotonic() + 120
    while not (held := list(folder.glob("held-*"))):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return psutil.Process(int(held[0].name.removeprefix("held-")))


def has_ended(process):
    deadline = time.monotonic() + 30
    try:
        while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.02)
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def table(folder, name="runs.csv"):
    """The rows of a CSV file, without the timings, which never repeat."""
    with (folder / "bench" / name).open(newline="", encoding="utf-8") as stream:
        return [row | {"seconds": None} for row in csv.DictReader(stream)]


def stored(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("bench/runs/*.json")}


def test_a_benchmark_gives_the_scores_of_evaluate_and_survives_crashes(folder):
    result = bench(folder, "agents.mine:crash", "RANDOM")
    assert result.exit_code == 0, result.output
    rows, problems = table(folder), {problem.name: problem for problem in suite()}
    for row in rows[JOBS:]:
        instance = problems[row["problem"]].instance
        score = evaluate(baselines.random_search, instance, steps=500, seed=int(row["seed"]))
        assert (row["agent"], float(row["regret"]), row["error"]) == ("random", score.regret, "")
    errors = [row["error"] for row in rows[:JOBS]]
    assert errors[::2] == ["RuntimeError: =bad luck"] * 10
    assert errors[1] == "The agent's process died, with status 7."
    assert errors[-1] == ""
    failed = sum(map(bool, errors))
    standings = table(folder, "leaderboard.csv")
    assert [(row["agent"], int(row["failed"])) for row in standings] == [
        ("random", 0),
        ("agents.mine:crash", failed),
    ]
    assert f"agents.mine:crash failed {failed} of {JOBS}: RuntimeError" in result.stderr
    assert result.stdout == (folder / "bench/leaderboard.md").read_text()
    assert (folder / "bench/curves-medium.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_benchmark_stopped_halfway_resumes_to_the_same_scores(folder, undisturbed, interrupt):
    if interrupt and sys.platform == "win32":
        pytest.skip("Ctrl-C cannot be sent to one process.")
    with start(folder, "--workers", "2") as process:
        worker = held_process(folder)
        if interrupt:
            process.send_signal(signal.SIGINT)
        else:
            process.kill()
        assert has_ended(worker)
        assert "Traceback" not in process.communicate()[1]
    assert (process.returncode == 130) == interrupt
    before = stored(folder)
    assert 0 < len(before) < JOBS
    (folder / "hold").unlink()
    assert bench(folder, "agents.mine:train").exit_code == 0
    assert before.items() < stored(folder).items()
    for name in ("runs.csv", "leaderboard.csv"):
        assert table(folder, name) == table(undisturbed, name)


def test_a_worker_whose_parent_dies_as_a_job_ends_exits_quietly():
    problem = suite("easy")[0]
    job = Job(
        agent="cut",
        revision="",
        suite_version=problem.version,
        problem=problem.name,
        fingerprint=problem.fingerprint,
        steps=100,
        seed=0,
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", Request.__module__], **pipes) as worker:
        worker.stdout.close()  # A dead parent's pipes close one at a time.
        request = Request(jobs=(job,), track="single", adrl_revision=adrl_revision(), sources=None)
        worker.stdin.write(msgspec.json.encode(request) + b"\n")
        worker.stdin.flush()
        assert (worker.wait(120), worker.stderr.read()) == (0, b"")


def test_ctrl_c_ends_a_long_job_even_where_it_does_not_interrupt_a_wait(folder):
    def interrupt_as_windows_does():
        worker = held_process(folder)
        time.sleep(0.5)  # Until the earlier results are stored, and the main thread waits.
        _thread.interrupt_main()
        ended = has_ended(worker)
        (folder / "hold").unlink()
        return ended

    (folder / "hold").touch()
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(interrupt_as_windows_does)
        assert bench(folder, "agents.mine:train").exit_code == 130
    assert ended.result()


def test_an_agent_may_change_folder_and_set_a_module_to_none(folder):
    (folder / "restless.py").write_text(
        "import os, sys\n"
        "os.chdir('agents')\n"
        "sys.modules['barred'] = None\n"
        "policy = lambda observation: 0\n"
    )
    result = bench(folder, "restless:policy")
    del sys.modules["barred"]
    assert result.exit_code == 0, result.output
    assert [row["error"] for row in table(folder)] == [""] * JOBS


def test_a_cluster_that_loses_a_worker_gives_the_same_scores(folder, undisturbed):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    # The workers start in another folder, so they can know the agent only from the request.
    with (
        distributed.LocalCluster(2, threads_per_worker=1, processes=True, **loopback) as cluster,
        start(folder, "--scheduler", cluster.scheduler_address) as process,
    ):
        child = held_process(folder)
        assert Path(child.cwd()) != folder
        child.parent().kill()
        assert has_ended(child)
        (folder / "hold").unlink()
        errors = process.communicate(timeout=180)[1]
    assert process.returncode == 0, errors
    assert table(folder) == table(undisturbed)


def test_an_edited_agent_runs_again_and_its_old_results_are_kept(folder):
    result = bench(folder, "agents.mine:overrun", "--seeds", "1")
    assert "went past its steps in 10 jobs" in result.stderr
    before = stored(folder)
    with (folder / "helpers.py").open("a") as stream:
        stream.write("# Changed.\n")
    bench(folder, "agents.mine:overrun", "--seeds", "1")
    assert before.items() < stored(folder).items()
    assert len(stored(folder)) == 20


def test_a_module_imported_during_training_counts_as_the_agents_code(folder):
    regrets = []
    for action in ("0", "1  # Edited."):
        (folder / "late.py").write_text(f"ACTION = {action}\n")
        bench(folder, "agents.mine:lazy", "--seeds", "1")
        regrets.append([row["regret"] for row in table(folder)])
    assert regrets[0] != regrets[1]
    before = stored(folder)
    bench(folder, "agents.mine:lazy", "--seeds", "1")
    assert stored(folder) == before


def test_an_edit_to_adrl_or_to_an_installed_agents_package_changes_the_revision(
    tmp_path, monkeypatch
):
    for package in ("installed_agent", "ours"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("def policy(observation): return 0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(revisions, "OUR_PACKAGES", ["ours"])
    monkeypatch.setattr(revisions, "adrl_revision", adrl_revision.__wrapped__)

    def both():
        return [find_entrant(name).revision for name in ("cut", "installed_agent:policy")]

    first = both()
    (tmp_path / "installed_agent/other.py").write_text("edited = True\n")
    second = both()
    (tmp_path / "ours/other.py").write_text("edited = True\n")
    assert first[0] == second[0] != both()[0]
    assert len({first[1], second[1], both()[1]}) == 3


@pytest.mark.parametrize("on_cluster", [False, True])
def test_an_outside_agent_trains_once_for_all_unseen_graphs(folder, on_cluster):
    arguments = ["bench", "agents.mine:general", "--track", "unseen", "--tier", "new-family"]
    with ExitStack() as stack:
        if on_cluster:
            distributed = pytest.importorskip("distributed")
            loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
            cluster = stack.enter_context(
                distributed.LocalCluster(1, threads_per_worker=1, **loopback)
            )
            arguments += ["--scheduler", cluster.scheduler_address]
        with chdir(folder):
            result = CliRunner().invoke(main, [*arguments, "--seeds", "2", "--no-packaged"])
    assert result.exit_code == 0, result.output
    assert sorted((folder / "trainings").read_text()) == ["0", "1"]
    problems, rows = suite("new-family", 2, "unseen"), table(folder)[::2]
    assert [row["problem"] for row in rows] == [problem.name for problem in problems]
    for problem, row in zip(problems, rows, strict=True):
        played = defend(problem.instance, lambda observation: one_rule(observation))
        assert float(row["success_rate"]) == pytest.approx(played.success_rate)


def test_the_leaderboard_marks_agents_that_read_the_graph(folder):
    bench(folder, "cut", "random", "--seeds", "1")
    marks = {row["agent"]: row["read_graph"] for row in table(folder, "leaderboard.csv")}
    assert marks == {"cut": "True", "random": "False"}
    assert "Seconds" in (folder / "bench/leaderboard.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gredy"], "did you mean 'greedy'"),
        (["absent:train"], "No module named 'absent'"),
        (["agents.mine:absent"], "no attribute 'absent'"),
        (["agents/mine.py:train"], "module:name"),
        (["agents.mine:number"], "callable or have a predict"),
        (["agents.mine:helpers.wait_while_held"], "env, steps and seed"),
        (["--tier", "impossible"], "easy, medium, hard"),
        (["--suite-version", "9"], "newest is 3"),
        (["always-keep"], "on the track 'single'"),
        (["--track", "unseen", "--suite-version", "1"], "unseen"),
        (["--scheduler", "tcp://127.0.0.1:1", "--workers", "2"], "does not go with"),
    ],
)
def test_bad_input_is_refused_before_any_job(folder, arguments, message):
    result = bench(folder, *arguments)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not (folder / "bench").exists()


def test_the_help_names_every_baseline():
    words = CliRunner().invoke(main, ["bench", "--help"]).output.replace("-\n  ", "-")
    assert [name for track in BASELINES.values() for name in track if name not in words] == []
