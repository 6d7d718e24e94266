import os
import subprocess
import sys

import pytest

import adrl
from adrl.generators.hard import grid
from adrl.reports.defense import proof
from adrl.solvers import compiling
from adrl.solvers.exact import closing

LOOP = """
from adrl.compiled import compiled

@compiled
def double(number):
    return 2 * number
"""

PROGRAM = """
import sys, time, types
from adrl.solvers.compiling import run_compiled
from adrl.solvers.search import StopSearchError
from loop import double

def check_time():
    if sys.argv[1] == "late":
        raise StopSearchError("time_limit")

deadline = float("inf") if sys.argv[1] == "unlimited" else 0
search = types.SimpleNamespace(
    deadline=deadline, proven=False, compiling=False, check_time=check_time
)
try:
    run_compiled(lambda: print(double(4)), search)
except StopSearchError:
    print("stopped")
print(search.compiling, len(double.stats.cache_hits))
"""


def test_only_a_search_with_a_deadline_leaves_compiling_to_a_second_process(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)

    def run(case, cache):
        command = [sys.executable, "-W", "error", "-c", PROGRAM, case]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        outcome = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert (outcome.returncode, outcome.stderr) == (0, "")
        return outcome.stdout.split()

    assert run("late", "first") == ["stopped", "True", "0"]
    assert run("patient", "first") == ["8", "True", "1"]
    assert run("late", "first") == ["8", "False", "1"]
    assert run("unlimited", "second") == ["8", "False", "0"]


@pytest.fixture
def never_compiled(monkeypatch):
    class Endless:
        def poll(self):
            return None

    monkeypatch.setattr(compiling, "_attempt", lambda work, refuse: Endless())


def test_exact_finds_the_optimum_with_no_compiled_code(never_compiled, monkeypatch):
    waits = []
    monkeypatch.setattr(
        closing, "run_compiled", lambda *a, **k: waits.append(compiling.run_compiled(*a, **k))
    )
    for seed in range(4):
        instance = grid(6, 4, seed)
        defense = adrl.solve(instance, time_limit=600)
        assert defense.optimal
        assert "compiling" not in defense.to_dict()
        assert defense.success_rate == pytest.approx(adrl.solve(instance, "ip").success_rate)
    assert waits


def test_a_defence_says_that_its_time_went_on_compiling(never_compiled, monkeypatch):
    def run_out_of_time(work, search, meanwhile):
        search.deadline = 0
        compiling.run_compiled(work, search, meanwhile)

    monkeypatch.setattr(closing, "run_compiled", run_out_of_time)
    defense = adrl.solve(grid(12, 6, 0), time_limit=600)
    assert defense.blocked
    assert (defense.stopped, defense.to_dict()["compiling"]) == ("time_limit", True)
    assert "compiling" in proof(defense)
