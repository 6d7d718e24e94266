import os
import subprocess
import sys

import pytest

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
