"""A benchmark's jobs, their results, and the folder that stores the results."""

import hashlib
import re
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Self

import msgspec

from adrl.errors import InputError
from adrl.formats.files import check_version, decode, naming, parse_json, to_json, write_text
from adrl_agents.bench.revisions import digests_of
from adrl_agents.scoring.evaluation import Score
from adrl_envs.suites.problems import Problem

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Job:
    """One agent on one problem with one seed. The fields hold all that decides its score."""

    agent: str
    revision: str
    suite_version: int
    problem: str
    fingerprint: str
    steps: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class JobResult:
    """A job with its score, or with the error that ended it."""

    job: Job
    score: Score | None = None
    error: str | None = None
    adrl_version: str = version("adrl")
    modules: dict[str, str] = field(default_factory=dict)
    """A digest of each module that the job imported from the working folder, even as it ran."""
    packaged: bool = False
    """Whether the result came with adrl, and so was not run here."""

    @property
    def cause(self) -> str | None:
        """The error's type and the first line of its message, or None if there was no error."""
        if not self.error:
            return None
        _, _, last_traceback = self.error.rpartition("Traceback (most recent call last):\n")
        for line in last_traceback.splitlines():
            if line and not line[0].isspace():  # The frames above the exception are indented.
                return line
        return self.error.strip()

    def score_on(self, problem: Problem) -> Score:
        """The job's score. A failed job scores as no defence, so a crash never improves a rank."""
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
                    f"this is not a job's result ({error}). Delete it to run the job again."
                ) from None


class Store:
    """The results of a benchmark, in the `runs` subfolder of `folder`.

    Each result has a file that is named after its job, so a job with other settings never
    overwrites it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "runs"
        with naming(folder):
            self._folder.mkdir(parents=True, exist_ok=True)

    def finished(self, job: Job) -> JobResult | None:
        """The job's stored result. None if the job has yet to run, or must run again.

        It must run again if it failed, or if a module that it imported has changed since.
        """
        path = self.path(job)
        if not path.exists():
            return None
        result = JobResult.read(path)
        if result.job != job:
            raise InputError(
                f"{path}: this holds another job's result. Delete it to run the job again."
            )
        modules = digests_of((Path.cwd() / name for name in result.modules), Path.cwd())
        return result if result.score and modules == result.modules else None

    def keep(self, result: JobResult) -> None:
        stored = {"format_version": FORMAT_VERSION, **msgspec.to_builtins(result)}
        write_text(self.path(result.job), to_json(stored))

    def path(self, job: Job) -> Path:
        agent = re.sub(r"[^A-Za-z0-9]+", "-", job.agent)[:40]
        digest = hashlib.sha256(msgspec.json.encode(job)).hexdigest()[:12]
        return self._folder / f"{agent}_{job.problem}_seed-{job.seed}_{digest}.json"
