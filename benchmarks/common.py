"""What the benchmarks share. Each times its subject and a yardstick side by side in one run."""

import argparse
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from multiprocessing import get_context
from pathlib import Path

import psutil

import adrl
from adrl.generators.presets import family_trial


def parser(description):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument(
        "--trials",
        type=Path,
        help="a folder with a subfolder of trial-N.json files for each family, named as the "
        "preset is or with a suffix (default: the presets' own trials)",
    )
    return arguments


def trial(folder, family, number, budget=None):
    if folder is None:
        return adrl.load(family_trial(family, number), budget)
    return adrl.load(next(folder.glob(f"{family}*/trial-{number}.json")), budget)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_seconds(*works, rounds=5):
    """Each work's best time. They take turns, so that a busy moment hurts all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def verdict(name, ratio, *, at_least=0, at_most=float("inf")):
    met = at_least <= ratio <= at_most
    target = f"at least {at_least}" if at_least else f"at most {at_most}"
    print(f"{name}: {ratio:.2f} (target {target}): {'met' if met else 'MISSED'}")
    return met


def paper_rows(folder):
    """The paper's six settings, ten trials each."""
    for family in ("r2000", "r4000", "ads10"):
        for number in range(10):
            instance = trial(folder, family, number)
            yield from ((family, adrl.load(instance, budget)) for budget in (5, 10))


def in_fresh_process(prepare, work):
    """The seconds that `work(prepare())` takes, and resident bytes before it and at its peak."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, prepare, work).result()


def _measure(prepare, work):
    subject, process = prepare(), psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        timing = pool.submit(seconds, lambda: work(subject))
        while not wait([timing], timeout=0.02).done:
            peak = max(peak, process.memory_info().rss)
    return timing.result(), before, peak


def peak_bytes(work):
    """The most memory that Python and NumPy held at once during `work`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
