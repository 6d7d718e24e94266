"""Plot success rate against time for `exact`, `defend`, and `anytime` with two policies.

Each line is one run, which notes the moment of each better defence. `defend` plays episodes until
the time is up. Run it on an idle machine.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from anytime import compile_everything, ladders
from matplotlib.figure import Figure

import adrl
from adrl.generators.hard import grid, vertex_cover
from adrl.reductions.preprocess import preprocess
from adrl.solvers.methods import finish
from adrl.solvers.search import DEFAULT_MEMORY_GIB
from adrl_agents import one_rule
from adrl_agents.anytime.method import search_together
from adrl_agents.anytime.shared import SharedSearch
from adrl_agents.defending.search import _ThresholdSearch, policy_from

GRAPHS = {
    "Grid 30 wide, budget 20": lambda: grid(30, 20, 5),
    "Two ladders, 30 by 12, budget 40": lambda: ladders(30, 12, 40, 5),
    "Cover of 2,000, budget 3,000": lambda: vertex_cover(2000, 3000, 5),
}
PRINTED_SECONDS = (1, 2, 5, 10, 20, 60)


def exact(instance, seconds, note):
    deadline, memory = time.monotonic() + seconds, DEFAULT_MEMORY_GIB * 2**30
    search = SharedSearch(preprocess(instance), instance.budget, deadline, memory)
    search.on_improvement = note
    finish(instance, search, "exact")


def defend(instance, seconds, note):
    class Noting(_ThresholdSearch):
        def _play(self, *arguments):
            super()._play(*arguments)
            note(self.best.success_rate)

    deadline = time.monotonic() + seconds
    with suppress(TimeoutError):
        Noting(instance, policy_from(None), np.random.default_rng(0), deadline).play(10**6)


def anytime(instance, seconds, note):
    search_together(instance, seconds, on_improvement=note)


def anytime_by_rule(instance, seconds, note):
    search_together(instance, seconds, one_rule, on_improvement=note)


ON_ONE_CORE = {"exact": exact, "defend": defend}
ON_TWO_CORES = {"anytime": anytime, "anytime, one rule": anytime_by_rule}


def rates_at(moments, method, instance):
    """The best success rate that one run of `method` held at each of `moments`."""
    times, rates = [0.0], [adrl.solve(adrl.load(instance, 0)).success_rate]
    started = time.monotonic()

    def note(rate):
        times.append(time.monotonic() - started)
        rates.append(rate)

    method(instance, moments.max(), note)
    return np.array(rates)[np.searchsorted(times, moments, side="right") - 1]


def plot(path, seconds):
    printed = [each for each in PRINTED_SECONDS if each <= seconds]
    moments = np.union1d(np.geomspace(1, seconds, 400), printed)
    figure = Figure(figsize=(13, 4), layout="constrained")
    for axes, (title, make) in zip(figure.subplots(1, len(GRAPHS)), GRAPHS.items(), strict=True):
        print(f"{title}, after {printed} s", flush=True)
        with ProcessPoolExecutor(2, get_context("spawn"), compile_everything) as pool:
            runs = [pool.submit(rates_at, moments, each, make()) for each in ON_ONE_CORE.values()]
        lines = {name: run.result() for name, run in zip(ON_ONE_CORE, runs, strict=True)}
        lines |= {name: rates_at(moments, each, make()) for name, each in ON_TWO_CORES.items()}
        for name, rates in lines.items():
            axes.step(moments, rates, where="post", label=name)
            shown = (f"{rate:.4f}" for rate in rates[np.isin(moments, printed)])
            print(f"  {name:18}", *shown, flush=True)
        axes.set(title=title, xscale="log", xlabel="Seconds", ylabel="Attacker's success rate")
        axes.set_xticks(printed, map(str, printed))
        axes.legend()
        figure.savefig(path)  # After each graph, so that a run that is cut short leaves a plot.


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="where to write the plot, such as anytime.svg")
    parser.add_argument("--seconds", type=float, default=60, help="for each method and graph")
    arguments = parser.parse_args()
    compile_everything()
    plot(arguments.path, arguments.seconds)
