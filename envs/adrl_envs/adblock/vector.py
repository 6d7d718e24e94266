"""Many ADBlock-v0 episodes at once."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from adrl.arrays import Bools
from adrl.game.defense import Defense
from adrl_envs.actions import RESTART, WAIT
from adrl_envs.adblock.env import Graph, load_graph, warn_of_ignored_options
from adrl_envs.adblock.episodes import Episodes
from adrl_envs.adblock.schedule import Schedule
from adrl_envs.adblock.stepping import Outcome
from adrl_envs.batching import BatchEnv, Infos, Observations, final_infos


class ADBlockVectorEnv(BatchEnv):
    """What `gym.make_vec("ADBlock-v0")` returns.

    It takes the arguments of `ADBlockEnv`, but cannot render. Under every `autoreset_mode`, it
    returns the same values as a Gymnasium `SyncVectorEnv` of `num_envs` single envs.
    """

    def __init__(
        self,
        num_envs: int = 1,
        graph: Graph = "r500",
        budget: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        *,
        dense_reward: bool = False,
        max_decisions: int | None = None,
        limit_rule: str = "thresholds",
        observation: str = "bag",
        max_episode_steps: int | None = None,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode, max_episode_steps)
        self.instance = load_graph(graph, budget)
        self.budget = self.instance.budget
        self._schedule = Schedule(self.instance, max_decisions, limit_rule, observation)
        self._episodes = Episodes(self._schedule, self.num_envs, dense_reward)
        self.episode_length = self._schedule.length
        self.bag_size = self._schedule.bag_size
        self.layout = self._schedule.layout
        self._set_spaces(self._schedule.observation_space())

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Restart every episode, or those marked in `options["reset_mask"]`."""
        warn_of_ignored_options(options, known=("reset_mask",))
        # Nothing in an episode is random, so the slots need no generators of their own.
        self._seed(self._one_each("seed", seed)[0] if np.iterable(seed) else seed)
        chosen = self._slots_to_reset(options)
        self._note_restarts(chosen)
        outcome = self._episodes.advance(np.where(chosen, RESTART, WAIT))
        masks = outcome.masks * chosen[:, None]
        return outcome.observations, {"action_mask": masks, "_action_mask": chosen}

    def step(self, actions: Any) -> tuple[Observations, Any, Bools, Bools, Infos]:
        orders = self._orders(actions)
        outcome = self._episodes.advance(orders)
        terminated = self._episodes.steps == self.episode_length
        truncated, ended = self._note_step(orders, terminated)
        observations, rewards = outcome.observations, outcome.rewards
        infos = {"action_mask": outcome.masks, "_action_mask": np.ones_like(ended)}
        if ended.any():
            rates = self._success_rates(terminated)
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                observations, infos = self._restart_at_once(outcome, ended, infos, rates)
            else:
                infos |= rates
        return observations, rewards, terminated, truncated, infos

    def copy_slots(self, sources: ArrayLike) -> tuple[Observations, Infos]:
        """Make each slot `i` a copy of what slot `sources[i]` was before the call.

        A copy of an episode that has ended has ended too, and a copy has as long left under
        `max_episode_steps` as its source.
        """
        self._episodes.copy_slots(self._note_copies(sources))
        outcome = self._episodes.advance(np.full(self.num_envs, WAIT))
        infos = {"action_mask": outcome.masks, "_action_mask": np.ones(self.num_envs, np.bool_)}
        terminated = self._episodes.steps == self.episode_length
        return outcome.observations, infos | self._success_rates(terminated)

    def action_masks(self) -> Bools:
        """For each episode, whether keeping and blocking are possible."""
        return self._episodes.masks()

    def defense_of(self, episode: int) -> Defense:
        """The defence that an episode built. Ask right after the step that ended it."""
        self._check_terminated(episode)
        return self._episodes.defense(episode)

    def _episodes_under_threshold(self) -> Episodes:
        """The episodes, for the wrapper that plays them under a threshold. Scoring notes this."""
        return self._episodes

    def _success_rates(self, terminated: Bools) -> Infos:
        if not terminated.any():
            return {}
        success_rates = self._episodes.success_rates * terminated
        return {"success_rate": success_rates, "_success_rate": terminated.copy()}

    def _restart_at_once(
        self, last: Outcome, ended: Bools, infos: Infos, rates: Infos
    ) -> tuple[Observations, Infos]:
        final_masks = {"action_mask": last.masks * ended[:, None], "_action_mask": ended.copy()}
        fresh = self._episodes.advance(np.where(ended, RESTART, WAIT))
        finals = final_infos(last.observations, final_masks | rates, ended)
        return fresh.observations, infos | {"action_mask": fresh.masks} | finals
