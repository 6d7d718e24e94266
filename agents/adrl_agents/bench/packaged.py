"""The baselines' results that ship with adrl, in one compressed file for each track and agent."""

import gzip
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from adrl.formats.files import atomic_write
from adrl.generators.problems import Problem
from adrl_agents.bench.checking import Checker
from adrl_agents.bench.entrants import BASELINES
from adrl_agents.bench.jobs import OWN_VERSION, Job, JobResult, Store, read_versioned, versioned

FOLDER = Path(__file__).with_name("results")

_Key = tuple[str, str, int, int]


@dataclass(frozen=True)
class _File:
    results: list[JobResult]


class PackagedResults:
    """One baseline's results on one track. They serve every suite that holds their problems."""

    def __init__(self, track: str, agent: str) -> None:
        self.path = FOLDER / track / f"{agent}.json.gz"
        self.results: dict[_Key, JobResult] = {}
        if self.path.exists():
            stored = read_versioned(self.path, _File, "a list of results", "Install adrl again.")
            self.results = {_key(result.job): result for result in stored.results}

    def fitting(self, problems: list[Problem], steps: int, seeds: int) -> list[JobResult] | None:
        """A result for each problem and seed, or None if any is missing.

        Results with another allowance fit too, if the baseline took no step for any of them.
        """
        for allowance in dict.fromkeys([steps, *(key[2] for key in self.results)]):
            wanted = [
                (problem, self.results.get((problem.name, problem.fingerprint, allowance, seed)))
                for problem in problems
                for seed in range(seeds)
            ]
            fits = [
                replace(
                    result,
                    job=replace(result.job, suite_version=problem.version, steps=steps),
                    score=replace(result.score, allowed_steps=steps),
                    packaged=True,
                )
                for problem, result in wanted
                if result and result.score and (allowance == steps or not result.score.env_steps)
            ]
            if len(fits) == len(wanted):
                return fits
        return None

    def add(self, results: Iterable[JobResult]) -> None:
        """Write these results into the file, in place of any that it has for the same jobs."""
        self.results |= {_key(result.job): result for result in results}
        stored = versioned(_File([self.results[key] for key in sorted(self.results)]))
        text = json.dumps(stored, separators=(",", ":"))
        with atomic_write(self.path) as stream:
            stream.write(gzip.compress(text.encode(), mtime=0))


def merge(store: Store) -> list[str]:
    """Check a folder's results, and add the baselines' to the package. Return what was done."""
    checker, skipped = Checker(store), Counter[str]()
    by_file: dict[tuple[str, str], list[JobResult]] = defaultdict(list)
    for result, problem in checker.sound_results(store.paths()):  # So a job's newest result wins.
        if problem.version == OWN_VERSION or result.job.agent not in BASELINES[problem.track]:
            skipped["are not a baseline's on a suite"] += 1
        elif result.score is None or result.score.blocked is None:
            skipped["failed, or record no edges"] += 1
        else:
            by_file[problem.track, result.job.agent].append(result)
    report = []
    for (track, agent), results in by_file.items():
        PackagedResults(track, agent).add(results)
        report.append(f"Merged {len(results)} results of {agent} on the track {track}.")
    report += [f"Left out {count} results that {reason}." for reason, count in skipped.items()]
    return report + [f"Left out {fault}" for fault in checker.faults]


def _key(job: Job) -> _Key:
    return job.problem, job.fingerprint, job.steps, job.seed
