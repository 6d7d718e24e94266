"""The child process in which agents run. It reads requests and writes results as JSON lines."""

import os
import queue
import random
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from adrl.errors import InputError
from adrl_agents.bench.entrants import imports_from, load_agent
from adrl_agents.bench.jobs import Job, JobResult
from adrl_agents.scoring.evaluation import evaluate
from adrl_envs import suite


@dataclass(frozen=True)
class Request:
    """A job to run, with the code that it needs."""

    job: Job
    sources: dict[str, bytes] | None
    """The agent's modules, or None to import them from the working folder."""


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
            result = _run_job(msgspec.json.decode(lines.get(), type=Request))
            replies.write(msgspec.json.encode(result) + b"\n")
            replies.flush()
    os._exit(0)


def _run_job(request: Request) -> JobResult:
    job = request.job
    try:
        problems = {problem.name: problem for problem in suite(version=job.suite_version)}
        if problems[job.problem].fingerprint != job.fingerprint:
            raise InputError(
                f"This worker builds a different {job.problem}. Install the same adrl on it."
            )
        with _folder_of(request.sources) as folder, imports_from(folder):
            _seed_globally(job.seed)  # The agent's module may draw numbers as it is imported.
            agent = load_agent(job.agent)
            _seed_globally(job.seed)
            score = evaluate(agent, problems[job.problem].instance, steps=job.steps, seed=job.seed)
    except (Exception, SystemExit):
        return JobResult(job=job, error=traceback.format_exc().encode(errors="replace").decode())
    return JobResult(job=job, score=score)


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
