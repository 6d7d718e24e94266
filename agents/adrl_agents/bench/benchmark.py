"""Running a benchmark: every agent on every problem with every seed."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing

from tqdm import tqdm

from adrl.errors import InputError
from adrl.formats.files import naming
from adrl.text import printable
from adrl_agents.bench.checking import checked
from adrl_agents.bench.entrants import Entrant
from adrl_agents.bench.jobs import RUN_AGAIN, Job, JobResult, Store
from adrl_agents.bench.own_graphs import OwnProblem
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
    say: Callable[[str], None],
) -> list[JobResult]:
    """Return a result for every job, ordered by entrant, then by problem, then by seed.

    A job that has a sound score in `store` is not run again. Each new result is stored as it
    arrives.
    """
    store.create()
    results: dict[Job, JobResult | None] = {}
    track = problems[0].track
    # The jobs left to run, in groups that share one training.
    groups: dict[tuple[str, int, str | None], dict[Job, Problem]] = defaultdict(dict)
    for entrant, problem, seed in itertools.product(entrants, problems, range(seeds)):
        job = Job.on(problem, entrant.name, entrant.revision, steps, seed)
        results[job] = _stored_result(store, job, problem, say)
        if results[job] is None:
            groups[entrant.name, seed, None if track == "unseen" else problem.name][job] = problem
    by_name = {entrant.name: entrant for entrant in entrants}
    requests = [
        Request(
            jobs=tuple(jobs),
            track=track,
            adrl_revision=adrl_revision(),
            sources=by_name[name].sources if scheduler else None,
            installed=by_name[name].installed,
            run_policy=by_name[name].run_policy,
            own_problems=tuple(each for each in jobs.values() if isinstance(each, OwnProblem)),
        )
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


def _stored_result(
    store: Store, job: Job, problem: Problem, say: Callable[[str], None]
) -> JobResult | None:
    """The job's result, if it need not run. A file that fails its check is named and set aside."""
    try:
        result = store.finished(job)
        with naming(store.path(job)):
            return result and checked(result, problem)
    except InputError as error:
        fault = str(error).removesuffix(f" {RUN_AGAIN}")
        say(f"Left out {fault} It is now {store.set_aside(job).name}, and its job runs again.")
        return None
