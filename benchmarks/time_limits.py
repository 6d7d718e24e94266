"""Check that every method and command ends within 10% or one second of its time limit.

Each command runs in a process of its own, and is timed from when its file has been read until its
JSON has been printed. With NUMBA_CACHE_DIR set to an empty folder, this times first runs.
"""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import networkx as nx
from click.testing import CliRunner
from common import check_target

import adrl
from adrl.cli import main, options, solve
from adrl.generators.hard import grid, tangle, vertex_cover
from adrl.loading import load_scenario
from adrl.plans import making

PROCESSES = multiprocessing.get_context("spawn" if sys.platform == "win32" else "fork")


def star(users):
    """A plan for this graph has a change for each user."""
    graph = nx.DiGraph(entries=list(range(1, users + 1)), targets=[0], budget=users)
    for user in range(1, users + 1):
        graph.add_edge(user, 0, failure_rate=user / (2 * users), blockable=True)
    return adrl.load(graph)


GRAPHS = {
    "hard grid": lambda: grid(50, 25, 0),
    "large grid": lambda: grid(200, 150, 0),
    "2,000 independent changes": lambda: star(2000),
    "cover, 2,000 changes": lambda: vertex_cover(1500, 2000, 0),
    "large tangle, 2,000 changes": lambda: tangle(100_000, 2000, 0),
}


def commands():
    (method,) = [option for option in solve.command.params if option.name == "method"]
    yield from (["solve", "--method", name] for name in method.type.choices)
    yield from (["solve"], ["curve"], ["plan"])


def overrun(command, scenario, limit):
    """How many seconds past the limit the command ends, by the clock and by CPU time."""
    with (
        patch.object(options, "load_scenario", return_value=scenario),
        patch.object(making, "load_scenario", return_value=scenario),
    ):
        started = time.perf_counter(), time.process_time()
        arguments = [*command, "graph.json", "--json", "--time-limit", str(limit)]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code:
        sys.exit(result.output)
    return time.perf_counter() - started[0] - limit, time.process_time() - started[1] - limit


def run():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=1.5, help="in seconds (default: 1.5)")
    parser.add_argument("--only", default="", help="run only the cases whose name holds this")
    arguments = parser.parse_args()
    allowed, met = max(1.0, arguments.limit / 10), []
    for graph, make in GRAPHS.items():
        scenario = None
        for command in commands():
            if arguments.only in (name := f"{graph}: {' '.join(command)}"):
                scenario = scenario or load_scenario(make())
                with ProcessPoolExecutor(1, PROCESSES) as pool:
                    late, cpu = pool.submit(overrun, command, scenario, arguments.limit).result()
                name += f": seconds late (CPU {cpu:.2f})"
                met.append(check_target(name, max(late, 0), at_most=allowed))
    return all(met)


if __name__ == "__main__":
    sys.exit(not run())
