"""A benchmark's jobs, their results, and the folder that stores the results."""

import gzip
import hashlib
import math
import re
import zlib
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from adrl.errors import InputError
from adrl.formats.files import (
    check_version,
    decode,
    naming,
    parse_json,
    shape_fault,
    to_json,
    write_text,
)
from adrl_agents.bench.revisions import digests_of
from adrl_agents.scoring.evaluation import Score
from adrl_envs.suites.problems import Problem

FORMAT_VERSION = 1
OWN_VERSION = 0
"""The suite version of a user's own graph, which is in no suite."""
RUN_AGAIN = "Delete it, and run its benchmark again."

_Stored = TypeVar("_Stored")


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
    track: str | None = None
    """Given only for a user's own graph. A suite's problem belongs to one track."""

    @classmethod
    def on(cls, problem: Problem, agent: str, revision: str, steps: int, seed: int) -> Self:
        return cls(
            agent=agent,
            revision=revision,
            suite_version=problem.version,
            problem=problem.name,
            fingerprint=problem.fingerprint,
            steps=steps,
            seed=seed,
            track=problem.track if problem.version == OWN_VERSION else None,
        )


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
    """Whether it came with adrl, and so was run and timed on another machine."""

    @property
    def is_outdated(self) -> bool:
        """Whether a module that the job imported has changed since."""
        return digests_of(self.modules, Path.cwd()) != self.modules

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
            proven=problem.proven,
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        return read_versioned(path, cls, "a job's result", RUN_AGAIN)


class Store:
    """The results of a benchmark, in the `runs` subfolder of `folder`.

    Each result has a file that is named after its job, so a job with other settings never
    overwrites it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._runs = folder, folder / "runs"

    def create(self) -> None:
        with naming(self.folder):
            self._runs.mkdir(parents=True, exist_ok=True)

    def paths(self) -> list[Path]:
        """Every result's file, from the oldest to the newest."""
        with naming(self._runs):
            return sorted(self._runs.glob("*.json"), key=lambda p: (p.lstat().st_mtime_ns, p))

    def read(self, path: Path) -> JobResult:
        result = JobResult.read(path)
        if self.path(result.job).name != path.name:
            raise InputError(f"{path}: this holds another job's result. {RUN_AGAIN}")
        return result

    def finished(self, job: Job) -> JobResult | None:
        """The job's stored result. None if the job has yet to run, failed or is outdated."""
        if not self.path(job).exists():
            return None
        result = self.read(self.path(job))
        return result if result.score and not result.is_outdated else None

    def keep(self, result: JobResult) -> None:
        write_text(self.path(result.job), to_json(versioned(result)))

    def set_aside(self, job: Job) -> Path:
        """Rename the job's file, so that a new result does not overwrite it. Return its path."""
        path = self.path(job)
        with naming(path):
            return path.replace(path.with_suffix(".rejected"))

    def path(self, job: Job) -> Path:
        agent, problem = (re.sub(r"[^A-Za-z0-9]+", "-", name) for name in (job.agent, job.problem))
        given = {name: value for name, value in vars(job).items() if value is not None}
        digest = hashlib.sha256(msgspec.json.encode(given)).hexdigest()[:12]
        return self._runs / f"{agent[:40]}_{problem[-40:]}_seed-{job.seed}_{digest}.json"


def same_rate(first: float, second: float) -> bool:
    """Whether two success rates agree, but for the last digits, which differ between machines."""
    return math.isclose(first, second, rel_tol=1e-7)


def versioned(record: object) -> dict[str, Any]:
    """A dataclass as the plain data of a file."""
    return {"format_version": FORMAT_VERSION, **msgspec.to_builtins(record)}


def read_versioned(path: Path, kind: type[_Stored], name: str, remedy: str) -> _Stored:
    """Read what `versioned` gave, from JSON or gzipped JSON. An error calls the content `name`."""
    with naming(path):
        data = path.read_bytes()
        try:
            stored = parse_json(decode(gzip.decompress(data) if path.suffix == ".gz" else data))
        except (InputError, EOFError, gzip.BadGzipFile, zlib.error) as error:
            fault = str(error).partition(". ")[0].rstrip(".")  # Its own remedy does not fit here.
            raise InputError(f"it is damaged: {fault}. {remedy}") from None
        if isinstance(stored, dict):
            check_version(stored.get("format_version"), FORMAT_VERSION)
        try:
            record = msgspec.convert(stored, kind)
            msgspec.json.encode(record)  # It refuses half of a surrogate pair, which is no text.
            return record
        except msgspec.ValidationError as error:
            raise InputError(f"this is not {name} ({shape_fault(error)}). {remedy}") from None
        except UnicodeError:
            raise InputError(f"this is not {name} (it holds damaged text). {remedy}") from None
