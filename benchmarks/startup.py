"""Time starting adrl against importing Gymnasium and NetworkX."""

import subprocess
import sys
from functools import partial

from common import best_seconds, check_target

COMMANDS = {
    "import gymnasium, networkx": ["-c", "import gymnasium, networkx"],
    "import adrl": ["-c", "import adrl"],
    "adrl --help": ["-m", "adrl", "--help"],
}


def main():
    """Print the times, and return for each adrl command whether it meets its target."""
    run = partial(subprocess.run, check=True, capture_output=True)
    works = [partial(run, [sys.executable, *arguments]) for arguments in COMMANDS.values()]
    times = dict(zip(COMMANDS, best_seconds(*works, rounds=10), strict=True))
    for name, seconds in times.items():
        print(f"{name}: {seconds:.3f} s")
    yardstick = times.pop("import gymnasium, networkx")
    return [check_target(name, seconds / yardstick, at_most=2) for name, seconds in times.items()]


if __name__ == "__main__":
    sys.exit(not all(main()))
