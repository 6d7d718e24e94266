"""The paper's learning tables, with ours beside them, and learning curves."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adrl.reports.plots import drawing
from adrl.reports.tabulating import csv_table, markdown_table
from adrl.reproduction import paper
from adrl.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PPO, RANDOM_SEARCH = "PPO", "random search"
ABLATIONS = ("PPO, zero matrix", "PPO, random matrix")

_FORMAT_VERSION = 1
_EARLY_STEPS = 100_000
_LEGEND = """\
Each figure is the attacker's success rate against the best defence seen, as a mean over every trial
and seed. Brackets hold the standard deviation between seeds. The paper keeps the best of ten seeds,
except on star-40. Optimal counts the measurements whose best defence is the true optimum. Final
counts those whose final policy plays that optimum. The episode's optimum is the best that an
episode with a limited number of decisions can reach.
"""


class LearningMeasurement(NamedTuple):
    """How one agent did on one trial with one seed, and how the solvers did on that trial."""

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
        """The success rate against the best defence seen within that many steps."""
        return min(rate for spent, rate in self.improvements if spent <= steps)


def grouped(
    measurements: Iterable[LearningMeasurement], field: str
) -> dict[str, list[LearningMeasurement]]:
    """The measurements, grouped by their value of `field`."""
    groups = defaultdict(list)
    for each in measurements:
        groups[getattr(each, field)].append(each)
    return groups


def learning_tables(measurements: Sequence[LearningMeasurement]) -> str:
    """A Markdown table for each family, and then the legend."""
    return "".join(map(_table, grouped(measurements, "family").values())) + _LEGEND


def learning_csv(measurements: Sequence[LearningMeasurement]) -> str:
    """A CSV row for each measurement."""
    columns = [name for name in LearningMeasurement._fields if name != "improvements"]
    rows = [(*attrgetter(*columns)(each), _FORMAT_VERSION) for each in measurements]
    return csv_table([*columns, "format_version"], rows)


def learning_figure(measurements: Sequence[LearningMeasurement]) -> "Figure":
    """Plot the mean success rate of the best defence seen against steps, for one family."""
    first = measurements[0]
    steps = np.geomspace(min(1000, first.steps / 10), first.steps, 200)
    with drawing() as (figure, axes):
        for agent, own in grouped(measurements, "agent").items():
            means = [fmean(each.best_after(count) for each in own) for count in steps]
            axes.plot(steps, means, label=agent)
        for name, style in (("optimum", "--"), ("cut", ":")):
            level = fmean(getattr(each, name) for each in measurements)
            axes.axhline(level, color="black", linestyle=style, linewidth=1, label=name)
        axes.set(xscale="log", xlabel="Environment steps", ylabel="Attacker's success rate")
        axes.xaxis.set_major_formatter("{x:,.0f}")  # The default needs math text, which is off.
        axes.minorticks_off()
        axes.set_title(printable(f"{first.family}, budget {first.budget}: best defence seen"))
        axes.legend()
    return figure


def _table(measurements: list[LearningMeasurement]) -> str:
    """One family's table: a row for each solver, and then a row for each agent."""
    first = measurements[0]
    one_per_trial = [own[0] for own in grouped(measurements, "trial").values()]
    in_paper = paper.LEARNING_RESULTS.get(first.family)
    if in_paper is None:
        in_paper = paper.LEARNING_RESULTS.get(paper.series_of(first.family), {})
    step_counts = sorted({min(_EARLY_STEPS, first.steps), first.steps})
    rows: list[tuple[object, ...]] = []
    for name, field in (
        ("optimum", "optimum"),
        ("episode's optimum", "episode_optimum"),
        ("Greedy", "greedy"),
        ("cut", "cut"),
    ):
        mean = f"{fmean(getattr(each, field) for each in one_per_trial):.3f}"
        optimal = _count_optimal(one_per_trial, field)
        means = [mean for _ in step_counts]  # A solver's result does not depend on the steps.
        rows.append((name, in_paper.get(name), *means, optimal, None, None))
    for agent, own in grouped(measurements, "agent").items():
        has_policy = own[0].policy_success_rate is not None
        rows.append(
            (
                agent,
                in_paper.get(agent),
                *(_mean_and_spread(own, steps) for steps in step_counts),
                _count_optimal(own, "success_rate"),
                _count_optimal(own, "policy_success_rate") if has_policy else None,
                f"{fmean(each.seconds for each in own):.1f}",
            )
        )
    step_columns = [f"{count:,} steps" for count in step_counts]
    header = ["Method", "Paper", *step_columns, "Optimal", "Final", "Seconds"]
    title = printable(f"{first.family}, budget {first.budget}")
    return f"## {title}\n\n{markdown_table(header, rows)}\n"


def _mean_and_spread(measurements: list[LearningMeasurement], steps: int) -> str:
    by_seed = [
        fmean(each.best_after(steps) for each in own)
        for own in grouped(measurements, "seed").values()
    ]
    return f"{fmean(each.best_after(steps) for each in measurements):.3f} ({pstdev(by_seed):.3f})"


def _count_optimal(measurements: list[LearningMeasurement], field: str) -> str:
    """In how many of the measurements `field` is the optimum, written like "3/10"."""
    pairs = map(attrgetter(field, "optimum"), measurements)
    optimal = sum(
        rate is not None and math.isclose(rate, optimum, rel_tol=1e-8) for rate, optimum in pairs
    )
    return f"{optimal}/{len(measurements)}"
