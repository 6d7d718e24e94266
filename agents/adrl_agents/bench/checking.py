"""Checking a stored result again, by playing the attacker against the edges that it blocks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from adrl.errors import InputError
from adrl.formats.files import naming
from adrl.game.attacker import best_attack
from adrl.game.instance import Instance
from adrl.generators.problems import VERSIONS, Problem, problems_of
from adrl_agents.bench.jobs import OWN_VERSION, RUN_AGAIN, Job, JobResult, Store, same_rate
from adrl_agents.bench.own_graphs import stored_problem
from adrl_agents.scoring.evaluation import Score


class Checker:
    """Checks the results in one store, of whichever suite or graph they are."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._known: dict[tuple[int, str], Problem] = {
            (version, problem.name): problem
            for version in VERSIONS
            for problem in problems_of(version)
        }
        self._own: dict[str, Problem] = {}
        self.faults: list[str] = []
        """For each file that failed, its name, its fault and what to do."""

    def sound_results(self, paths: list[Path]) -> Iterator[tuple[JobResult, Problem]]:
        """The results that pass, each with its problem. The other files go to `faults`."""
        for path in paths:
            try:
                result = self._store.read(path)
                with naming(path):
                    problem = self._problem_of(result.job)
                    result = checked(result, problem)
            except InputError as error:
                self.faults.append(str(error))
            else:
                yield result, problem

    def _problem_of(self, job: Job) -> Problem:
        if job.suite_version == OWN_VERSION:
            if job.fingerprint not in self._own:
                self._own[job.fingerprint] = stored_problem(self._store.folder, job.fingerprint)
            return self._own[job.fingerprint]
        if (job.suite_version, job.problem) not in self._known:
            raise InputError(
                f"it is from another suite: this adrl has no problem {job.problem!r} in version "
                f"{job.suite_version}. Upgrade adrl, or move the file to another folder."
            )
        return self._known[job.suite_version, job.problem]


def checked(result: JobResult, problem: Problem) -> JobResult:
    """Return the result if it holds on `problem`, and otherwise raise `InputError`."""
    if result.job.fingerprint != problem.fingerprint:
        raise InputError(f"it is from another suite, with another {problem.name}. {RUN_AGAIN}")
    if result.score is None:
        return result
    score = result.score
    if problem.version == OWN_VERSION:  # A longer proof may since have given a better reference.
        reference = problem.optimal_success_rate
        score = replace(score, optimal_success_rate=reference, proven=problem.proven)
    if fault := next(_faults(score, result.job, problem), None):
        raise InputError(f"{fault}. {RUN_AGAIN}")
    return replace(result, score=score)


def _faults(score: Score, job: Job, problem: Problem) -> Iterator[str]:
    """What is wrong with the score. Each check relies on those before it."""
    if not (
        same_rate(score.undefended_success_rate, problem.undefended_success_rate)
        and same_rate(score.optimal_success_rate, problem.optimal_success_rate)
        and score.proven == problem.proven
    ):
        yield f"its regret is not on the scale of {problem.name}"
    if max(score.env_steps, score.allowed_steps) > job.steps:
        taken = max(score.env_steps, score.allowed_steps)
        yield f"it is over budget, with {taken:,} steps where its job has {job.steps:,}"
    counts = [0, *(steps for steps, _ in score.improvements), score.env_steps, score.allowed_steps]
    rates = [problem.undefended_success_rate, *(rate for _, rate in score.improvements)]
    if score.allowed_steps != job.steps or counts != sorted(counts):
        yield "its counts of steps contradict each other"
    if not all(map(_at_least, rates, rates[1:])):
        yield "its best defence gets worse as it trains"
    if not 0 <= score.seconds < math.inf:
        yield f"it took {score.seconds} seconds"
    final = score.policy_success_rate
    if final is not None and not _at_least(final, score.success_rate):
        yield "its final policy beats its best defence"
    if score.timeline and not same_rate(score.timeline[-1][1], score.success_rate):
        yield "its timeline does not end at its best defence"

    if score.blocked is None:  # Such a result can be held only to what any defence can reach.
        bound = problem.optimal_success_rate if problem.lower_bound is None else problem.lower_bound
        if score.is_record or score.policy_blocked or not _at_least(score.success_rate, bound):
            yield f"it claims a success rate of {score.success_rate:.6g}, and shows no defence"
        return
    yield from _defence_faults("best defence", score.blocked, score.success_rate, problem.instance)
    if (final is None) != (score.policy_blocked is None):
        yield "it holds only one of its final policy's edges and success rate"
    if final is not None and score.policy_blocked is not None:
        yield from _defence_faults("final policy", score.policy_blocked, final, problem.instance)


def _defence_faults(
    name: str, edges: tuple[int, ...], claimed: float, instance: Instance
) -> Iterator[str]:
    for edge in edges:
        if edge not in range(len(instance.tails)) or not instance.blockable[edge]:
            yield f"its {name} blocks edge {edge}, which is not a blockable edge of the graph"
    blocking = np.zeros(len(instance.tails))
    blocking[list(edges)] = 1
    if (spent := int(instance.costs @ blocking)) > instance.budget:
        yield f"its {name} is over budget, with {spent} blocks where {instance.budget} are allowed"
    if not same_rate(claimed, actual := best_attack(instance, blocking).success_rate):
        yield f"its {name} leaves a success rate of {actual:.8g}, not the stated {claimed:.8g}"


def _at_least(first: float, second: float) -> bool:
    return first >= second or same_rate(first, second)
