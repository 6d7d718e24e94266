"""The paper's solver tables, measured again and set beside its own."""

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
from adrl.reports.tables import csv_table, markdown_table
from adrl.reproduction import paper
from adrl.reproduction.trials import Trial
from adrl.solvers import solve_or_stop
from adrl.text import printable

_HEADER = ("Graph", "Method", "Trials", "Paper", "Ours", "Paper (s)", "Ours (s)", "Unproven")
_LEGEND = f"""\
Paper and Ours are the attacker's mean success rate, or for mip-lb the mean lower bound on it.
Times are means too. The paper's were measured on {paper.SETUP}, over {paper.TRIALS} trials.
A dash under Paper means that it gives no figure.
Unproven counts the solves that a limit cut short. Their best result so far is in the mean.
Only exact, tdcycle, ip and mixed seek a proven optimum. Greedy's result depends on how ties break.
"""


class Run(NamedTuple):
    """One method on one trial at one budget."""

    family: str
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
) -> tuple[list[Run], bool]:
    """The finished runs, and whether that is all of them, which after Ctrl-C it is not."""
    jobs = list(itertools.product(dict.fromkeys(budgets), trials, dict.fromkeys(methods)))
    runs = []
    with suppress(KeyboardInterrupt):
        for method in methods:  # So that loading and compiling are not timed.
            solve_or_stop(figure_1(), method, time_limit)
        with tqdm(jobs, unit="solve", leave=False, disable=None) as bar:
            for budget, trial, method in bar:
                bar.set_description(printable(f"{trial.family} {trial.name} b={budget} {method}"))
                runs.append(_run(trial, budget, method, time_limit))
    return runs, len(runs) == len(jobs)


def solver_tables(runs: Sequence[Run]) -> str:
    """Markdown: a table for each budget, with a row for each family and method."""
    tables: dict[int, dict[tuple[str, str], list[Run]]] = {}
    for run in runs:
        tables.setdefault(run.budget, {}).setdefault((run.family, run.method), []).append(run)
    sections = (
        f"## Budget {budget}\n\n{markdown_table(_HEADER, map(_row, rows.values()))}\n"
        for budget, rows in tables.items()
    )
    return "".join(sections) + _LEGEND


def runs_csv(runs: Sequence[Run]) -> str:
    return csv_table([*Run._fields, "format_version"], [(*run, 1) for run in runs])


def _run(trial: Trial, budget: int, method: str, time_limit: float) -> Run:
    instance = load(trial.instance, budget)
    start = time.perf_counter()
    found = solve_or_stop(instance, method, time_limit)
    seconds = time.perf_counter() - start
    outcome = found.success_rate, found.lower_bound, found.optimal, found.stopped
    return Run(trial.family, trial.name, budget, method, *outcome, seconds)


def _row(runs: list[Run]) -> tuple[object, ...]:
    family, budget, method = runs[0].family, runs[0].budget, runs[0].method
    theirs = paper.SOLVER_RESULTS.get((paper.family_of(family), budget, method))
    rate = fmean(run.lower_bound if method == "mip-lb" else run.success_rate for run in runs)
    stops = [run.stopped.replace("_", " ") for run in runs if run.stopped]
    return (
        family,
        method,
        len(runs),
        theirs and f"{theirs.success_rate:.3f}",
        f"{rate:.3f}",
        theirs and f"{theirs.seconds:.2f}",
        f"{fmean(run.seconds for run in runs):.3f}",
        f"{len(stops)} ({', '.join(sorted(set(stops)))})" if stops else "",
    )
