"""A training run, from its settings to its folder."""

import os
import time
from pathlib import Path
from typing import Any

import torch
from tqdm import tqdm

from adrl.errors import InputError
from adrl.formats.files import to_json, write_text
from adrl_agents.networks import find_device
from adrl_agents.ppo import folders
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.folders import CHECKPOINT
from adrl_agents.ppo.learner import torch_threads
from adrl_agents.ppo.log import Log
from adrl_agents.ppo.many_graphs import ManyGraphs
from adrl_agents.ppo.one_graph import OneGraph
from adrl_agents.ppo.policy import read_checkpoint, write_checkpoint
from adrl_agents.ppo.task import Task

RESULT_VERSION = 1
_BAR: dict[str, Any] = {
    "unit": "step",
    "unit_scale": True,
    "bar_format": "{percentage:3.0f}%|{bar}| {n_fmt} steps, {remaining} left{postfix}",
}


def train(
    config: TrainConfig,
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Train PPO, and return what is written to `result.json` in the run's folder.

    The folder is `out`, or a new one under `runs/`. It is brought up to date after every epoch
    and every new best defence, so the run can be stopped at any moment and resumed. A folder that
    holds a run is refused, unless `resume` is set and the run's checkpoint is there.

    >>> from tempfile import TemporaryDirectory
    >>> from adrl_agents import load_config, train
    >>> config = load_config(graph="figure-1", total_steps=60, steps_per_update=60)
    >>> with TemporaryDirectory() as folder:
    ...     result = train(config, folder, progress=False)
    >>> result["success_rate"] == result["optimal_success_rate"]
    True
    """
    device = find_device(config.device)
    folder = None  # A new folder is made only once the graph and the settings have been accepted.
    if out is not None:
        folder = Path(out)
    elif resume:
        folder = folders.latest_folder()
    with torch_threads(config.threads):
        task: Task
        if config.graphs:
            task = ManyGraphs(config, device)
        else:
            task = OneGraph(config, device, folder if resume else None)
        run = _TrainingRun(task, config, device)
        folder = folder or folders.new_folder(config)
        with folders.claim(folder, config, resume):
            if (folder / CHECKPOINT).exists():
                run.restore(folder)
            else:
                task.start(folder)
            return run.train(folder, progress)


class _TrainingRun:
    """The training loop of one run, which keeps the run's folder up to date."""

    def __init__(self, task: Task, config: TrainConfig, device: torch.device) -> None:
        self._task, self._config, self._device = task, config, device
        self._env_steps = 0
        self._seconds = 0.0

    def restore(self, folder: Path) -> None:
        checkpoint = read_checkpoint(folder / CHECKPOINT)
        if checkpoint["actor_shape"] != self._task.learner.actor.shape:
            raise InputError(
                f"{folder / CHECKPOINT}: this checkpoint does not fit the other files in its "
                "folder. Undo any change to those files, or start a new run."
            )
        saved = checkpoint["training"]
        progress = saved["progress"]
        self._env_steps, self._seconds = progress["env_steps"], progress["seconds"]
        folders.check_not_behind(folder, self._env_steps)
        self._task.learner.restore(saved["learner"])
        # Version 1 kept the task's state in the other two parts.
        self._task.restore(saved.get("task", saved["learner"] | progress))

    def train(self, folder: Path, show_progress: bool) -> dict[str, Any]:
        config, task = self._config, self._task
        update_steps = task.steps_per_update
        total = max(1, config.total_steps // update_steps) * update_steps
        result = self._save(folder)
        started = time.monotonic() - self._seconds
        log = Log(folder / "tensorboard", first_step=self._env_steps + 1)
        with tqdm(total=total, initial=self._env_steps, disable=not show_progress, **_BAR) as bar:
            while self._env_steps < total:
                self._env_steps += update_steps
                figures, save_now = task.train_once(self._env_steps)
                figures = {f"train/{name}": value for name, value in figures.items()}
                self._seconds = time.monotonic() - started
                epoch_ended = self._env_steps % config.steps_per_epoch < update_steps
                if save_now or epoch_ended or self._env_steps == total:
                    result = self._save(folder)
                    figures |= task.result_figures(result)
                    bar.set_postfix_str(task.progress_text(result), refresh=False)
                log.add(figures, self._env_steps)
                bar.update(update_steps)
        return result

    def _save(self, folder: Path) -> dict[str, Any]:
        """Write the checkpoint and `result.json`, and return the result."""
        task = self._task
        progress = {"env_steps": self._env_steps, "seconds": self._seconds}
        # The checkpoint goes first, so that it is never behind the result that people read.
        training = {"learner": task.learner.state(), "task": task.state(), "progress": progress}
        write_checkpoint(folder / CHECKPOINT, task.learner.actor, training)
        task.save(folder)
        result = {
            "format_version": RESULT_VERSION,
            **task.result(),
            **progress,
            "device": str(self._device),
            "folder": str(folder),
        }
        write_text(folder / folders.RESULT, to_json(result))
        return result
