"""One run of a benchmark, and the folder that keeps finished ones."""

import hashlib
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Self

import msgspec

from adrl.errors import InputError
from adrl.formats.files import check_version, decode, naming, parse_json, to_json, write_text
from adrl_agents.scoring.evaluation import Score
from adrl_envs.suites.problems import Problem

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that decides a run's score."""

    agent: str
    revision: str
    suite_version: int
    problem: str
    fingerprint: str
    steps: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Run:
    """A job with its score, or with the error that ended it."""

    job: Job
    score: Score | None = None
    error: str | None = None
    adrl_version: str = version("adrl")

    @property
    def cause(self) -> str | None:
        """The exception's type and the first line of its message."""
        if not self.error:
            return None
        lines = self.error.rpartition("Traceback (most recent call last):\n")[2].splitlines()
        return next((line for line in lines if line[:1].strip()), self.error.strip())

    def score_on(self, problem: Problem) -> Score:
        """A failed run counts as no defence, so that crashing never improves a rank."""
        return self.score or Score(
            undefended_success_rate=problem.undefended_success_rate,
            optimal_success_rate=problem.optimal_success_rate,
            policy_success_rate=None,
            improvements=(),
            allowed_steps=self.job.steps,
            env_steps=0,
            seconds=0.0,
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        with naming(path):
            try:
                stored = parse_json(decode(path.read_bytes()))
                if isinstance(stored, dict):
                    check_version(stored.get("format_version"), FORMAT_VERSION)
                return msgspec.convert(stored, cls)
            except msgspec.ValidationError as error:
                raise InputError(
                    f"this is not a run ({error}). Delete it to run it again."
                ) from None


class Store:
    """A file for each run, named after its job, so that other settings never overwrite it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "runs"
        with naming(folder):
            self._folder.mkdir(parents=True, exist_ok=True)

    def finished(self, job: Job) -> Run | None:
        """The job's run, unless it failed: that one is tried again."""
        path = self.path(job)
        if not path.exists():
            return None
        run = Run.read(path)
        if run.job != job:
            raise InputError(f"{path}: this holds another job's run. Delete it to run it again.")
        return run if run.score else None

    def keep(self, run: Run) -> None:
        stored = {"format_version": FORMAT_VERSION, **msgspec.to_builtins(run)}
        write_text(self.path(run.job), to_json(stored))

    def path(self, job: Job) -> Path:
        agent = re.sub(r"[^A-Za-z0-9]+", "-", job.agent)[:40]
        digest = hashlib.sha256(msgspec.json.encode(job)).hexdigest()[:12]
        return self._folder / f"{agent}_{job.problem}_seed-{job.seed}_{digest}.json"
