"""The paper's learning tables, with ours beside them, and learning curves."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adrl.reports.plots import drawing
from adrl.reports.tables import csv_table, markdown_table
from adrl.reproduction import paper
from adrl.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PPO, RANDOM_SEARCH = "PPO", "random search"
ABLATIONS = ("PPO, zero matrix", "PPO, random matrix")

_EARLY = 100_000
_LEGEND = """\
Figures are the attacker's success rate against the best defence seen, as a mean over every trial
and seed, with the standard deviation between seeds. The paper keeps the best of ten seeds, except
on star-40. Optimal counts the runs that reach the true optimum, and Final those whose last policy
plays it. The episode's optimum is the best that its limited decisions allow.
"""


class LearningRun(NamedTuple):
    """One agent on one trial with one seed, and that trial's yardsticks."""

    family: str
    trial: str
    budget: int
    agent: str
    seed: int
    steps: int
    success_rate: float
    policy_success_rate: float | None
    steps_to_optimum: int | None
    optimum: float
    episode_optimum: float
    greedy: float
    cut: float
    seconds: float
    improvements: tuple[tuple[int, float], ...]

    def best_after(self, steps: float) -> float:
        return min(rate for spent, rate in self.improvements if spent <= steps)


def grouped(runs: Iterable[LearningRun], field: str) -> dict[str, list[LearningRun]]:
    groups = defaultdict(list)
    for run in runs:
        groups[getattr(run, field)].append(run)
    return groups


def learning_tables(runs: Sequence[LearningRun]) -> str:
    return "".join(map(_table, grouped(runs, "family").values())) + _LEGEND


def learning_csv(runs: Sequence[LearningRun]) -> str:
    header = [*LearningRun._fields[:-1], "format_version"]
    return csv_table(header, [(*run[:-1], 1) for run in runs])


def learning_figure(runs: Sequence[LearningRun]) -> "Figure":
    """The mean best defence seen against steps, for the runs of one family."""
    steps = np.geomspace(min(1000, runs[0].steps / 10), runs[0].steps, 200)
    with drawing() as (figure, axes):
        for agent, own in grouped(runs, "agent").items():
            means = [fmean(run.best_after(count) for run in own) for count in steps]
            axes.plot(steps, means, label=agent)
        for name, style in (("optimum", "--"), ("cut", ":")):
            level = fmean(getattr(run, name) for run in runs)
            axes.axhline(level, color="black", linestyle=style, linewidth=1, label=name)
        axes.set(xscale="log", xlabel="Environment steps", ylabel="Attacker's success rate")
        axes.xaxis.set_major_formatter("{x:,.0f}")  # The default needs math text, which is off.
        axes.minorticks_off()
        axes.set_title(printable(f"{runs[0].family}, budget {runs[0].budget}: best defence seen"))
        axes.legend()
    return figure


def _table(runs: list[LearningRun]) -> str:
    first, trials = runs[0], [own[0] for own in grouped(runs, "trial").values()]
    theirs = paper.LEARNING_RESULTS.get(first.family) or paper.LEARNING_RESULTS.get(
        paper.family_of(first.family), {}
    )
    marks = sorted({min(_EARLY, first.steps), first.steps})
    rows: list[tuple[object, ...]] = []
    for name, field in (
        ("optimum", "optimum"),
        ("episode's optimum", "episode_optimum"),
        ("Greedy", "greedy"),
        ("cut", "cut"),
    ):
        mean = f"{fmean(getattr(run, field) for run in trials):.3f}"
        optimal = _share(trials, attrgetter(field))
        rows.append((name, theirs.get(name), *[mean] * len(marks), optimal, None, None))
    for agent, own in grouped(runs, "agent").items():
        played = own[0].policy_success_rate is not None
        rows.append(
            (
                agent,
                theirs.get(agent),
                *(_mean_and_spread(own, steps) for steps in marks),
                _share(own, lambda run: run.success_rate),
                _share(own, lambda run: run.policy_success_rate) if played else None,
                f"{fmean(run.seconds for run in own):.1f}",
            )
        )
    header = ["Method", "Paper", *(f"{n:,} steps" for n in marks), "Optimal", "Final", "Seconds"]
    title = printable(f"{first.family}, budget {first.budget}")
    return f"## {title}\n\n{markdown_table(header, rows)}\n"


def _mean_and_spread(runs: list[LearningRun], steps: int) -> str:
    by_seed = [fmean(r.best_after(steps) for r in own) for own in grouped(runs, "seed").values()]
    return f"{fmean(run.best_after(steps) for run in runs):.3f} ({pstdev(by_seed):.3f})"


def _share(runs: list[LearningRun], rate: Callable[[LearningRun], float | None]) -> str:
    optimal = (
        (found := rate(run)) is not None and math.isclose(found, run.optimum, rel_tol=1e-8)
        for run in runs
    )
    return f"{sum(optimal)}/{len(runs)}"
