"""Many ADBlock-v0 episodes at once."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from adrl.arrays import Bools, Ints
from adrl.errors import InputError, whole_number
from adrl.game.defense import Defense
from adrl.loading import Source, load
from adrl_envs.actions import BLOCK, KEEP, RESTART, WAIT
from adrl_envs.adblock.episodes import Episodes
from adrl_envs.adblock.schedule import Schedule
from adrl_envs.adblock.stepping import Outcome

Observations = NDArray[np.float32]
Infos = dict[str, Any]


class ADBlockVectorEnv(VectorEnv[Observations, Any, Any]):
    """What `gym.make_vec("ADBlock-v0")` returns.

    It takes the arguments of `ADBlockEnv`, but cannot render. Under every `autoreset_mode`, it
    returns the same values as a Gymnasium `SyncVectorEnv` of `num_envs` single envs.
    """

    def __init__(
        self,
        num_envs: int = 1,
        graph: Source = "r500",
        budget: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        *,
        dense_reward: bool = False,
        max_decisions: int | None = None,
        limit_rule: str = "thresholds",
    ) -> None:
        if render_mode is not None:
            raise InputError("To render a batch, pass vectorization_mode='sync' to make_vec.")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = ", ".join(repr(mode.value) for mode in AutoresetMode)
            raise InputError(f"autoreset_mode is {autoreset_mode!r}; use one of {modes}.") from None
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.num_envs = whole_number("num_envs", num_envs, minimum=1)
        self.instance = load(graph, budget)
        self._schedule = Schedule(self.instance, max_decisions, limit_rule)
        self._episodes = Episodes(self._schedule, self.num_envs, dense_reward)
        self.episode_length = self._schedule.length
        self.bag_size = self._schedule.bag_size
        self.layout = self._schedule.layout
        self.single_observation_space = self._schedule.observation_space()
        self.single_action_space = Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended: Bools | None = None

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Restart every episode, or those marked in `options["reset_mask"]`."""
        first_seed = self._one_each("seed", seed)[0] if np.iterable(seed) else seed
        super().reset(seed=None if first_seed is None else whole_number("seed", first_seed))
        everyone = np.ones(self.num_envs, np.bool_)
        chosen = self._one_each("reset_mask", (options or {}).get("reset_mask", everyone)).copy()
        if chosen.dtype != np.bool_:
            raise InputError(f"reset_mask must hold booleans; got {chosen!r}.")
        if self._ended is None and not chosen.all():
            raise ResetNeeded("Reset all the episodes once before resetting only some.")
        self._ended = ~chosen if self._ended is None else self._ended & ~chosen
        outcome = self._episodes.advance(np.where(chosen, RESTART, WAIT))
        masks = outcome.masks * chosen[:, None]
        return outcome.observations, {"action_mask": masks, "_action_mask": chosen}

    def step(self, actions: Any) -> tuple[Observations, Any, Bools, Bools, Infos]:
        if self._ended is None:
            raise ResetNeeded("No episode has started: call reset() first.")
        orders = self._orders(actions)
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            orders[self._ended] = RESTART
        elif self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded(
                f"Episode {self._ended.argmax()} has ended: "
                "call reset(options={'reset_mask': terminated})."
            )
        outcome = self._episodes.advance(orders)
        self._ended = ended = self._episodes.steps == self.episode_length
        observations, rewards = outcome.observations, outcome.rewards
        infos = {"action_mask": outcome.masks, "_action_mask": np.ones_like(ended)}
        if ended.any():
            success_rates = self._episodes.success_rates * ended
            rates = {"success_rate": success_rates, "_success_rate": ended.copy()}
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                observations, infos = self._restart_at_once(outcome, ended, infos, rates)
            else:
                infos |= rates
        return observations, rewards, ended.copy(), np.zeros_like(ended), infos

    def action_masks(self) -> Bools:
        """For each episode, whether keeping and blocking are possible."""
        return self._episodes.masks()

    def defense_of(self, episode: int) -> Defense:
        """The defence that an episode built. Ask right after the step that ended it."""
        if whole_number("episode", episode) >= self.num_envs:
            raise InputError(f"There is no episode {episode}; use 0 to {self.num_envs - 1}.")
        if self._ended is None or not self._ended[episode]:
            raise InputError(f"Episode {episode} has no defence yet: play it to its last step.")
        return self._episodes.defense(episode)

    def _one_each(self, name: str, values: Any) -> NDArray[Any]:
        try:
            given = np.asarray(values)
        except ValueError:
            found = "an uneven list"
        else:
            if given.shape == (self.num_envs,):
                return given
            found = str(given.shape)
        raise InputError(
            f"Give one {name} value for each env: shape ({self.num_envs},), not {found}."
        )

    def _orders(self, actions: Any) -> Ints:
        given = self._one_each("action", actions)
        legal = (given == KEEP) | (given == BLOCK)
        if not legal.all():
            raise InputError(
                f"Actions must be 0 (keep) or 1 (block); env {legal.argmin()} "
                f"got {given.tolist()[legal.argmin()]!r}."
            )
        return given.astype(np.int64)

    def _restart_at_once(
        self, last: Outcome, ended: Bools, infos: Infos, rates: Infos
    ) -> tuple[Observations, Infos]:
        final_observations = np.full(self.num_envs, None, dtype=object)
        for episode in np.flatnonzero(ended):
            final_observations[episode] = last.observations[episode]
        final_masks = {"action_mask": last.masks * ended[:, None], "_action_mask": ended.copy()}
        fresh = self._episodes.advance(np.where(ended, RESTART, WAIT))
        return fresh.observations, infos | {
            "action_mask": fresh.masks,
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": final_masks | rates,
            "_final_info": ended.copy(),
        }
