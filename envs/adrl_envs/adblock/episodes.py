"""A batch of episodes of one schedule: the state behind both environments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import in_threads
from adrl.decomposition.context import Context
from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl_envs.adblock.schedule import Schedule
from adrl_envs.adblock.stepping import BUDGET_LEFT, STEPS, advance

_CACHE_BYTES = 2**16  # A block's two busiest matrices should fit in the first-level cache.
_CELLS_PER_THREAD = 100_000  # Below this, waking a thread takes longer than its share.


class Outcome(NamedTuple):
    """New arrays with a row for each episode."""

    observations: NDArray[np.float32]
    masks: NDArray[np.int8]
    rewards: Floats


class Episodes:
    def __init__(self, schedule: Schedule, count: int, dense_reward: bool) -> None:
        if not isinstance(dense_reward, bool | np.bool_):
            raise InputError(f"dense_reward must be True or False; got {dense_reward!r}.")
        self._schedule = schedule
        self._contexts = _contexts(schedule) if dense_reward else np.empty((0, 0, 0))
        side, registers = schedule.bag_size, schedule.tape.registers + 1
        lanes = min(count, int(np.clip(_CACHE_BYTES // (16 * side * side) // 8 * 8, 8, 64)))
        blocks = -(-count // lanes)
        # Observations are held several times over: the space's bounds, the old and the new.
        per_episode = (
            8 * registers * side * side + 22 * schedule.observation_size + schedule.length + 128
        )
        schedule.check_memory(blocks * lanes * per_episode)
        self._threads = count * side * side // _CELLS_PER_THREAD
        self._matrices = np.zeros((blocks, registers, side, side, lanes))
        self._counters = np.zeros((count, 2), dtype=np.int64)
        self.success_rates = np.zeros(count)
        """An episode's counts only once it has ended."""
        self._blocked = np.zeros((schedule.length, count), dtype=np.bool_)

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
        return self._schedule.defense(self._blocked[:, episode])

    def advance(self, orders: Ints) -> Outcome:
        """Carry out one order (KEEP, BLOCK, RESTART or WAIT) for each episode."""
        schedule, tape, count = self._schedule, self._schedule.tape, len(orders)
        observations = np.zeros((count, schedule.observation_size), dtype=np.float32)
        masks, rewards = np.empty((count, 2), dtype=np.int8), np.zeros(count)

        def advance_blocks(first: int, last: int) -> None:
            advance(
                tape.operations,
                tape.constants,
                tape.places,
                tape.rates,
                schedule.pauses,
                self._contexts,
                schedule.instance.budget,
                self._matrices,
                self._counters,
                self.success_rates,
                self._blocked,
                orders,
                observations,
                masks,
                rewards,
                first,
                last,
            )

        in_threads(advance_blocks, len(self._matrices), self._threads)
        return Outcome(observations, masks, rewards)


def _contexts(schedule: Schedule) -> Floats:
    """For each decision, what unblockable edges alone add to the paths in its bag."""
    tape, side = schedule.tape, schedule.bag_size
    schedule.check_memory(8 * len(tape.decisions) * side * side)
    contexts = np.zeros((len(tape.decisions), side, side))
    for_sure = Context(schedule.network, schedule.network.unblockable_lengths)
    for context, pause in zip(contexts, schedule.pauses, strict=False):
        bag = np.array(tape.decomposition.bags[tape.operations[pause, 2]])
        context[: len(bag), : len(bag), None] = for_sure.around(bag)
    return contexts
