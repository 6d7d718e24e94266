"""Letting an agent search for its episode, where a policy would play just one."""

import time
from contextlib import suppress
from typing import Any, NamedTuple

from adrl.arrays import Bools
from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl_envs.snapshots import Snapshot
from adrl_envs.threshold.env import ADThresholdEnv

STEPS_FOR_EACH_EDGE = 32
"""A search may take this many steps for each edge that an episode could ask about."""


class _SearchOverError(Exception):
    """The search has no steps or no time left."""


class _Moment(NamedTuple):
    taken_in: "SearchEnv"
    snapshot: Snapshot


class SearchEnv:
    """`ADThreshold-v0`, held to one graph and one threshold. It has no oracle and no `instance`."""

    def __init__(self, env: ADThresholdEnv, most_blocks: int, steps: int, deadline: float) -> None:
        self.layout = env.layout
        self.most_blocks = most_blocks
        """An episode that blocks more edges than this is of no use."""
        self._env, self._steps_left, self._deadline = env, steps, deadline
        self._start = env.snapshot()
        self._best: Snapshot | None = None
        self._blocks_to_beat = most_blocks + 1

    def reset(self) -> Any:
        """Go back to the episode's start, and give its observation and info."""
        return self._env.restore(self._start)

    def step(self, action: int) -> Any:
        if self._steps_left == 0 or time.monotonic() >= self._deadline:
            raise _SearchOverError("The search has no steps or no time left.")
        self._steps_left -= 1
        outcome = _, _, ended, _, info = self._env.step(action)
        if ended and info["lower_bound"] < self._blocks_to_beat:
            self._best, self._blocks_to_beat = self._env.snapshot(), info["lower_bound"]
        return outcome

    def action_masks(self) -> Bools:
        return self._env.action_masks()

    def snapshot(self) -> _Moment:
        return _Moment(self, self._env.snapshot())

    def restore(self, snapshot: _Moment) -> Any:
        # An earlier search had another threshold, so its episodes would not meet this one.
        if not isinstance(snapshot, _Moment) or snapshot.taken_in is not self:
            raise InputError("A search can restore only the snapshots that it took itself.")
        return self._env.restore(snapshot.snapshot)

    def __reduce__(self) -> Any:
        raise InputError("A search cannot copy its env. Use snapshot() and restore().")


def searched_defense(
    searcher: Any, env: ADThresholdEnv, edges: int, most_blocks: int, deadline: float
) -> Defense | None:
    """The smallest defence of the episodes that `searcher` finishes, from where `env` stands.

    It is None if none has at most `most_blocks`. `edges` is how many an episode could ask about.
    """
    steps = STEPS_FOR_EACH_EDGE * max(1, edges)
    search_env = SearchEnv(env, most_blocks, steps, deadline)
    with suppress(_SearchOverError):
        searcher.search_episodes(search_env, steps)
    if search_env._best is None:
        return None
    env.restore(search_env._best)
    return env.defense
