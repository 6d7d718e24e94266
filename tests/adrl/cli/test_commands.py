import json
import re
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl_agents.bench.entrants import BASELINES
from tests.helpers.reference import ROOT


def run(arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_solve_prints_the_defense_as_json():
    outcome = run("solve figure-1 --budget 1 --method TDCycle --json")
    defense = adrl.solve(adrl.load("figure-1", 1), "tdcycle")
    assert json.loads(outcome.stdout).items() >= defense.to_dict().items()


def test_solve_prints_the_defense_in_words():
    text = run("solve figure-1 --entry 4 --entry 5 --budget 1").stdout
    assert "0.9025 before, 0.76 after" in text
    assert "proven optimal" in text
    assert "1. Block 5 -> 1." in text
    assert "Best attack left: 4 -> 1 -> 0" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere.json", "nowhere.json: no such file"),
        ("solve r200", "did you mean 'r2000'"),
        ("solve figure-1 --budget -1", "0 or more"),
        ("solve figure-1 --target 9", "not a vertex"),
        ("train --seed x", "seed is 'x'"),
        ("train --learning-rte 1", "--learning-rate"),
    ],
)
def test_bad_input_is_a_message_on_stderr(arguments, message):
    outcome = run(arguments)
    assert outcome.exit_code != 0
    assert message in outcome.stderr
    assert not outcome.stdout


def test_training_without_torch_names_the_extra_to_install(tmp_path):
    program = "import runpy, sys; sys.modules['torch'] = None; runpy.run_path(sys.argv.pop(), None, '__main__')"  # noqa: E501
    command = [sys.executable, "-c", program, ROOT / "train.py"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert outcome.returncode == 1
    assert 'pip install ".[train]"' in outcome.stderr
    assert 'pip install "adrl[train] @ URL"' in outcome.stderr
    assert "Traceback" not in outcome.stderr


COUNT_COMPILES = """
import importlib.util, sys
from numba.core import event
import adrl, adrl.cli, adrl_envs

commands = [f"solve figure-1 --method {method}" for method in adrl.solvers.METHODS]
if importlib.util.find_spec("tianshou"):
    commands += ["train --graph r500 --max-decisions 3 --dense-reward true --total-steps 1"]
with event.install_recorder("numba:compile") as compiles:
    for command in commands:
        adrl.cli.main(command.split(), standalone_mode=False)
    adrl.solve(adrl_envs.suite("medium")[0].instance, "tdcycle")
sys.exit(len(compiles.buffer) > 0)
"""


def test_a_second_process_compiles_nothing(tmp_path):
    command = [sys.executable, "-c", COUNT_COMPILES]
    runs = (subprocess.run(command, cwd=tmp_path, capture_output=True) for _ in range(2))
    assert any(outcome.returncode == 0 for outcome in runs)


def test_importing_adrl_and_asking_for_help_load_nothing_heavy():
    program = (
        "import sys, adrl.cli; adrl.cli.main(['--help'], standalone_mode=False); "
        "heavy = {'torch', 'numba', 'highspy', 'matplotlib', 'networkx', 'pydantic'}"
        " & set(sys.modules); "
        "sys.exit(' '.join(heavy) or 0)"
    )
    outcome = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (outcome.returncode, outcome.stderr) == (0, "")


@pytest.mark.parametrize("name", main.list_commands(None))
def test_help_explains_every_option_without_pythons_notation(name):
    command = main.get_command(None, name)
    options = command.get_params(click.Context(command))
    assert all(option.help for option in options if isinstance(option, click.Option))
    text = " ".join(run(f"{name} --help").stdout.split())
    assert not re.search(r"default: (\(|None|True|False)", text)
    assert not command.get_short_help_str(60).endswith("...")


def test_the_help_of_bench_names_every_baseline():
    words = set(re.findall(r"[\w-]+", run("bench --help").stdout))
    assert words >= {name for names in BASELINES.values() for name in names}
