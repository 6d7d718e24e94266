"""Training on one graph, in search of its best defence."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from gymnasium.vector import VectorEnv

import adrl
from adrl.arrays import Floats
from adrl.formats.nodelink import write_node_link
from adrl.game.defense import score
from adrl.game.paths import TIE
from adrl.solvers import solve_or_stop
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.ppo import folders
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.learner import Learner
from adrl_agents.ppo.plain_reward import PlainRewardTrainer
from adrl_agents.ppo.policy import FIXED_POLICY
from adrl_agents.ppo.under_threshold import UnderThresholdTrainer
from adrl_agents.scoring.evaluation import play
from adrl_envs import ADBlockEnv, ADBlockVectorEnv

_SOLVER_SECONDS = 60.0


class Trainer(Protocol):
    """One way to learn a graph: from the env's own reward, or under a threshold."""

    learner: Learner

    def collect(self) -> Any:
        """Play one episode in each env. The result has their `success_rates`."""

    def update(self, collected: Any, /) -> dict[str, float]:
        """Learn from what `collect` returned, and return figures for the log."""

    def policy(self) -> Any:
        """The latest policy, which plays the plain env."""

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


def trainer_for(
    envs: VectorEnv[Any, Any, Any], config: TrainConfig, device: torch.device
) -> Trainer:
    trainer = UnderThresholdTrainer if config.under_threshold else PlainRewardTrainer
    return trainer(envs, config, device)


class OneGraph:
    """The `Task` of playing `ADBlock-v0`. A run in the folder `resumed` keeps its stored graph."""

    def __init__(self, config: TrainConfig, device: torch.device, resumed: Path | None) -> None:
        if resumed is not None and (resumed / folders.INSTANCE).exists():
            self._instance = adrl.load(resumed / folders.INSTANCE)
        else:
            self._instance = adrl.load(config.graph, config.budget)
        self._env = ADBlockEnv(self._instance, **config.env_options())
        count = config.episodes_per_update(self._env.episode_length)
        self._envs = ADBlockVectorEnv(count, self._instance, **config.env_options())
        self._trainer = trainer_for(self._envs, config, device)
        self.learner = self._trainer.learner
        self.steps_per_update = count * self._env.episode_length
        self._solver_rates = _solver_rates(self._env)
        self._policy: Any = None
        self._best_edges: list[int] = []
        # The step count and success rate of each new best defence.
        self._improvements: list[list[float]] = []

    def start(self, folder: Path) -> None:
        write_node_link(self._instance, folder / folders.INSTANCE)

    def train_once(self, env_steps: int) -> tuple[dict[str, float], bool]:
        rollout = self._trainer.collect()
        improved = self._keep_best(rollout.success_rates, env_steps)
        self._policy = None
        return self._trainer.update(rollout), improved

    def save(self, folder: Path) -> None:
        """The checkpoint and the result hold all that this task has to store."""

    def state(self) -> dict[str, Any]:
        best = {"best_edges": self._best_edges, "improvements": self._improvements}
        state = {**best, **self._trainer.state()}
        if isinstance(policy := self._latest_policy(), FixedPolicy):
            state[FIXED_POLICY] = [policy.blocks.tolist(), policy.observation_size]
        return state

    def restore(self, state: dict[str, Any]) -> None:
        self._best_edges, self._improvements = state["best_edges"], state["improvements"]
        self._trainer.restore(state)

    def result(self) -> dict[str, Any]:
        best = score(self._instance, "ppo", np.array(self._best_edges, dtype=np.int64)).to_dict()
        policy_defense = play(self._latest_policy(), self._env)
        return {
            **{name: best[name] for name in ("success_rate", "budget", "blocked", "attack_path")},
            "policy_success_rate": policy_defense.success_rate,
            **self._solver_rates,
            "steps_to_best": self._improvements[-1][0] if self._improvements else 0,
            "improvements": self._improvements.copy(),
        }

    def result_figures(self, result: dict[str, Any]) -> dict[str, float]:
        return {
            "train/best_success_rate": result["success_rate"],
            "train/policy_success_rate": result["policy_success_rate"],
        }

    def progress_text(self, result: dict[str, Any]) -> str:
        """Three success rates. An unproven optimum is left out."""
        rates = {
            "best": result["success_rate"],
            "greedy": result["greedy_success_rate"],
            "optimum": result["optimal_success_rate"],
        }
        return ", ".join(f"{label} {rate:.4f}" for label, rate in rates.items() if rate is not None)

    def _latest_policy(self) -> Any:
        self._policy = self._policy or self._trainer.policy()
        return self._policy

    def _keep_best(self, success_rates: Floats, env_steps: int) -> bool:
        """Record the best of the episodes just played if it is a new best, and say if it was."""
        episode = int(success_rates.argmin())
        best_rate = self._improvements[-1][1] if self._improvements else np.inf
        if success_rates[episode] >= best_rate * (1 - TIE):
            return False
        defense = self._envs.defense_of(episode)
        self._best_edges = [edge.index for edge in defense.blocked]
        self._improvements.append([env_steps, defense.success_rate])
        return True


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
