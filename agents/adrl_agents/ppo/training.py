"""A training run, from its settings to its folder."""

import os
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

import adrl
from adrl.arrays import Floats
from adrl.formats.files import to_json, write_text
from adrl.formats.nodelink import write_node_link
from adrl.game.defense import score
from adrl.game.paths import TIE
from adrl.solvers import solve_or_stop
from adrl_agents.networks import find_device
from adrl_agents.ppo import folders
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.learner import Learner, episodes_per_update
from adrl_agents.ppo.policy import CHECKPOINT, TrainedPolicy, read_checkpoint, write_checkpoint
from adrl_agents.scoring.evaluation import play
from adrl_envs import ADBlockEnv, ADBlockVectorEnv

RESULT_VERSION = 1
_SOLVER_SECONDS = 60.0
_BAR: dict[str, Any] = {
    "unit": "step",
    "unit_scale": True,
    "bar_format": "{percentage:3.0f}%|{bar}| {n_fmt} steps, {remaining} left{postfix}",
}


@dataclass
class _Progress:
    """How far a run has come. A checkpoint holds this beside the learner's state."""

    env_steps: int = 0
    seconds: float = 0.0
    best_edges: list[int] = field(default_factory=list)
    improvements: list[list[float]] = field(default_factory=list)
    """The step count and success rate of each new best defence."""


def train(
    config: TrainConfig,
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Train PPO, and return what is written to `result.json` in the run's folder.

    The folder is `out`, or a new one under `runs/`. It is brought up to date after every epoch
    and every new best defence, so the run can be stopped at any moment and resumed.
    """
    device = find_device(config.device)
    folder = None  # A new folder is made only once the graph and the settings have been accepted.
    if out is not None:
        folder = Path(out)
    elif resume:
        folder = folders.latest_folder()
    if resume and folder is not None and (folder / folders.INSTANCE).exists():
        instance = adrl.load(folder / folders.INSTANCE)
    else:
        instance = adrl.load(config.graph, config.budget)
    run = _TrainingRun(instance, config, device)
    folder = folder or folders.new_folder(config)
    with folders.claim(folder, config, resume):
        if (folder / CHECKPOINT).exists():
            run.restore(folder)
        else:
            write_node_link(instance, folder / folders.INSTANCE)
        return run.train(folder, progress)


class _TrainingRun:
    """The training loop of one run, which keeps the run's folder up to date."""

    def __init__(self, instance: adrl.Instance, config: TrainConfig, device: torch.device) -> None:
        self._instance, self._config, self._device = instance, config, device
        self._env = ADBlockEnv(instance, **config.env_options())
        count = episodes_per_update(config, self._env.episode_length)
        self._envs = ADBlockVectorEnv(count, instance, **config.env_options())
        self._learner = Learner(self._envs, config, device)
        self._progress = _Progress()
        self._solver_rates = _solver_rates(self._env)

    def restore(self, folder: Path) -> None:
        checkpoint = read_checkpoint(folder / CHECKPOINT)
        if checkpoint["actor_shape"] != self._learner.actor.shape:
            raise adrl.InputError(
                f"{folder / CHECKPOINT}: this checkpoint does not fit the {folders.CONFIG} and "
                f"{folders.INSTANCE} beside it. Undo any change to those files, or start a new run."
            )
        saved = checkpoint["training"]
        self._learner.restore(saved["learner"])
        self._progress = _Progress(**saved["progress"])

    def train(self, folder: Path, show_progress: bool) -> dict[str, Any]:
        config, progress = self._config, self._progress
        update_steps = self._envs.num_envs * self._envs.episode_length
        total = max(1, config.total_steps // update_steps) * update_steps
        result = self._save(folder)
        started = time.monotonic() - progress.seconds
        with (
            SummaryWriter(folder / "tensorboard", purge_step=progress.env_steps + 1) as log,
            tqdm(total=total, initial=progress.env_steps, disable=not show_progress, **_BAR) as bar,
        ):
            while progress.env_steps < total:
                rollout = self._learner.collect()
                progress.env_steps += update_steps
                improved = self._keep_best(rollout.success_rates)
                figures = self._learner.update(rollout)
                figures["mean_success_rate"] = float(rollout.success_rates.mean())
                progress.seconds = time.monotonic() - started
                epoch_ended = progress.env_steps % config.steps_per_epoch < update_steps
                if improved or epoch_ended or progress.env_steps == total:
                    result = self._save(folder)
                    figures["best_success_rate"] = result["success_rate"]
                    figures["policy_success_rate"] = result["policy_success_rate"]
                    bar.set_postfix_str(_progress_text(result), refresh=False)
                for name, value in figures.items():
                    log.add_scalar(f"train/{name}", value, progress.env_steps)
                bar.update(update_steps)
        return result

    def _keep_best(self, success_rates: Floats) -> bool:
        """Record the best of the episodes just played if it is a new best, and say if it was."""
        progress, episode = self._progress, int(success_rates.argmin())
        if progress.improvements:
            _, best_rate = progress.improvements[-1]
            if success_rates[episode] >= best_rate * (1 - TIE):
                return False
        defense = self._envs.defense_of(episode)
        progress.best_edges = [edge.index for edge in defense.blocked]
        progress.improvements.append([progress.env_steps, defense.success_rate])
        return True

    def _save(self, folder: Path) -> dict[str, Any]:
        """Write the checkpoint and `result.json`, and return the result."""
        progress = self._progress
        # The checkpoint goes first, so that it is never behind the result that people read.
        training = {"learner": self._learner.state(), "progress": asdict(progress)}
        write_checkpoint(folder / CHECKPOINT, self._learner.actor, training)
        best = score(self._instance, "ppo", np.array(progress.best_edges, dtype=np.int64)).to_dict()
        policy_defense = play(TrainedPolicy(self._learner.actor), self._env)
        result = {
            "format_version": RESULT_VERSION,
            **{name: best[name] for name in ("success_rate", "budget", "blocked", "attack_path")},
            "policy_success_rate": policy_defense.success_rate,
            **self._solver_rates,
            "env_steps": progress.env_steps,
            "steps_to_best": progress.improvements[-1][0] if progress.improvements else 0,
            "improvements": progress.improvements.copy(),
            "seconds": progress.seconds,
            "device": str(self._device),
            "folder": str(folder),
        }
        write_text(folder / folders.RESULT, to_json(result))
        return result


def _solver_rates(env: ADBlockEnv) -> dict[str, float | None]:
    """The solvers' success rates, to show beside the agent's. They never influence training."""

    def optimum(instance: adrl.Instance) -> float | None:
        defense = solve_or_stop(instance, time_limit=_SOLVER_SECONDS)
        return defense.success_rate if defense.optimal else None

    return {
        "optimal_success_rate": optimum(env.instance),
        "episode_optimal_success_rate": optimum(env.limited_instance),
        "greedy_success_rate": solve_or_stop(env.instance, "greedy").success_rate,
        "cut_success_rate": solve_or_stop(env.instance, "cut").success_rate,
    }


def _progress_text(result: dict[str, Any]) -> str:
    """The success rates that follow the progress bar. An unproven optimum is left out."""
    rates = {
        "best": result["success_rate"],
        "greedy": result["greedy_success_rate"],
        "optimum": result["optimal_success_rate"],
    }
    return ", ".join(f"{label} {rate:.4f}" for label, rate in rates.items() if rate is not None)
