"""Choosing what a leaderboard shows: this run's agents, the folder's others and the baselines."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from adrl.generators.problems import Problem, problems_of
from adrl_agents.bench.checking import Checker
from adrl_agents.bench.entrants import BASELINES
from adrl_agents.bench.jobs import OWN_VERSION, Job, JobResult, Store
from adrl_agents.bench.packaged import PackagedResults


@dataclass
class Gathering:
    """The results of one leaderboard, which all have the same suite, track, steps and seeds."""

    steps: int
    seeds: int
    tiers: dict[str, list[Problem]]
    rows: dict[str, dict[str, list[JobResult]]]
    """For each tier and agent, a result for every problem and seed, in that order."""
    notes: list[str] = field(default_factory=list)
    """What a reader of the leaderboard must know."""
    warnings: list[str] = field(default_factory=list)
    """Which files are left out, and what to do about them."""

    @classmethod
    def of(cls, results: Sequence[JobResult], problems: Sequence[Problem]) -> "Gathering":
        """Start from what `run_benchmark` returned."""
        tier_of = {problem.name: problem.tier for problem in problems}
        rows: dict[str, dict[str, list[JobResult]]] = {}
        for result in results:
            tier = rows.setdefault(tier_of[result.job.problem], {})
            tier.setdefault(result.job.agent, []).append(result)
        seeds = len({result.job.seed for result in results})
        return cls(results[0].job.steps, seeds, _by_tier(problems), rows)

    @property
    def problems(self) -> list[Problem]:
        return [problem for tier in self.rows for problem in self.tiers[tier]]

    @property
    def results(self) -> list[JobResult]:
        """Ordered by agent, then by problem, then by seed."""
        agents = dict.fromkeys(agent for tier in self.rows.values() for agent in tier)
        tiers = self.rows.values()
        return [result for agent in agents for tier in tiers for result in tier.get(agent, ())]

    def add_stored(self, store: Store) -> None:
        """Add each agent that has finished a tier in `store`, as its latest code played it."""
        first, shown = self.problems[0], self.results
        if first.version != OWN_VERSION:
            whole_track = [each for each in problems_of(first.version) if each.track == first.track]
            self.tiers = _by_tier(whole_track) | self.tiers
        checker, used = Checker(store), {store.path(result.job) for result in shown}
        by_row: dict[tuple[str, str], list[JobResult]] = defaultdict(list)
        latest: dict[str, str] = {}
        left_out: dict[str, list[Job]] = defaultdict(list)
        for result, problem in checker.sound_results([p for p in store.paths() if p not in used]):
            job = result.job
            if reason := self._mismatch(job, problem):
                left_out[reason].append(job)
            elif job.seed < self.seeds:
                by_row[problem.tier, job.agent].append(result)
                latest[job.agent] = job.revision
        latest |= {result.job.agent: result.job.revision for result in shown}
        for (tier, agent), stored in by_row.items():
            if agent in self.rows.get(tier, {}):
                continue
            by_job = {result.job: result for result in stored}
            wanted = [
                Job.on(problem, agent, latest[agent], self.steps, seed)
                for problem in self.tiers[tier]
                for seed in range(self.seeds)
            ]
            found = [by_job[job] for job in wanted if job in by_job]
            of_this_run = [result for result in shown if result.job.agent == agent]
            if len(found) == len(wanted) and _ran_the_same_code([*found, *of_this_run]):
                self.rows.setdefault(tier, {})[agent] = found
            else:
                reason = (
                    f"{agent} has not finished the tier {tier} with {self.seeds} seeds and the "
                    "latest version of its code. Name it and that tier, to run the rest."
                )
                left_out[reason] += by_job
        self.warnings += [f"Left out {fault}" for fault in checker.faults]
        for reason, jobs in left_out.items():
            more = f" and {len(jobs) - 1} more" if len(jobs) > 1 else ""
            self.warnings.append(f"Left out {store.path(jobs[0])}{more}: {reason}")

    def add_packaged(self) -> None:
        """Add each baseline that is not there yet and has packaged results, and name the rest."""
        first = self.problems[0]
        if first.version == OWN_VERSION:
            return
        missing = defaultdict(list)
        for agent in BASELINES[first.track]:
            packaged = PackagedResults(first.track, agent)
            for tier, rows in self.rows.items():
                if agent in rows:
                    continue
                if results := packaged.fitting(self.tiers[tier], self.steps, self.seeds):
                    rows[agent] = results
                else:
                    missing[tier].append(agent)
        tiers_by_agents = defaultdict(list)
        for tier, agents in missing.items():
            tiers_by_agents[", ".join(agents)].append(tier)
        self.notes += [
            f"On {', '.join(tiers)}, these baselines have no packaged result for these steps and "
            f"seeds: {agents}. Name one to run it."
            for agents, tiers in tiers_by_agents.items()
        ]

    def _mismatch(self, job: Job, problem: Problem) -> str | None:
        """Why a sound result does not belong on this leaderboard, or None if it does."""
        ours, track = self.problems[0], job.track or problem.track
        if (problem.version, track) != (ours.version, ours.track):
            suite = "--graphs"
            if problem.version != OWN_VERSION:
                suite = f"--suite-version {problem.version}"
            reason, options = "from another suite or track", f"{suite} --track {track}"
        elif job.steps != self.steps:
            reason, options = "with another allowance of steps", f"--steps {job.steps}"
        elif job.track and not any(
            (own.name, own.fingerprint) == (job.problem, job.fingerprint) for own in self.problems
        ):
            reason, options = "on other graphs", "those graphs"
        else:
            return None
        return f"results {reason}. To rank them, run with {options}, or give each its own --out."


def _by_tier(problems: Iterable[Problem]) -> dict[str, list[Problem]]:
    tiers: dict[str, list[Problem]] = {}
    for problem in problems:
        tiers.setdefault(problem.tier, []).append(problem)
    return tiers


def _ran_the_same_code(results: Iterable[JobResult]) -> bool:
    """Whether no module was edited between one of these jobs and another."""
    modules = {pair for result in results for pair in result.modules.items()}
    return len(modules) == len(dict(modules))
