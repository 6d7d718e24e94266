"""The leaderboard for programs to read: CSV files, in which numbers keep every digit."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import permutations

from adrl.reports.tabulating import csv_table
from adrl_agents.bench.jobs import FORMAT_VERSION, JobResult
from adrl_agents.bench.leaderboard.standings import Tier
from adrl_agents.scoring.comparison import compare
from adrl_agents.scoring.summary import Summary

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
_MARKS = ("read_graph", "used_threshold", "used_solver", "pretrained")


def standings_csv(tiers: Sequence[Tier], setting: dict[str, object]) -> str:
    estimates = [column for name in _FIGURES for column in _with_interval(name)]
    header = ["tier", "agent", *estimates, "runs", "failed", *setting, "mean_regret", "seconds"]
    rows = [
        [
            *(tier.name, each.agent),
            *(number for name in _FIGURES for number in getattr(each.summary, name)),
            *(len(each.scores), each.failed, *setting.values(), each.mean_regret, each.seconds),
            *(each.has(mark) for mark in _MARKS),
            *(each.packaged, each.records),
        ]
        for tier in tiers
        for each in tier.standings
    ]
    return _versioned([*header, *_MARKS, "packaged", "records"], rows)


def runs_csv(results: Sequence[JobResult]) -> str:
    later = [*_MARKS, "proven", "is_record"]
    rows = []
    for result in results:
        job, score = result.job, result.score
        rows.append(
            [
                *(job.agent, job.problem, job.seed),
                *(score and getattr(score, name) for name in _SCORE_COLUMNS),
                result.cause,
                *(score and getattr(score, name) for name in later),
                result.packaged,
                score and " ".join(map(str, score.blocked or ())),
            ]
        )
    header = ["agent", "problem", "seed", *_SCORE_COLUMNS, "error", *later, "packaged", "blocked"]
    return _versioned(header, rows)


def comparisons_csv(tiers: Sequence[Tier]) -> str:
    """Every agent against every other, within each tier."""
    figures = ("p_value", "wins", "ties", "losses")
    rows = []
    for tier in tiers:
        for first, second in permutations(tier.standings, 2):
            comparison = compare(first.table, second.table)
            numbers = [*comparison.difference, *(getattr(comparison, name) for name in figures)]
            rows.append([tier.name, first.agent, second.agent, *numbers])
    return _versioned(["tier", "agent", "against", *_with_interval("difference"), *figures], rows)


def _with_interval(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def _versioned(header: list[str], rows: Sequence[Sequence[object]]) -> str:
    return csv_table([*header, "format_version"], ([*row, FORMAT_VERSION] for row in rows))
