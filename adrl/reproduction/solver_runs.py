"""The paper's solver tables, with our measurements beside its figures."""

import itertools
import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from tqdm import tqdm

from adrl.game.defense import StopReason
from adrl.generators.examples import figure_1
from adrl.loading import load
from adrl.reports.tabulating import csv_table, markdown_table
from adrl.reproduction import paper
from adrl.reproduction.trials import Trial
from adrl.solvers import solve_or_stop
from adrl.text import printable

_FORMAT_VERSION = 1
_HEADER = ("Graph", "Method", "Trials", "Paper", "Ours", "Paper (s)", "Ours (s)", "Unproven")
_LEGEND = f"""\
Paper and Ours are the attacker's mean success rate. For mip-lb they are the mean lower bound on it.
Times are means too. The paper's were measured on {paper.SETUP}, over {paper.TRIALS} trials.
A dash under Paper means that the paper gives no figure.
Unproven counts the solves that a limit cut short. The mean includes the best that they had found.
Only exact, tdcycle, ip and mixed seek a proven optimum. Greedy's result depends on how ties break.
"""


class Measurement(NamedTuple):
    """How one method did on one trial at one budget."""

    family: str
    """The trial's series, under the name of its CSV column."""
    trial: str
    budget: int
    method: str
    success_rate: float
    lower_bound: float
    optimal: bool
    stopped: StopReason | None
    seconds: float


def run_solvers(
    trials: Sequence[Trial], budgets: Sequence[int], methods: Sequence[str], time_limit: float
) -> tuple[list[Measurement], bool]:
    """Solve each trial, and return the measurements and whether they are complete.

    After Ctrl-C, only the measurements that had finished are returned.
    """
    planned = list(itertools.product(dict.fromkeys(budgets), trials, dict.fromkeys(methods)))
    measurements = []
    with suppress(KeyboardInterrupt):
        for method in methods:  # Warm up, so that loading and compiling are not timed.
            solve_or_stop(figure_1(), method, time_limit)
        with tqdm(planned, unit="solve", leave=False, disable=None) as bar:
            for budget, trial, method in bar:
                bar.set_description(printable(f"{trial.series} {trial.name} b={budget} {method}"))
                measurements.append(_measure(trial, budget, method, time_limit))
    return measurements, len(measurements) == len(planned)


def solver_tables(measurements: Sequence[Measurement]) -> str:
    """A Markdown table for each budget, with a row for each series and method."""
    tables: dict[int, dict[tuple[str, str], list[Measurement]]] = {}
    for each in measurements:
        rows = tables.setdefault(each.budget, {})
        rows.setdefault((each.family, each.method), []).append(each)
    sections = (
        f"## Budget {budget}\n\n{markdown_table(_HEADER, map(_row, rows.values()))}\n"
        for budget, rows in tables.items()
    )
    return "".join(sections) + _LEGEND


def solver_csv(measurements: Sequence[Measurement]) -> str:
    """A CSV row for each measurement."""
    rows = [(*each, _FORMAT_VERSION) for each in measurements]
    return csv_table([*Measurement._fields, "format_version"], rows)


def _measure(trial: Trial, budget: int, method: str, time_limit: float) -> Measurement:
    instance = load(trial.instance, budget)
    start = time.perf_counter()
    defense = solve_or_stop(instance, method, time_limit)
    seconds = time.perf_counter() - start
    return Measurement(
        family=trial.series,
        trial=trial.name,
        budget=budget,
        method=method,
        success_rate=defense.success_rate,
        lower_bound=defense.lower_bound,
        optimal=defense.optimal,
        stopped=defense.stopped,
        seconds=seconds,
    )


def _row(measurements: list[Measurement]) -> tuple[object, ...]:
    """The table row for measurements that share a series, a budget and a method."""
    first = measurements[0]
    series, budget, method = first.family, first.budget, first.method
    in_paper = paper.SOLVER_RESULTS.get((paper.series_of(series), budget, method))
    rate = fmean(
        each.lower_bound if method == "mip-lb" else each.success_rate for each in measurements
    )
    stops = [each.stopped.replace("_", " ") for each in measurements if each.stopped]
    return (
        series,
        method,
        len(measurements),
        f"{in_paper.success_rate:.3f}" if in_paper else None,
        f"{rate:.3f}",
        f"{in_paper.seconds:.2f}" if in_paper else None,
        f"{fmean(each.seconds for each in measurements):.3f}",
        f"{len(stops)} ({', '.join(sorted(set(stops)))})" if stops else "",
    )
