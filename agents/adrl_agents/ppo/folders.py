"""Choosing a run's folder, and making sure that only one run writes to it."""

import itertools
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

from adrl.errors import InputError
from adrl.formats.files import naming, write_text
from adrl_agents.defending.policy import POLICY
from adrl_agents.ppo.config import FORMAT_VERSION, TrainConfig, load_config

CHECKPOINT = "checkpoint.pt"
CONFIG = "config.yaml"
INSTANCE = "instance.json"
RESULT = "result.json"

_RUNS = Path("runs")
_LOCK = ".lock"
_RESTORE = "Put the latest checkpoint back, or train in another --out."
_FREE_TO_CHANGE = ("total_steps", "device", "threads")


def new_folder(config: TrainConfig) -> Path:
    """Create a folder under `runs/` that is named after the graph and the time."""
    name = "general" if config.graphs else Path(config.graph).stem
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    with naming(_RUNS):
        _RUNS.mkdir(exist_ok=True)
        for attempt in itertools.count(1):
            folder = _RUNS / (stem if attempt == 1 else f"{stem}-{attempt}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


def latest_folder() -> Path:
    """The folder under `runs/` whose run was started or resumed last."""
    configs = list(_RUNS.glob(f"*/{CONFIG}"))
    if not configs:
        raise InputError(f"There is no run to resume in {_RUNS}. Name its folder with --out.")
    return max(configs, key=lambda config: config.stat().st_mtime_ns).parent


@contextmanager
def claim(folder: Path, config: TrainConfig, resume: bool) -> Iterator[None]:
    """Lock `folder` for this run alone, and record the run's settings there."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, timeout=0)
    with naming(folder):
        if os.fsencode(folder) != str(folder).encode(errors="replace"):
            raise InputError("TensorBoard needs a UTF-8 path. Choose an --out in plain letters.")
        folder.mkdir(parents=True, exist_ok=True)
        # Check before locking, so that no lock file is left in a folder that is refused.
        _check_usable(folder, config, resume)
        try:
            lock.acquire()
        except Timeout:
            raise InputError("another run is using this folder. Choose another --out.") from None
    try:
        with naming(folder):  # Another run may have taken the folder since the first check.
            _check_usable(folder, config, resume)
        for partial in folder.glob(".*.partial"):  # Left by a kill in the middle of a write.
            partial.unlink()
        settings = {"format_version": FORMAT_VERSION, **config.model_dump(mode="json")}
        write_text(folder / CONFIG, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
        yield
    finally:
        lock.release()


def check_not_behind(folder: Path, checkpoint_steps: int) -> None:
    """Refuse a checkpoint that is older than the results that it would overwrite."""
    try:
        steps = int(json.loads((folder / RESULT).read_bytes())["env_steps"])
    except (OSError, ValueError, LookupError, TypeError):  # The checkpoint restores a lost result.
        return
    if steps > checkpoint_steps:
        raise InputError(
            f"{folder}: {CHECKPOINT} is from step {checkpoint_steps:,}, and would overwrite the "
            f"results of step {steps:,}. {_RESTORE}"
        )


def _check_usable(folder: Path, config: TrainConfig, resume: bool) -> None:
    """Refuse the folder unless it is empty, or holds the run that is being resumed."""
    if not (folder / CONFIG).exists():
        if any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError("this folder holds other files. Choose an empty or new --out.")
    elif not resume:
        raise InputError("this folder holds a run. Add --resume to go on, or choose another --out.")
    else:
        trained = [name for name in (POLICY, RESULT) if (folder / name).exists()]
        if trained and not (folder / CHECKPOINT).exists():
            raise InputError(
                f"{CHECKPOINT} is missing, and starting again would overwrite {trained[0]}. "
                f"{_RESTORE}"
            )
        for name, stored in load_config(folder / CONFIG):
            if name not in _FREE_TO_CHANGE and getattr(config, name) != stored:
                raise InputError(
                    f"the run has {name} {stored!r}, not {getattr(config, name)!r}. "
                    f"A resumed run can change only {', '.join(_FREE_TO_CHANGE)}."
                )
