"""Many ADBlock-v0 episodes at once, each under a threshold."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from adrl.arrays import Bools
from adrl.errors import InputError
from adrl_envs.actions import RESTART
from adrl_envs.adblock.vector import ADBlockVectorEnv
from adrl_envs.batching import Infos, Observations, final_infos
from adrl_envs.checks import without_option
from adrl_envs.under_threshold.referee import Referee


class VectorUnderThreshold(VectorWrapper):
    """`UnderThreshold` for the native vector env, under any autoreset mode.

    A threshold is one number, or one for each slot. The slots share one `best_success_rate`.
    A threshold that `reset` was given lasts through autoresets.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], threshold: Any = None) -> None:
        if not isinstance(env.unwrapped, ADBlockVectorEnv):
            raise InputError(
                f"VectorUnderThreshold wraps the native vector env of ADBlock-v0, not {env}. "
                "For single envs, use UnderThreshold."
            )
        super().__init__(env)
        self._plain_envs = env.unwrapped
        episodes = self._plain_envs._episodes_under_threshold()
        self._referee = Referee(episodes, env.single_observation_space, threshold)
        self.single_observation_space = self._referee.observation_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.layout = self._referee.layout
        self.lowest_threshold = self._referee.lowest_threshold

    @property
    def best_success_rate(self) -> float:
        """The lowest success rate so far within the budget. Blocking nothing counts too."""
        return self._referee.best_success_rate

    def reset(
        self, *, seed: int | list[int] | None = None, options: Infos | None = None
    ) -> tuple[Observations, Infos]:
        threshold, others = without_option(options, "threshold")
        limits = self._referee.limits_for(threshold)
        chosen = self._plain_envs._slots_to_reset(others)
        if not chosen.all():
            self._referee.check_in_step()
        plain, infos = self.env.reset(seed=seed, options=others)  # type: ignore[arg-type]
        self._referee.restart(chosen, limits)
        return self._describe(plain, infos, chosen)

    def step(self, actions: Any) -> tuple[Observations, Any, Bools, Bools, Infos]:
        self._referee.check_in_step()
        orders = self._plain_envs._orders(actions)
        blocks = self._referee.allow(orders)
        plain, _, terminated, truncated, infos = self.env.step(blocks)
        self._referee.follow(blocks)
        if "final_info" in infos:  # A same-step autoreset has replaced the episodes that ended.
            ended = terminated | truncated
            infos = infos | self._finals(plain, infos, terminated, ended)
            self._referee.restart(ended)
        else:
            infos = self._with_results(infos, terminated)
            if (restarted := orders == RESTART).any():
                self._referee.restart(restarted)
        observations, infos = self._describe(plain, infos)
        return observations, 0.0 - blocks, terminated, truncated, infos

    def action_masks(self) -> Bools:
        """For each episode, whether keeping and blocking are allowed."""
        return self._referee.masks()

    def _finals(self, plain: Observations, infos: Infos, terminated: Bools, ended: Bools) -> Infos:
        last = plain.copy()
        last[ended] = np.stack(infos["final_obs"][ended])
        last_infos = self._with_results(infos["final_info"], terminated)
        return final_infos(*self._describe(last, last_infos, ended), ended)

    def _with_results(self, infos: Infos, terminated: Bools) -> Infos:
        if "success_rate" not in infos:
            return infos
        fits = self._referee.note_results(terminated, infos["success_rate"])
        return infos | {"within_budget": fits, "_within_budget": terminated.copy()}

    def _describe(
        self, plain: Observations, infos: Infos, shown: Bools | None = None
    ) -> tuple[Observations, Infos]:
        """The whole observations, and `infos` with the wrapper's values for the `shown` slots."""
        observations, own = self._referee.describe(plain)
        if shown is None:
            shown = np.ones(self.num_envs, np.bool_)
        else:
            for values in own.values():
                values[~shown] = 0
        return observations, infos | own | {f"_{key}": shown.copy() for key in own}
