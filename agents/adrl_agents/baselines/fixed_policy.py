"""A policy for the baselines that choose their whole defence before they play it."""

from collections.abc import Callable, Sequence
from typing import Any

from adrl_envs.adblock.observation import ObservationLayout


def fixed_policy(blocks: Sequence[bool], layout: ObservationLayout) -> Callable[[Any], int]:
    """The policy that blocks at step `i` if `blocks[i]` is true, and keeps the edge otherwise."""

    def policy(observation: Any) -> int:
        return int(blocks[layout.read(observation).steps_done])

    return policy
