"""A full disk, Ctrl-C and a lack of memory end every command in one line, and damage no file."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from adrl.cli import main
from adrl.errors import OUT_OF_MEMORY
from tests.helpers.disks import disk_full_at
from tests.helpers.reference import ROOT

TRAIN = "train --graph figure-1 --steps-per-update 60 --out run --resume --config r2000.yaml"
# Each command that writes files, and the words that make a second run write something else.
WRITERS = {
    "plan": ("plan figure-1 --report plan.html --report plan.json", "--budget 1"),
    "solve": ("solve figure-1 --report plan.csv", "--budget 1"),
    "curve": ("curve figure-1 --plot curve.pdf", "--max-budget 1"),
    "generate": ("generate figure-1 --out graph.json", "--budget 1"),
    "reproduce": ("reproduce --family r500 --count 1 --method cut --out .", "--budget 1"),
    "bench": ("bench cut --graphs figure-1 --seeds 1 --workers 1", "--plot-format svg"),
    "record": ("record figure-1 --id lab/first-v0 --out data", "--id other/second-v0"),
    "train": (f"{TRAIN} --total-steps 60", "--total-steps 120"),
}
NEEDS = {"record": "minari", "train": "tianshou"}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def files():
    """The files in the working folder, but for a run's settings, which are written first."""
    paths = [path for path in Path().rglob("*") if path.is_file() and path.name != "config.yaml"]
    return {path: path.read_bytes() for path in paths}


@pytest.fixture(scope="module", params=WRITERS)
def first_run(request, tmp_path_factory):
    name, folder = request.param, tmp_path_factory.mktemp("first")
    if name in NEEDS:
        pytest.importorskip(NEEDS[name])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert run(WRITERS[name][0]).exit_code == 0
    return name, folder


@pytest.fixture
def second_run(first_run, tmp_path, monkeypatch):
    """A command line to run in the working folder, which holds the files of an earlier run."""
    name, folder = first_run
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "second"))
    return " ".join(WRITERS[name])


def test_every_command_that_writes_is_tested():
    for name in main.list_commands(None):
        flags = {flag for option in main.get_command(None, name).params for flag in option.opts}
        assert bool(flags & {"--out", "--report", "--plot"}) == (name in WRITERS)


def test_a_full_disk_keeps_the_last_good_files(second_run):
    before = files()
    # These two write small files first, and then a large one through a library.
    with disk_full_at(8000 if second_run.startswith(("record", "train")) else 50):
        outcome = run(second_run)
    assert outcome.exit_code == 1
    assert outcome.stderr.splitlines()[-1].endswith("Free some space, or write to another disk.")
    assert files() == before
    assert not list(Path().rglob("*.partial"))


def test_ctrl_c_in_the_middle_of_a_write_keeps_the_last_good_files(second_run, monkeypatch):
    def press_until_it_stops(_descriptor):
        for _ in range(2):  # Some commands finish their reports after the first press.
            signal.raise_signal(signal.SIGINT)

    before = files()
    monkeypatch.setattr(os, "fsync", press_until_it_stops)
    outcome = run(second_run)
    assert outcome.exit_code == 130
    assert outcome.stderr.splitlines()[-1].startswith("Interrupted.")
    assert files() == before
    assert not list(Path().rglob("*.partial"))


def too_much_for_numpy(**_):
    np.empty(2**60, dtype=np.uint8)


def too_much_for_torch(**_):
    pytest.importorskip("torch").empty(2**58)


@pytest.mark.parametrize("work", [too_much_for_numpy, too_much_for_torch])
def test_running_out_of_memory_is_one_line_in_every_command(work, monkeypatch):
    needed = {"record": "x --id x-v0", "policy": "", "train": "", "bench": "", "reproduce": ""}
    for name in main.list_commands(None):
        monkeypatch.setattr(main.get_command(None, name), "callback", work)
        outcome = run(f"{name} {needed.get(name, 'x')}")
        assert (outcome.exit_code, outcome.stderr) == (1, f"Error: {OUT_OF_MEMORY}\n")


def test_an_agent_that_runs_out_of_memory_is_told_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hungry.py").write_text("def train(env, steps, seed):\n    bytearray(2**60)\n")
    outcome = run("bench hungry:train --graphs figure-1 --seeds 1 --workers 1")
    assert f"failed 1 of 1: {OUT_OF_MEMORY}" in outcome.stderr


def test_a_bug_keeps_its_traceback_but_a_disguised_ctrl_c_does_not(monkeypatch):
    def fail(**_):
        raise RuntimeError("a library's own error") from cause

    monkeypatch.setattr(main.get_command(None, "policy"), "callback", fail)
    cause = KeyboardInterrupt()
    assert run("policy").exit_code == 130
    cause = None
    with pytest.raises(RuntimeError):
        run("policy")


@posix_only
@pytest.mark.parametrize("words", ["No space left", "Broken pipe"])
def test_lost_output_is_one_line_and_the_report_is_written(words, tmp_path):
    if words == "Broken pipe":
        reader, output = os.pipe()
        os.close(reader)
    elif Path("/dev/full").exists():
        output = os.open("/dev/full", os.O_WRONLY)
    else:
        pytest.skip("there is no /dev/full")
    command = [sys.executable, "-m", "adrl", "solve", "figure-1", "--report", tmp_path / "a.json"]
    outcome = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    os.close(output)
    wrote, error = outcome.stderr.splitlines()
    assert outcome.returncode == 1
    assert error.startswith(f"Error: standard output: {words}")
    assert wrote.startswith("Wrote")
    assert (tmp_path / "a.json").exists()


def press_while_importing(module, arguments, folder):
    """Run Python, with a stand-in for `module` that presses Ctrl-C as it is imported."""
    (folder / f"{module}.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    paths = os.pathsep.join([str(folder), *sys.path])
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )


@posix_only
@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("gymnasium", ["-m", "adrl", "plan", "figure-1"]),
        ("gymnasium", ["-B", "-madrl"]),
        ("gymnasium", ["bin/adrl", "--help"]),
        ("gymnasium", [ROOT / "train.py"]),
        ("torch", [ROOT / "train.py"]),
    ],
)
def test_ctrl_c_during_imports_is_one_line(module, arguments, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/adrl").write_text("from adrl.cli import main\nmain()\n")  # As pip writes it.
    outcome = press_while_importing(module, arguments, tmp_path)
    assert (outcome.returncode, outcome.stderr) == (130, "Interrupted.\n")


@posix_only
@pytest.mark.parametrize("arguments", [["train.py"], ["-m", "host", "adrl"]])
def test_a_program_that_imports_adrl_keeps_its_own_ctrl_c(arguments, tmp_path):
    program = "try:\n    import adrl\nexcept KeyboardInterrupt:\n    print('mine')\n"
    (tmp_path / "host").mkdir()
    (tmp_path / "host/__main__.py").touch()
    for name in ("train.py", "host/__init__.py"):
        (tmp_path / name).write_text(program)
    outcome = press_while_importing("gymnasium", arguments, tmp_path)
    assert (outcome.returncode, outcome.stdout) == (0, "mine\n")
