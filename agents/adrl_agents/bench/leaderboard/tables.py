"""The leaderboard for people to read: in Markdown, and in LaTeX for a paper."""

from collections.abc import Sequence
from typing import NamedTuple

from adrl.reports.tabulating import latex_table, markdown_table
from adrl_agents.bench.leaderboard.standings import Standing, Tier
from adrl_agents.scoring.comparison import compare
from adrl_agents.scoring.summary import Estimate

_Row = dict[str, object]


class _Mark(NamedTuple):
    title: str
    letter: str
    """What stands for it in LaTeX, where there is no room for a column."""


_MARKS = {
    "read_graph": _Mark("Read the graph", "G"),
    "used_threshold": _Mark("Under a threshold", "U"),
    "used_solver": _Mark("Solver", "S"),
    "pretrained": _Mark("Trained beforehand", "T"),
    "packaged": _Mark("Packaged", "P"),
}
_LEGEND = """\
Regret is 0 at the optimum and 1 with no defence. Best is that of the best defence seen, and final
is that of the final policy. Solved is the share of jobs that reach the optimum. Best, final and the
steps are interquartile means over all jobs, with 95% bootstrap intervals over seeds in brackets.
Mean regret is the plain mean of the best. Seconds is a job's mean wall time, with its training.
An unsolved job counts as all of its steps, and a failed job counts as no defence.
"""
_UNSEEN_LEGEND = """\
No test graph is played during training, so on this track best and final are the same.
"""
_PACKAGED_LEGEND = """\
A packaged result came with adrl and was not run here, so its seconds are another machine's.
"""
_COMPARISON_LEGEND = """\
A difference is one of mean regrets, paired by problem. Its 95% interval allows for both problems
and seeds. The p-values are two-sided, and are not adjusted for the number of comparisons.
"""
_NOT_PROVEN = """\
No optimum is proven here. Regret is 0 at the best known defence, and a record is below 0.
"""


def markdown(tiers: Sequence[Tier], setting: str, subject: str) -> str:
    """Each tier's ranking, the agent `subject` against each of the others, and any records."""
    parts = [f"{setting}\n"]
    for tier in tiers:
        parts += [f"## {tier.name.capitalize()}\n", *([] if tier.is_proven else [_NOT_PROVEN])]
        parts.append(_markdown([_full_row(tier, standing) for standing in tier.standings]))
        if comparisons := _comparison_rows(tier, subject):
            parts.append(_markdown(comparisons))
        if records := _record_rows(tier):
            parts += ["Records, whose defences are under `blocked` in runs.csv or packaged.csv:\n"]
            parts.append(_markdown(records))
    legend = _LEGEND
    if tiers[0].is_unseen:
        legend += _UNSEEN_LEGEND
    if any(standing.packaged for tier in tiers for standing in tier.standings):
        legend += _PACKAGED_LEGEND
    if any(len(tier.standings) > 1 for tier in tiers):
        legend += _COMPARISON_LEGEND
    return "\n".join([*parts, legend])


def latex(tiers: Sequence[Tier], setting: str, subject: str) -> str:
    """The rankings and the comparisons, with only the columns that fit a page."""
    parts = ["% These tables need \\usepackage{booktabs,graphicx}.\n"]
    for tier in tiers:
        rows = [_short_row(tier, standing) for standing in tier.standings]
        parts.append(_latex(rows, _caption(tier, setting)))
        if comparisons := _comparison_rows(tier, subject):
            caption = f"The {tier.name} tier. {' '.join(_COMPARISON_LEGEND.split())}"
            parts.append(_latex(comparisons, caption))
    return "\n".join(parts)


def _caption(tier: Tier, setting: str) -> str:
    zero = "optimum" if tier.is_proven else "best known defence"
    sentences = [
        f"The {tier.name} tier. {setting} Regret is 0 at the {zero} and 1 with no defence.",
        "Best regret is an interquartile mean, with a 95% bootstrap interval over seeds.",
        *(f"{mark.letter}: {mark.title.lower()}." for mark in _marks_in(tier).values()),
    ]
    if any(standing.failed for standing in tier.standings):
        sentences.append("A failed job counts as no defence.")
    return " ".join(sentences)


def _full_row(tier: Tier, standing: Standing) -> _Row:
    summary, marks = standing.summary, _marks_in(tier)
    row: _Row = {
        "Agent": standing.agent,
        "Best regret": _cell(summary.regret, "z.3f"),
        "Final regret": _cell(summary.policy_regret, "z.3f"),
        "Mean regret": f"{standing.mean_regret:z.3f}",
        "Solved": _cell(summary.solved, ".0%"),
    }
    if not tier.is_proven:
        row["Records"] = standing.records
    if not tier.is_unseen:
        row["Steps to optimum"] = _cell(summary.steps_to_optimum, ",.0f")
        marks = {name: _MARKS[name] for name in ("read_graph", "used_threshold")} | marks
    row |= {mark.title: "yes" if standing.has(name) else "no" for name, mark in marks.items()}
    return row | {"Seconds": f"{standing.seconds:.1f}", "Failed": standing.failed}


def _short_row(tier: Tier, standing: Standing) -> _Row:
    row = _full_row(tier, standing) | {"Solved": f"{standing.summary.solved.value:.0%}"}
    titles = ["Agent", "Best regret", "Mean regret", "Solved", "Records", "Seconds"]
    if any(each.failed for each in tier.standings):
        titles.append("Failed")
    if marks := _marks_in(tier):
        row["Marks"] = " ".join(mark.letter for name, mark in marks.items() if standing.has(name))
    return {title: row[title] for title in (*titles, "Marks") if title in row}


def _marks_in(tier: Tier) -> dict[str, _Mark]:
    """The marks that at least one agent has."""
    return {
        name: mark
        for name, mark in _MARKS.items()
        if any(standing.has(name) for standing in tier.standings)
    }


def _comparison_rows(tier: Tier, subject: str) -> list[_Row]:
    """`subject` against each other agent. If it did not play this tier, the best one stands in."""
    first = next((each for each in tier.standings if each.agent == subject), tier.standings[0])
    rows: list[_Row] = []
    for second in tier.standings:
        if second is not first:
            comparison = compare(first.table, second.table)
            rows.append(
                {
                    f"{first.agent} minus": second.agent,
                    "Difference": _cell(comparison.difference, "z.3f"),
                    "p": None if comparison.p_value is None else f"{comparison.p_value:.2g}",
                    "Wins": comparison.wins,
                    "Ties": comparison.ties,
                    "Losses": comparison.losses,
                }
            )
    return rows


def _record_rows(tier: Tier) -> list[_Row]:
    """Each agent's best record on each problem."""
    rows: list[_Row] = []
    for index, problem in enumerate(tier.problems):
        for standing in tier.standings:
            best = min(standing.table[index], key=lambda score: score.success_rate)
            if best.is_record:
                rows.append(
                    {
                        "Problem": problem.name,
                        "Agent": standing.agent,
                        "Success rate": f"{best.success_rate:.6g}",
                        "Best known": f"{problem.optimal_success_rate:.6g}",
                        "Lower bound": problem.lower_bound and f"{problem.lower_bound:.6g}",
                    }
                )
    return rows


def _cell(estimate: Estimate, style: str) -> str:
    value, low, high = (None if figure is None else format(figure, style) for figure in estimate)
    return str(value) if low == high else f"{value} ({low} to {high})"


def _markdown(rows: list[_Row]) -> str:
    return markdown_table(list(rows[0]), [list(row.values()) for row in rows])


def _latex(rows: list[_Row], caption: str) -> str:
    return latex_table(list(rows[0]), [list(row.values()) for row in rows], caption)
