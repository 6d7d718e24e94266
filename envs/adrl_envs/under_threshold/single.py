"""The wrapper `UnderThreshold`. The class's docstring is its specification."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from adrl.arrays import Bools
from adrl_envs.adblock.env import Observation, env_inside
from adrl_envs.checks import check_action, without_option
from adrl_envs.under_threshold.referee import Referee

_THE_ONE_SLOT = np.ones(1, np.bool_)


class UnderThreshold(gym.Wrapper[Observation, Any, Observation, Any], RecordConstructorArgs):
    """Play `ADBlock-v0` for the fewest blocks that push the success rate below a threshold.

    The plain env pays once, for the one worst attack that is left, which teaches little on a long
    episode. Here every block has a price, and the budget is no limit. An episode that still fits
    the budget is a defence for the real game. The wrapper calls no solver: it only finds shortest
    paths.

    ## Actions

    They are those of `ADBlock-v0`, one for each of its steps. Two rules mask them:

    - An edge must be blocked if keeping it would complete an attack at or above the threshold, out
      of kept and unblockable edges.
    - An edge must be kept if it lies on no such attack, once the edges that are blocked or must be
      blocked are taken away.

    A masked action is replaced by the other one. So every episode meets its threshold, and every
    defence that meets it with no needless block can be played. `info["action_mask"]` (int8) and
    `action_masks()` (bool) have a flag for each action.

    ## Observation

    A float32 vector. `layout.slices` names its fields, and `layout.read(observation)` returns them.

    | Field | Content |
    |---|---|
    | `plain` | The wrapped env's observation. Its budget left stays at 0 once it is spent. |
    | `can_keep`, `can_block` | The action mask. |
    | `threshold` | The threshold. |
    | `slack` and so on | The features of `ADThresholdEnv`, less the four that need a minimum cut. They are 0 unless both actions are allowed. |

    ## Reward

    -1 for a step that blocks its edge, forced or not, and otherwise 0.

    ## Info

    Every reset and step gives `action_mask`, `threshold` and `lower_bound`. The last is a lower
    bound on the size of the episode's defence, and equals that size at the end. Its rise is a price
    that comes sooner than the reward does. The last step adds `success_rate` and `within_budget`.

    ## The threshold

    By default it is `best_success_rate`: the lowest success rate of any episode so far that fitted
    the budget, or at first the rate with no defence. So an episode that fits the budget is a new
    best. It never falls below `lowest_threshold`, where only unblockable attacks are left.

    The argument `threshold` fixes it instead, and `reset(options={"threshold": t})` sets it until
    the next reset. One that no defence can meet raises `adrl.InputError`, and changes nothing.
    """  # noqa: E501

    def __init__(self, env: gym.Env[Observation, Any], threshold: float | None = None) -> None:
        plain_env = env_inside(env, self, "For a batch, use VectorUnderThreshold.")
        RecordConstructorArgs.__init__(self, threshold=threshold)
        super().__init__(env)
        episodes = plain_env._episodes_under_threshold()
        self._referee = Referee(episodes, env.observation_space, threshold)
        self.observation_space = self._referee.observation_space
        self.layout = self._referee.layout
        self.lowest_threshold = self._referee.lowest_threshold

    @property
    def best_success_rate(self) -> float:
        """The lowest success rate so far within the budget. Blocking nothing counts too."""
        return self._referee.best_success_rate

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        threshold, others = without_option(options, "threshold")
        limits = self._referee.limits_for(threshold)
        plain, info = self.env.reset(seed=seed, options=others)
        self._referee.restart(_THE_ONE_SLOT, limits)
        return self._describe(plain, info)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._referee.check_in_step()
        check_action(action)
        blocks = self._referee.allow(np.array([int(action)]))
        plain, _, terminated, truncated, info = self.env.step(int(blocks[0]))
        self._referee.follow(blocks)
        if terminated:
            fits = self._referee.note_results(_THE_ONE_SLOT, np.array([info["success_rate"]]))
            info = info | {"within_budget": fits.item()}
        observation, info = self._describe(plain, info)
        return observation, float(-int(blocks[0])), terminated, truncated, info

    def action_masks(self) -> Bools:
        """Whether keeping and blocking are allowed. sb3-contrib's MaskablePPO calls this."""
        return self._referee.masks().ravel()

    def _describe(
        self, plain: Observation, info: dict[str, Any]
    ) -> tuple[Observation, dict[str, Any]]:
        observations, infos = self._referee.describe(plain[None])
        own = {
            key: values[0] if values.ndim > 1 else values.item() for key, values in infos.items()
        }
        return observations[0], info | own
