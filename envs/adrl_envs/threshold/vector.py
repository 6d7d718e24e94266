"""Many ADThreshold-v0 episodes at once, each on a graph of its own."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from adrl.arrays import Bools
from adrl.errors import InputError, whole_number
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl_envs.actions import RESTART, WAIT
from adrl_envs.batching import BatchEnv, Infos, Observations, final_infos
from adrl_envs.checks import checked_options
from adrl_envs.families import GENERAL
from adrl_envs.threshold.episodes import DEFAULT_BAG_SIZE, Episodes
from adrl_envs.threshold.source import Graphs


class ADThresholdVectorEnv(BatchEnv):
    """What `gym.make_vec("ADThreshold-v0")` returns.

    It takes the arguments of `ADThresholdEnv`, but cannot render. Each slot plays as a single env
    would. The first reset prepares every listed graph.
    """

    def __init__(
        self,
        num_envs: int = 1,
        graphs: Graphs = GENERAL,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        *,
        observation: str = "features",
        bag_size: int = DEFAULT_BAG_SIZE,
        max_episode_steps: int | None = None,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode, max_episode_steps)
        self._episodes = Episodes(self.num_envs, graphs, observation, bag_size)
        self.layout = self._episodes.layout
        self._set_spaces(self._episodes.observation_space)

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Restart every episode, or those marked in `options["reset_mask"]`.

        `options["graph"]` is one graph for all of them. `options["threshold"]` is one number for
        all of them, or a list with one for each env. An autoreset always draws both.

        With one `seed`, the slots all draw from `np_random`. With a list, each slot draws from then
        on as a single env with its seed would. A slot whose seed is None draws as it did before.
        """
        given = checked_options(options, ("graph", "threshold", "reset_mask"))
        chosen = self._slots_to_reset(options)
        self._seed_slots(seed, chosen)
        self._episodes.advance(np.where(chosen, RESTART, WAIT), self.np_random, given)
        self._note_restarts(chosen)
        return self._episodes.observations(), self._infos(chosen)

    def step(self, actions: Any) -> tuple[Observations, Any, Bools, Bools, Infos]:
        episodes, orders = self._episodes, self._orders(actions)
        episodes.advance(orders, self.np_random, {})
        terminated = ~episodes.outcome.asking & (orders != RESTART)
        truncated, ended = self._note_step(orders, terminated)
        rewards, everyone = episodes.outcome.rewards.copy(), np.ones_like(ended)
        finals = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            finals = final_infos(episodes.observations_by_slot(), self._infos(ended), ended)
            episodes.advance(np.where(ended, RESTART, WAIT), self.np_random, {})
        infos = self._infos(everyone) | finals
        return episodes.observations(), rewards, terminated, truncated, infos

    def copy_slots(self, sources: ArrayLike) -> tuple[Observations, Infos]:
        """Make each slot `i` a copy of what slot `sources[i]` was before the call.

        A copy of an episode that has ended has ended too, and a copy has as long left under
        `max_episode_steps` as its source. Generators are not copied, so the next episodes differ.
        """
        self._episodes.copy_slots(self._note_copies(sources))
        return self._episodes.observations(), self._infos(np.ones(self.num_envs, np.bool_))

    def action_masks(self) -> Bools:
        """For each episode, whether keeping and blocking are possible."""
        return self._episodes.masks().astype(np.bool_)

    def instance_of(self, episode: int) -> Instance:
        """The graph that an episode plays on."""
        self._check_exists(episode)
        if self._ended is None:
            raise ResetNeeded("No episode has started: call reset() first.")
        instance: Instance = self._episodes.graphs[episode].instance
        return instance

    def defense_of(self, episode: int) -> Defense:
        """The defence that an episode built. Ask right after the step that ended it.

        A same-step autoreset has replaced the episode by then, so use one of the other modes.
        """
        self._check_terminated(episode)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            raise InputError(
                f"Episode {episode} has already been replaced. To read defences, use the "
                "autoreset_mode 'NextStep' or 'Disabled'."
            )
        return self._episodes.defense(episode)

    def _seed_slots(self, seed: Any, chosen: Bools) -> None:
        own_generators = self._episodes.own_generators
        if np.iterable(seed):
            self._one_each("seed", seed)
            seeds = [None if each is None else whole_number("seed", each) for each in seed]
            for slot in np.flatnonzero(chosen).tolist():
                if seeds[slot] is not None:
                    own_generators[slot] = np.random.default_rng(seeds[slot])
        elif seed is not None:
            self._seed(seed)
            for slot in np.flatnonzero(chosen).tolist():
                own_generators.pop(slot, None)

    def _infos(self, present: Bools) -> Infos:
        episodes = self._episodes
        values = {
            "action_mask": episodes.masks() * present[:, None],
            "threshold": episodes.thresholds * present,
            "lower_bound": episodes.outcome.lower_bounds * present,
        }
        return values | {f"_{key}": present.copy() for key in values}
