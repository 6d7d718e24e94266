"""A benchmark's results, grouped by tier and by agent, and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adrl_agents.bench.jobs import JobResult
from adrl_agents.scoring.evaluation import Score
from adrl_agents.scoring.summary import Summary, summarize
from adrl_envs.suites.problems import Problem


@dataclass(frozen=True)
class Standing:
    """One agent's row in one tier of the leaderboard."""

    agent: str
    table: list[list[Score]]
    """A row for each problem, and in it a score for each seed."""
    summary: Summary
    failed: int
    packaged: bool
    """Whether any of its results came with adrl, and so was not run here."""

    @cached_property
    def scores(self) -> list[Score]:
        return [score for row in self.table for score in row]

    @property
    def mean_regret(self) -> float:
        return float(np.mean([score.regret for score in self.scores]))

    @property
    def seconds(self) -> float:
        return float(np.mean([score.seconds for score in self.scores]))

    @property
    def records(self) -> int:
        """On how many problems it beat the best known defence."""
        return sum(any(score.is_record for score in row) for row in self.table)

    def has(self, mark: str) -> bool:
        """Whether the standing, or any of its scores, has the attribute `mark` set."""
        holders = [self] if hasattr(self, mark) else self.scores
        return any(getattr(holder, mark) for holder in holders)


@dataclass(frozen=True)
class Tier:
    """The problems of one tier, and the agents that played them, the best first."""

    name: str
    problems: list[Problem]
    standings: list[Standing]

    @property
    def is_unseen(self) -> bool:
        return self.problems[0].track == "unseen"

    @property
    def is_proven(self) -> bool:
        return all(problem.proven for problem in self.problems)


def ranked_tiers(results: Sequence[JobResult], problems: Sequence[Problem]) -> list[Tier]:
    """Each tier that has results, in the order of `problems`."""
    tier_of = {problem.name: problem.tier for problem in problems}
    grouped: dict[str, dict[str, list[JobResult]]] = {name: {} for name in tier_of.values()}
    for result in results:
        grouped[tier_of[result.job.problem]].setdefault(result.job.agent, []).append(result)
    tiers = []
    for name, by_agent in grouped.items():
        own_problems = [problem for problem in problems if problem.tier == name]
        standings = [_standing(own, own_problems) for own in by_agent.values()]
        if standings:
            tiers.append(Tier(name, own_problems, sorted(standings, key=_rank)))
    return tiers


def _standing(results: list[JobResult], problems: list[Problem]) -> Standing:
    """`results` holds one for every problem and seed."""
    by_job = {(result.job.problem, result.job.seed): result for result in results}
    seeds = sorted({seed for _, seed in by_job})
    table = [[by_job[each.name, seed].score_on(each) for seed in seeds] for each in problems]
    return Standing(
        agent=results[0].job.agent,
        table=table,
        summary=summarize(table, one_training=problems[0].track == "unseen"),
        failed=sum(result.score is None for result in results),
        packaged=any(result.packaged for result in results),
    )


def _rank(standing: Standing) -> tuple[float, ...]:
    """The sort key: lowest regret, then most solved, then fewest steps, then lowest mean."""
    summary = standing.summary
    return (
        summary.regret.value,
        -summary.solved.value,
        summary.steps_to_optimum.value,
        standing.mean_regret,
    )
