"""What the benchmarks share. Each times its subject and a yardstick side by side in one run."""

import argparse
import os
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import psutil

import adrl
from adrl.generators.presets import series_trial


def trials_parser(description):
    """A command-line parser with the option --trials."""
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument(
        "--trials",
        type=Path,
        help="a folder with one subfolder of trial-N.json files for each family; a subfolder's "
        "name starts with the name of the preset (default: the presets' own trials)",
    )
    return arguments


def load_trial(folder, family, number, budget=None):
    """One trial of a family, read from `folder`, or generated if `folder` is None."""
    if folder is None:
        return adrl.load(series_trial(family, number), budget)
    return adrl.load(next(folder.glob(f"{family}*/trial-{number}.json")), budget)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_seconds(*works, rounds=5):
    """The best time of each function. They take turns, so a busy machine slows them all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def check_target(name, figure, *, at_least=0, at_most=float("inf")):
    """Print a figure beside its target, and return whether it meets the target."""
    met = at_least <= figure <= at_most
    target = f"at least {at_least}" if at_least else f"at most {at_most}"
    print(f"{name}: {figure:.2f} (target {target}): {'met' if met else 'MISSED'}")
    return met


def paper_cases(folder):
    """Yield the family and instance of 60 cases: three families, ten trials and two budgets."""
    for family in ("r2000", "r4000", "ads10"):
        for number in range(10):
            instance = load_trial(folder, family, number)
            for budget in (5, 10):
                yield family, adrl.load(instance, budget)


class Usage(NamedTuple):
    """The time that some work took, and the process's resident memory before and during it."""

    seconds: float
    bytes_before: int
    peak_bytes: int


def in_fresh_process(prepare, work):
    """Call `work(prepare())` in a new process, and return the `Usage` of `work` alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, prepare, work).result()


def _measure(prepare, work):
    subject, process = prepare(), psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        timing = pool.submit(seconds, lambda: work(subject))
        while not wait([timing], timeout=0.02).done:
            peak = max(peak, process.memory_info().rss)
    return Usage(timing.result(), before, peak)


def in_other_checkout(checkout, script, *arguments):
    """Run a Python script with the adrl of another checkout, and return what it prints."""
    folders = [str(checkout.resolve() / name) for name in (".", "envs", "agents")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, cwd=checkout, env=environment, text=True)


def peak_bytes(work):
    """The most memory that Python and NumPy held at once during `work`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
