"""What all episodes on one instance have in common."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from adrl.arrays import Bools, Ints
from adrl.decomposition.tape import DECIDE, FINISH, record_tape
from adrl.errors import TooLargeError
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.reductions.preprocess import preprocess, simplify
from adrl.solvers.exact import exact
from adrl.solvers.search import Search

MEMORY_LIMIT = 4 * 2**30


class Game:
    """An instance laid out as a fixed sequence of keep-or-block decisions."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.network = preprocess(instance)
        try:
            self.tape = record_tape(self.network, MEMORY_LIMIT)
        except TooLargeError as error:
            raise TooLargeError(
                f"{error} That is too wide to play in memory. Use fewer entries."
            ) from None
        codes = self.tape.operations[:, 0]
        self.pauses = np.flatnonzero((codes == DECIDE) | (codes == FINISH))
        if len(self.pauses) == 1:  # With nothing to decide, the one step changes nothing.
            self.pauses = self.pauses.repeat(2)
        self.length = len(self.pauses) - 1
        self.bag_size = self.tape.decomposition.width + 1
        self.matrix_slots = 2 * self.bag_size**2
        self.observation_size = self.matrix_slots + instance.budget + self.length

    def observation_space(self) -> spaces.Space[Any]:
        return spaces.Box(0.0, 1.0, (self.observation_size,), np.float32)

    def check_memory(self, needed: int) -> None:
        if needed > MEMORY_LIMIT:
            raise TooLargeError(
                f"These environments need {needed / 2**30:,.1f} GiB, and the limit is "
                f"{MEMORY_LIMIT // 2**30}. Lower num_envs or the budget."
            )

    def defense(self, choices: Bools) -> Defense:
        """The defence that blocks the edges of the decisions marked in `choices`."""
        edges = self.tape.decisions[np.flatnonzero(choices)]
        return score(self.instance, "episode", self.network.origins[edges])

    def best_completion(self, choices: Bools) -> Bools:
        """Choices for a whole episode that begin with `choices` and are optimal from there."""
        decided: Ints = self.tape.decisions[: len(choices)]
        blockable = self.network.blockable.copy()
        blockable[decided] = False
        lengths = self.network.lengths_without(decided[choices])
        rest = simplify(replace(self.network, lengths=lengths, blockable=blockable))
        search = Search(rest, self.instance.budget - int(choices.sum()))
        exact(search)
        search.drop_needless_edges()
        plan = np.isin(self.network.origins[self.tape.decisions], search.blocked)
        plan[: len(choices)] = choices
        return plan
