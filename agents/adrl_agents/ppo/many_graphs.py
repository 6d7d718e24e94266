"""Training across graphs, for a policy that `defend` can use on new ones."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from adrl.errors import InputError
from adrl.game.attacker import best_attack
from adrl.solvers import solve_or_stop
from adrl_agents.defending.policy import POLICY, ThresholdPolicy, one_rule, write_policy
from adrl_agents.defending.search import defend
from adrl_agents.ppo.across_graphs import AcrossGraphsTrainer, envs_per_update, observation_of
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.scoring.evaluation import regret
from adrl_envs import ADThresholdVectorEnv
from adrl_envs.families import members
from adrl_envs.threshold.source import names_a_family

_VALIDATION_GRAPHS = 4  # For each family and size.
_SOLVER_SECONDS = 10.0


class ManyGraphs:
    """The `Task` of playing `ADThreshold-v0`."""

    def __init__(self, config: TrainConfig, device: torch.device) -> None:
        self._config = config
        family_names = [name for name in config.graphs if names_a_family(name)]
        for name in family_names:
            if (split := members(name)[0].split) != "train":
                raise InputError(
                    f"graphs has {name!r}, but training never uses the {split} split. "
                    f"Write {name.lower().replace(split, 'train')!r}."
                )
        envs = ADThresholdVectorEnv(
            envs_per_update(config), config.graphs, observation=observation_of(config)
        )
        self._trainer = AcrossGraphsTrainer(envs, config, device)
        self.learner = self._trainer.learner
        self.steps_per_update = self._trainer.steps_per_update
        self._validation = _Validation(family_names)
        self._one_rule_regrets = self._validation.regrets(one_rule)

    def start(self, folder: Path) -> None:
        """The config names the graphs, so a new run needs no other file."""

    def train_once(self, env_steps: int) -> tuple[dict[str, float], bool]:
        return self._trainer.train_once(), False

    def save(self, folder: Path) -> None:
        write_policy(self._trainer.policy(), folder / POLICY)
        # A checkpoint holds no episodes. Dropping them here makes a resumed run equal this one.
        self._trainer.restart_episodes()

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """The learner holds all that there is to restore."""

    def result(self) -> dict[str, Any]:
        return {
            "validation_regret": self._validation.regrets(self._trainer.policy()),
            "one_rule_validation_regret": self._one_rule_regrets,
            "validation_graphs": {
                name: len(cases) for name, cases in self._validation.cases.items()
            },
        }

    def result_figures(self, result: dict[str, Any]) -> dict[str, float]:
        return {f"validation/{name}": value for name, value in result["validation_regret"].items()}

    def progress_text(self, result: dict[str, Any]) -> str:
        if not result["validation_regret"]:
            return ""
        ours, rule = (
            np.mean(list(result[key].values()))
            for key in ("validation_regret", "one_rule_validation_regret")
        )
        return f"validation regret {ours:.4f}, one rule {rule:.4f}"


class _Validation:
    """Validation graphs of the families in training, with their optima. They are only reported."""

    def __init__(self, family_names: list[str]) -> None:
        trained = dict.fromkeys(member for name in family_names for member in members(name))
        self.cases: dict[str, list[tuple[Any, float, float]]] = {}
        for member in trained:
            if member.number < _VALIDATION_GRAPHS:
                instance = member._replace(split="validation").build()
                optimum = solve_or_stop(instance, time_limit=_SOLVER_SECONDS)
                if optimum.optimal:
                    case = instance, best_attack(instance).success_rate, optimum.success_rate
                    self.cases.setdefault(member.family, []).append(case)

    def regrets(self, policy: ThresholdPolicy) -> dict[str, float]:
        """The mean regret of `defend` on each family."""
        means = {}
        for name, cases in self.cases.items():
            regrets = [
                regret(defend(instance, policy).success_rate, undefended, optimum)
                for instance, undefended, optimum in cases
            ]
            means[name] = float(np.mean(regrets))
        return means
