"""Check that `adrl plan`, with its frontier, takes at most twice as long as in another checkout.

Each run is a process of its own, timed by its CPU time from its first import to its JSON.
"""

import argparse
import json
import sys
from pathlib import Path

from common import check_target, in_other_checkout

PLAN = """
import json, sys, time
from click.testing import CliRunner
from adrl.cli import main

result = CliRunner().invoke(main, ["plan", sys.argv[1], "--json"], catch_exceptions=False)
print(json.dumps([time.process_time(), json.loads(result.stdout).get("frontier", [])]))
"""


def timed_plan(checkout, file):
    return json.loads(in_other_checkout(checkout, PLAN, file.resolve()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a checkout with no frontier, such as ab9f26f")
    parser.add_argument("files", nargs="+", type=Path, help="collections or instances")
    arguments, met = parser.parse_args(), []
    for file in arguments.files:
        before, _ = timed_plan(arguments.checkout, file)
        now, frontier = timed_plan(Path(__file__).parent.parent, file)
        proven = sum(point["optimal"] for point in frontier)
        print(f"{file.name}: {before:.1f} s before, {now:.1f} s now")
        print(f"{proven} of {len(frontier)} points are proven")
        met.append(check_target("now / before", now / before, at_most=2))
    sys.exit(not all(met))
