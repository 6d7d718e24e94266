import os
import subprocess
import sys

import pytest

from tests.helpers.disks import disk_full_at

LOOPS = """
from adrl.compiled import compiled

@compiled
def double(number):
    return 2 * number

@compiled
def quadruple(number):
    return double(double(number))

print(quadruple(3))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows' cache folder cannot be redirected.")
@pytest.mark.parametrize("writable", [None, "HOME", "NUMBA_CACHE_DIR"])
def test_code_runs_where_its_own_folder_cannot_hold_the_cache(writable, tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # Unlike permissions, a file in the folder's place also stops root.
    env = os.environ | {"HOME": str(blocked), "NUMBA_CACHE_DIR": ""}
    env.pop("XDG_CACHE_HOME", None)
    if writable:
        env[writable] = str(tmp_path / "cache")
    command = [sys.executable, tmp_path / "loops.py"]
    outcome = subprocess.run(command, env=env, capture_output=True, text=True)
    assert outcome.stdout == "12\n", outcome.stderr
    assert outcome.stderr.count("Set NUMBA_CACHE_DIR") == (0 if writable else 1)
    assert len(list(tmp_path.rglob("*.nbi"))) == (2 if writable else 0)


def test_editing_a_helper_or_a_constant_in_another_file_is_noticed(tmp_path):
    package = tmp_path / "adrl_sample"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "factors.py").write_text("FACTOR = 2\n")
    (package / "helpers.py").write_text(
        "from adrl.compiled import in_place\nfrom adrl_sample.factors import FACTOR\n"
        "@in_place\ndef scale(number):\n    return FACTOR * number\n"
    )
    (package / "loops.py").write_text(
        "from adrl.compiled import compiled\nfrom adrl_sample import (\n    helpers,\n)\n"
        "@compiled\ndef run(number):\n    return helpers.scale(number)\n"
    )

    def run():
        program = "from adrl_sample.loops import run; print(run(5), len(run.stats.cache_hits))"
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    def edit(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))

    assert [run(), run()] == [["10", "0"], ["10", "1"]]
    edit("helpers.py", "*", "+")
    assert run() == ["7", "0"]
    edit("factors.py", "2", "3")
    assert run() == ["8", "0"]


def test_a_full_disk_costs_only_the_cache_and_leaves_no_stale_code(tmp_path):
    def run(factor):
        (tmp_path / "loops.py").write_text(LOOPS.replace("2 * number", f"{factor} * number"))
        command = [sys.executable, "-B", tmp_path / "loops.py"]
        return subprocess.run(command, capture_output=True, text=True)

    assert run(2).stdout == "12\n"
    with disk_full_at(4000):  # Numba's index fits, and its code does not.
        full = run(3)
    assert (full.stdout, full.stderr.count("cannot store compiled code")) == ("27\n", 1)
    assert run(3).stdout == "27\n"
