"""Finding defences that a run has not tried, for when its policy has settled on a plateau."""

import math
import random
from typing import Any

import numpy as np
import torch

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE

# The memory starts afresh at this many defences, so that a long run's checkpoint stays small.
_MEMORY = 200_000
# The chance of going on to another swap although the defence is already a new one.
_SWAP_AGAIN = 0.5


class Explorer:
    """Proposes episodes that spend the whole budget on a defence that has not been played.

    It starts from a defence that ties with the best, and swaps a blocked edge for a kept one until
    the defence is new. So it tries near defences first, and far ones as the near ones run out.
    It knows only the episodes that it is shown.
    """

    def __init__(self, episode_length: int, budget: int) -> None:
        self._length, self._blocks = episode_length, min(budget, episode_length)
        self._defense_count = math.comb(self._length, self._blocks)
        # A defence is remembered as the exclusive or of the keys of the steps at which it blocks.
        keys = random.Random(0)
        self._keys = [keys.getrandbits(63) for _ in range(episode_length)]
        self._tried: set[int] = set()
        self._starts: list[list[int]] = []

    def see(self, actions: Ints, success_rates: Floats, best_rate: float) -> None:
        """Remember a batch of episodes, and start from those of them that tie with `best_rate`."""
        if len(self._tried) >= _MEMORY:
            self._tried.clear()
        spent_all = actions[actions.sum(axis=1) == self._blocks]
        self._tried.update(np.bitwise_xor.reduce(spent_all * self._keys, axis=1).tolist())
        tied = actions[success_rates <= best_rate * (1 + TIE)]
        if len(tied):
            self._starts = [np.flatnonzero(row).tolist() for row in np.unique(tied, axis=0)]

    def propose(self, count: int, seed: int) -> Ints:
        """The actions of `count` new episodes, or of fewer if the untried defences run out."""
        count = min(count, self._defense_count - len(self._tried)) if self._starts else 0
        rng = random.Random(seed)
        actions = np.zeros((count, self._length), dtype=np.int64)
        for row in actions:
            row[self._untried_near(rng.choice(self._starts), rng)] = 1
        return actions

    def state(self) -> dict[str, Any]:
        tried = np.fromiter(self._tried, np.int64, len(self._tried))
        return {"tried": torch.from_numpy(np.sort(tried)), "starts": self._starts}

    def restore(self, state: dict[str, Any]) -> None:
        self._tried, self._starts = set(state["tried"].tolist()), state["starts"]

    def _untried_near(self, start: list[int], rng: random.Random) -> list[int]:
        """The steps at which a new defence blocks. It counts as tried from now on."""
        kept = sorted(set(range(self._length)) - set(start))
        rng.shuffle(kept)
        steps = start + kept  # Budget that the start left unspent goes to random steps.
        blocked, kept = steps[: self._blocks], steps[self._blocks :]
        key = 0
        for step in blocked:
            key ^= self._keys[step]
        while blocked and kept:
            leaving, joining = rng.randrange(len(blocked)), rng.randrange(len(kept))
            key ^= self._keys[blocked[leaving]] ^ self._keys[kept[joining]]
            blocked[leaving], kept[joining] = kept[joining], blocked[leaving]
            if key not in self._tried and rng.random() >= _SWAP_AGAIN:
                break
        self._tried.add(key)
        return blocked
