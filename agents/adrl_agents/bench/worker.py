"""The child process in which agents run. It reads requests and writes results as JSON lines."""

import os
import queue
import random
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from adrl.errors import OUT_OF_MEMORY, InputError, lacks_memory
from adrl_agents.bench.entrants import agent_playing, installed_package, load_agent
from adrl_agents.bench.importing import imports_from
from adrl_agents.bench.jobs import Job, JobResult
from adrl_agents.bench.own_graphs import OwnProblem
from adrl_agents.bench.revisions import adrl_revision, digests, python_digest
from adrl_agents.defending.policy import parse_policy
from adrl_agents.scoring.evaluation import Score, score_on_problem
from adrl_agents.scoring.unseen import score_on_unseen_graphs
from adrl_envs import Problem, suite


@dataclass(frozen=True, kw_only=True)
class Request:
    """The jobs that one training serves, with the code that they need.

    On the track "single" that is one job. On "unseen" it is a job for each test graph.
    """

    jobs: tuple[Job, ...]
    track: str
    adrl_revision: str
    sources: dict[str, bytes] | None
    """The agent's modules, or None to import them from the working folder."""
    installed: str | None = None
    """The digest that the agent's installed package must have."""
    run_policy: str | None = None
    """The policy to play, if the agent is a run folder."""
    own_problems: tuple[OwnProblem, ...] = ()
    """The jobs' problems, if they are in no suite."""

    def failed(self, error: str) -> list[JobResult]:
        return [JobResult(job=job, error=error) for job in self.jobs]


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    # Keep the parent's pipes away from the agent: its stdin is empty, and its stdout is stderr.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in incoming:
            if line.endswith(b"\n"):  # A parent killed as it writes leaves part of a line.
                lines.put(line)
        os._exit(0)  # The parent is done or dead, so even a job in progress ends here.

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):  # Writing a reply fails if the parent has just died.
        while True:
            results = _run(msgspec.json.decode(lines.get(), type=Request))
            replies.write(msgspec.json.encode(results) + b"\n")
            replies.flush()
    os._exit(0)


def _run(request: Request) -> list[JobResult]:
    try:
        if request.adrl_revision != adrl_revision():
            raise InputError(
                "This worker's adrl differs from the one that started the benchmark. "
                "Install the same adrl on it, and do not edit adrl while a benchmark runs."
            )
        with _folder_of(request.sources) as folder, imports_from(folder) as sources:
            scores = _scores(request)
            package = installed_package(request.jobs[0].agent, request.track, sources)
            if package and request.installed not in (None, python_digest(package)):
                raise InputError(
                    "The agent's installed package differs from the one that started the "
                    "benchmark. Install the same one on every worker, and run the command again."
                )
    except (Exception, SystemExit) as error:
        report = traceback.format_exc()
        if lacks_memory(error):
            report = "".join([*traceback.format_tb(error.__traceback__), OUT_OF_MEMORY])
        return request.failed(report.encode(errors="replace").decode())
    pairs = zip(request.jobs, scores, strict=True)
    return [JobResult(job=job, score=score, modules=digests(sources)) for job, score in pairs]


def _scores(request: Request) -> list[Score]:
    first = request.jobs[0]
    problems: Sequence[Problem] = request.own_problems
    if not problems:
        known = {each.name: each for each in suite(None, first.suite_version, request.track)}
        problems = [known[job.problem] for job in request.jobs]
    _seed_globally(first.seed)  # The agent's module may draw numbers as it is imported.
    if request.run_policy is None:
        agent = load_agent(first.agent, request.track)
    else:
        agent = agent_playing(parse_policy(request.run_policy), request.track)
    _seed_globally(first.seed)
    if request.track == "unseen":
        return score_on_unseen_graphs(agent, problems, first.steps, first.seed)
    (problem,) = problems
    return [score_on_problem(agent, problem, first.steps, first.seed, {})]


@contextmanager
def _folder_of(sources: dict[str, bytes] | None) -> Iterator[Path]:
    """The folder to import the agent from: a temporary copy of `sources`, or the working folder."""
    if sources is None:
        yield Path.cwd()
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, source in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(source)
        yield Path(folder)


def _seed_globally(seed: int) -> None:
    """Seed the global generators, so that a job repeats even if its agent ignores the seed."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


if __name__ == "__main__":
    _serve()
