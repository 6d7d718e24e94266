"""Running a benchmark: every agent on every problem with every seed."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing

from tqdm import tqdm

from adrl.text import printable
from adrl_agents.bench.entrants import Entrant
from adrl_agents.bench.jobs import Job, JobResult, Store
from adrl_agents.bench.processes import run_locally, run_on_cluster
from adrl_agents.bench.revisions import adrl_revision
from adrl_agents.bench.worker import Request
from adrl_envs.suites.problems import Problem


def run_benchmark(
    entrants: Sequence[Entrant],
    problems: Sequence[Problem],
    store: Store,
    *,
    seeds: int,
    steps: int,
    workers: int,
    scheduler: str | None,
) -> list[JobResult]:
    """Return a result for every job, ordered by entrant, then by problem, then by seed.

    A job that has a score in `store` is not run again. Each new result is stored as it arrives.
    """
    results: dict[Job, JobResult | None] = {}
    track = problems[0].track
    # The jobs left to run, in groups that share one training.
    groups: dict[tuple[str, int, str | None], list[Job]] = defaultdict(list)
    for entrant, problem, seed in itertools.product(entrants, problems, range(seeds)):
        job = Job(
            agent=entrant.name,
            revision=entrant.revision,
            suite_version=problem.version,
            problem=problem.name,
            fingerprint=problem.fingerprint,
            steps=steps,
            seed=seed,
        )
        results[job] = store.finished(job)
        if results[job] is None:
            groups[entrant.name, seed, None if track == "unseen" else problem.name].append(job)
    sources = {entrant.name: entrant.sources if scheduler else None for entrant in entrants}
    requests = [
        Request(jobs=tuple(jobs), track=track, adrl_revision=adrl_revision(), sources=sources[name])
        for (name, _, _), jobs in groups.items()
    ]
    stored = sum(result is not None for result in results.values())

    ended = run_on_cluster(requests, scheduler) if scheduler else run_locally(requests, workers)
    with (
        closing(ended),
        tqdm(total=len(results), initial=stored, unit="job") as bar,
    ):
        for result in ended:
            store.keep(result)
            results[result.job] = result
            bar.set_postfix_str(printable(result.job.agent), refresh=False)
            bar.update()
    return [result for result in results.values() if result is not None]
