"""A batch of episodes of one game: the state behind both environments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import in_threads
from adrl.game.defense import Defense
from adrl_envs.game import Game
from adrl_envs.stepping import BUDGET_LEFT, STEPS, advance

_CACHE_BYTES = 2**16  # A block's two busiest matrices should fit in the first-level cache.
_CELLS_PER_THREAD = 100_000  # Below this, waking a thread takes longer than its share.


class Outcome(NamedTuple):
    """New arrays with a row for each episode. A success rate counts only once it has ended."""

    observations: NDArray[np.float32]
    masks: NDArray[np.int8]
    success_rates: Floats


class Episodes:
    def __init__(self, game: Game, count: int) -> None:
        self._game = game
        side, registers = game.bag_size, game.tape.registers + 1
        lanes = min(count, int(np.clip(_CACHE_BYTES // (16 * side * side) // 8 * 8, 8, 64)))
        blocks = -(-count // lanes)
        game.check_memory(
            blocks * lanes * (8 * registers * side * side + 4 * game.observation_size + game.length)
        )
        self._threads = count * side * side // _CELLS_PER_THREAD
        self._matrices = np.zeros((blocks, registers, side, side, lanes))
        self._counters = np.zeros((count, 2), dtype=np.int64)
        self._blocked = np.zeros((game.length, count), dtype=np.bool_)

    @property
    def steps(self) -> Ints:
        return self._counters[:, STEPS]

    @property
    def budgets_left(self) -> Ints:
        return self._counters[:, BUDGET_LEFT]

    def masks(self) -> Bools:
        return np.column_stack((np.ones(len(self._counters), np.bool_), self.budgets_left > 0))

    def choices(self, episode: int, steps: int) -> Bools:
        """Which of an episode's first `steps` decisions blocked their edge."""
        return self._blocked[:steps, episode]

    def defense(self, episode: int) -> Defense:
        """The defence that a finished episode built."""
        return self._game.defense(self._blocked[:, episode])

    def advance(self, orders: Ints) -> Outcome:
        """Carry out one order (KEEP, BLOCK, RESTART or WAIT) for each episode."""
        game, tape, count = self._game, self._game.tape, len(orders)
        observations = np.zeros((count, game.observation_size), dtype=np.float32)
        masks, success_rates = np.empty((count, 2), dtype=np.int8), np.empty(count)

        def advance_blocks(first: int, last: int) -> None:
            advance(
                tape.operations,
                tape.constants,
                tape.places,
                tape.rates,
                game.pauses,
                game.instance.budget,
                self._matrices,
                self._counters,
                self._blocked,
                orders,
                observations,
                masks,
                success_rates,
                first,
                last,
            )

        in_threads(advance_blocks, len(self._matrices), self._threads)
        return Outcome(observations, masks, success_rates)
