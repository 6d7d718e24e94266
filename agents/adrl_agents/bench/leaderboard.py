"""A benchmark's results as tables and plots."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adrl.formats.files import write_text
from adrl.reports.plots import drawing, save_figure
from adrl.reports.tabulating import csv_table, markdown_table
from adrl.text import printable
from adrl_agents.bench.jobs import FORMAT_VERSION, JobResult
from adrl_agents.scoring.evaluation import Score
from adrl_agents.scoring.summary import Estimate, Summary, interquartile_mean, summarize
from adrl_envs.suites.problems import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = [field.name for field in fields(Summary)]
_SCORE_COLUMNS = (
    "regret",
    "policy_regret",
    "steps_to_optimum",
    "success_rate",
    "policy_success_rate",
    "optimal_success_rate",
    "env_steps",
    "seconds",
)
_MARKS = ("read_graph", "used_threshold")
_STANDING_COLUMNS = ("mean_regret", "seconds", *_MARKS)
_LEGEND = """\
Regret is 0 at the optimum and 1 with no defence. Best is that of the best defence seen, and final
is that of the final policy. Solved is the share of jobs that reach the optimum. Best, final and the
steps are interquartile means over all jobs, with 95% bootstrap intervals over seeds in brackets.
Mean regret is the plain mean of the best. Seconds is a job's mean wall time, with its training.
An unsolved job counts as all of its steps, and a failed job counts as no defence.
"""
_UNSEEN_LEGEND = """\
Only the final policy ever plays a test graph, so on this track best and final are the same: both
are the best of its 12 episodes.
"""


class _Standing(NamedTuple):
    """One agent's row in one tier of the leaderboard."""

    agent: str
    summary: Summary
    scores: list[Score]
    failed: int

    @property
    def mean_regret(self) -> float:
        return float(np.mean([score.regret for score in self.scores]))

    @property
    def seconds(self) -> float:
        return float(np.mean([score.seconds for score in self.scores]))

    @property
    def read_graph(self) -> bool:
        return any(score.read_graph for score in self.scores)

    @property
    def used_threshold(self) -> bool:
        return any(score.used_threshold for score in self.scores)


class Leaderboard:
    """The agents ranked within each tier. `results` must be in the order of `run_benchmark`."""

    def __init__(self, results: Sequence[JobResult], problems: Sequence[Problem]) -> None:
        self._results = results
        self._steps = results[0].job.steps
        self._suite_version = results[0].job.suite_version
        self._track = problems[0].track
        self._seeds = len({result.job.seed for result in results})
        self._problems = {problem.name: problem for problem in problems}
        grouped: dict[str, dict[str, list[JobResult]]] = defaultdict(lambda: defaultdict(list))
        for result in results:
            grouped[self._problems[result.job.problem].tier][result.job.agent].append(result)
        self._tiers: dict[str, list[_Standing]] = {}
        for tier, by_agent in grouped.items():
            standings = [self._standing(agent, own) for agent, own in by_agent.items()]
            self._tiers[tier] = sorted(standings, key=_rank)

    def markdown(self) -> str:
        parts = [
            f"Suite version {self._suite_version}; track: {self._track}; "
            f"steps: {self._steps:,}; seeds: {self._seeds}.\n"
        ]
        for tier, standings in self._tiers.items():
            rows = [self._row(standing) for standing in standings]
            table = markdown_table(list(rows[0]), [list(row.values()) for row in rows])
            parts += [f"## {tier.capitalize()}\n", table]
        return "\n".join([*parts, _LEGEND + (_UNSEEN_LEGEND if self._track == "unseen" else "")])

    def _row(self, standing: _Standing) -> dict[str, object]:
        summary = standing.summary
        row: dict[str, object] = {
            "Agent": standing.agent,
            "Best regret": _cell(summary.regret, ".3f"),
            "Final regret": _cell(summary.policy_regret, ".3f"),
            "Mean regret": f"{standing.mean_regret:.3f}",
            "Solved": _cell(summary.solved, ".0%"),
        }
        if self._track != "unseen":
            row["Steps to optimum"] = _cell(summary.steps_to_optimum, ",.0f")
            row["Read the graph"] = "yes" if standing.read_graph else "no"
            row["Under a threshold"] = "yes" if standing.used_threshold else "no"
        return row | {"Seconds": f"{standing.seconds:.1f}", "Failed": standing.failed}

    def write(self, folder: Path) -> None:
        write_text(folder / "leaderboard.md", self.markdown())
        write_text(folder / "leaderboard.csv", self._standings_csv())
        write_text(folder / "runs.csv", self._results_csv())
        for tier, standings in self._tiers.items():
            save_figure(_regret_figure(tier, standings), folder / f"regret-{tier}.png")
            if self._track != "unseen":  # No test graph is played during training.
                save_figure(_curves_figure(tier, standings), folder / f"curves-{tier}.png")

    def _standing(self, agent: str, results: list[JobResult]) -> _Standing:
        scores = [result.score_on(self._problems[result.job.problem]) for result in results]
        rows = [scores[start : start + self._seeds] for start in range(0, len(scores), self._seeds)]
        failed = sum(result.score is None for result in results)
        return _Standing(agent, summarize(rows), scores, failed)

    def _standings_csv(self) -> str:
        estimates = [f"{name}{end}" for name in _FIGURES for end in ("", "_low", "_high")]
        header = ["tier", "agent", *estimates, "runs", "failed"]
        setting = {
            "steps": self._steps,
            "suite_version": self._suite_version,
            "track": self._track,
        }
        rows = [
            [
                *(tier, each.agent, *_numbers(each.summary), len(each.scores), each.failed),
                *setting.values(),
                *(getattr(each, name) for name in _STANDING_COLUMNS),
                FORMAT_VERSION,
            ]
            for tier, standings in self._tiers.items()
            for each in standings
        ]
        return csv_table([*header, *setting, *_STANDING_COLUMNS, "format_version"], rows)

    def _results_csv(self) -> str:
        header = ["agent", "problem", "seed", *_SCORE_COLUMNS, "error", *_MARKS]
        rows = []
        for result in self._results:
            figures = [result.score and getattr(result.score, name) for name in _SCORE_COLUMNS]
            job = result.job
            marks = [result.score and getattr(result.score, name) for name in _MARKS]
            rows.append([job.agent, job.problem, job.seed, *figures, result.cause, *marks])
        return csv_table([*header, "format_version"], ([*row, FORMAT_VERSION] for row in rows))


def _rank(standing: _Standing) -> tuple[float, ...]:
    """The sort key: lowest regret, then most solved, then fewest steps, then lowest mean."""
    summary = standing.summary
    return (
        summary.regret.value,
        -summary.solved.value,
        summary.steps_to_optimum.value,
        standing.mean_regret,
    )


def _numbers(summary: Summary) -> list[float | None]:
    """The value, the low end and the high end of each figure, in the order of the CSV columns."""
    return [number for name in _FIGURES for number in getattr(summary, name)]


def _cell(estimate: Estimate, style: str) -> str:
    value, low, high = (None if figure is None else format(figure, style) for figure in estimate)
    return str(value) if low == high else f"{value} ({low} to {high})"


def _regret_figure(tier: str, standings: list[_Standing]) -> "Figure":
    places = np.arange(len(standings))
    with drawing() as (figure, axes):
        for name, label, shift, color in (
            ("regret", "best defence seen", -0.12, "C0"),
            ("policy_regret", "final policy", 0.12, "C1"),
        ):
            estimates = [getattr(standing.summary, name) for standing in standings]
            values, lows, highs = np.array(estimates, dtype=np.float64).T
            axes.hlines(places + shift, lows, highs, color=color)
            axes.plot(values, places + shift, "o", color=color, label=label)
        axes.set_yticks(places, [printable(standing.agent) for standing in standings])
        axes.set(xlim=(-0.02, 1.02), ylim=(len(places) - 0.5, -0.5), title=f"The {tier} tier")
        axes.set_xlabel("Regret (interquartile mean, 95% interval)")
        axes.legend()
    return figure


def _curves_figure(tier: str, standings: list[_Standing]) -> "Figure":
    steps = np.linspace(0, standings[0].scores[0].allowed_steps, 101)
    with drawing() as (figure, axes):
        for agent, _, scores, _ in standings:
            regrets = [
                [score.regret_of(score.best_after(count)) for score in scores] for count in steps
            ]
            axes.plot(steps, interquartile_mean(np.array(regrets)))
            axes.lines[-1].set_label(f" {printable(agent)}")  # A leading _ would hide the label.
        axes.set(ylim=(-0.02, 1.02), xlabel="Environment steps", title=f"The {tier} tier")
        axes.set_ylabel("Regret of the best defence seen")
        axes.legend()
    return figure
