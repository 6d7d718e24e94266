"""Agents by problems by seeds, resumed from what the store already holds."""

import itertools
from collections.abc import Sequence
from contextlib import closing

from tqdm import tqdm

from adrl.text import printable
from adrl_agents.bench.entrants import Entrant
from adrl_agents.bench.jobs import Job, Run, Store
from adrl_agents.bench.processes import run_locally, run_on_cluster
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
) -> list[Run]:
    """A run for every job, in the order of the arguments. Each is stored as soon as it ends."""
    runs: dict[Job, Run | None] = {}
    requests = []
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
        runs[job] = store.finished(job)
        if runs[job] is None:
            requests.append(Request(job, entrant.sources if scheduler else None))

    ended = run_on_cluster(requests, scheduler) if scheduler else run_locally(requests, workers)
    with (
        closing(ended),
        tqdm(total=len(runs), initial=len(runs) - len(requests), unit="run") as bar,
    ):
        for run in ended:
            store.keep(run)
            runs[run.job] = run
            bar.set_postfix_str(printable(run.job.agent), refresh=False)
            bar.update()
    return list(filter(None, runs.values()))
