"""A policy for ADBlock-v0 that knows its whole defence before it plays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adrl.errors import InputError


class FixedPolicy:
    """Blocks at step `i` if `blocks[i]` is true. Call it with an observation, or a batch."""

    # Where the defence came from. A benchmark shows these marks.
    pretrained = False
    used_solver = False

    def __init__(self, blocks: ArrayLike, observation_size: int) -> None:
        self.blocks = np.asarray(blocks, dtype=np.int64)
        self.observation_size = observation_size
        self._actions = np.append(self.blocks, 0)  # An episode that has ended has nothing to block.

    def __call__(self, observation: Any) -> Any:
        check_size(observation, self.observation_size)
        steps_done = np.count_nonzero(np.asarray(observation)[..., -len(self.blocks) :], axis=-1)
        actions = self._actions[steps_done]
        return actions if actions.ndim else int(actions)


def check_size(observation: Any, size: int) -> None:
    if np.shape(observation)[-1:] != (size,):
        raise InputError(
            f"This policy takes observations of {size} numbers, not shape "
            f"{np.shape(observation)}. Play it on the graph and budget it was trained on."
        )
