"""A beam search over `ADThreshold-v0`, by snapshots. It learns nothing."""

from typing import Any, NamedTuple

from adrl_agents.defending.policy import one_rule
from adrl_agents.defending.searching import SearchEnv
from adrl_envs.actions import BLOCK, KEEP

WIDTH = 8


class _Branch(NamedTuple):
    """An unfinished episode."""

    lower_bound: int
    departures: int
    """How many of its actions the one rule would not have taken."""
    advice: int
    """The one rule's next action."""
    snapshot: Any


class BeamSearch:
    """Tries both actions in each episode of the beam, and goes on with the lowest bounds.

    Bounds tie often. Then it prefers the episodes that are closest to the one rule.
    """

    def search_episodes(self, env: SearchEnv, steps: int) -> None:
        observation, info = env.reset()
        beam = [_Branch(info["lower_bound"], 0, one_rule(observation), env.snapshot())]
        blocks_to_beat = env.most_blocks + 1
        while beam:
            grown = []
            for branch in beam:
                for action in (KEEP, BLOCK):
                    env.restore(branch.snapshot)
                    observation, _, ended, _, info = env.step(action)
                    bound = info["lower_bound"]
                    if ended:
                        blocks_to_beat = min(blocks_to_beat, bound)
                    elif bound < blocks_to_beat:
                        departures = branch.departures + (action != branch.advice)
                        grown.append(
                            _Branch(bound, departures, one_rule(observation), env.snapshot())
                        )
            grown.sort(key=lambda branch: (branch.lower_bound, branch.departures))
            beam = [branch for branch in grown[:WIDTH] if branch.lower_bound < blocks_to_beat]


def beam_search(env: Any, steps: int, seed: int) -> BeamSearch:
    return BeamSearch()
