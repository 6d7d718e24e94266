"""A batch of episodes of ADBlock-v0. The single env and the vector env each hold one."""

import math
from functools import cached_property, partial

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import in_threads
from adrl.decomposition.context import Context
from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl.generators.problems import fingerprint
from adrl_envs.adblock.schedule import Schedule
from adrl_envs.adblock.stack import show_waiting
from adrl_envs.adblock.stepping import BUDGET_LEFT, STEPS, Outcome, Program, State, advance
from adrl_envs.snapshots import Settings

_CACHE_BYTES = 2**16  # A group's two busiest matrices should fit in the first-level cache.
_CELLS_PER_THREAD = 100_000  # With fewer cells, waking a thread takes longer than its work.


class Episodes:
    """The state of `count` episodes that follow one schedule."""

    def __init__(self, schedule: Schedule, count: int, dense_reward: bool) -> None:
        if not isinstance(dense_reward, bool | np.bool_):
            raise InputError(f"dense_reward must be True or False; got {dense_reward!r}.")
        self.schedule = schedule
        self.moves = 0
        """How often the episodes have been advanced. A wrapper can tell if it missed a move."""
        self._dense_reward = bool(dense_reward)
        self._observation_size = schedule.layout.size
        self._program = _program(schedule, dense_reward)
        side = schedule.bag_size
        registers = schedule.tape.registers + 1  # One more holds the matrix if the edge is kept.
        group_size = min(count, _lanes_in_cache(side))
        groups = math.ceil(count / group_size)
        matrix_bytes = 8 * registers * side * side
        # Observations are held several times over: the space's bounds, the old and the new.
        other_bytes = 22 * self._observation_size + schedule.length + 128
        schedule.check_memory(groups * group_size * (matrix_bytes + other_bytes))
        self._threads = count * side * side // _CELLS_PER_THREAD
        self._state = State(
            matrices=np.zeros((groups, registers, side, side, group_size)),
            counters=np.zeros((count, 2), dtype=np.int64),
            conceded=np.zeros(count),
            blocked=np.zeros((schedule.length, count), dtype=np.bool_),
        )

    @cached_property
    def settings(self) -> Settings:
        """All that decides how these episodes play. The graph is a digest, to keep it hidden."""
        schedule = self.schedule
        return {
            "budget": schedule.instance.budget,
            "graph": fingerprint(schedule.instance),
            "max_decisions": schedule.max_decisions,
            "limit_rule": schedule.limit_rule,
            "dense_reward": self._dense_reward,
            "observation": schedule.observation,
        }

    @property
    def steps(self) -> Ints:
        return self._state.counters[:, STEPS]

    @property
    def budgets_left(self) -> Ints:
        return self._state.counters[:, BUDGET_LEFT]

    @property
    def success_rates(self) -> Floats:
        """The attacker's success rate in each episode. It is valid once the episode has ended."""
        return self._state.conceded

    def masks(self) -> Bools:
        """For each episode, whether keeping and blocking are possible."""
        can_block = self.budgets_left > 0
        return np.column_stack((np.ones_like(can_block), can_block))

    def choices(self, episode: int, steps: int) -> Bools:
        """Which of an episode's first `steps` decisions blocked their edge."""
        return self._state.blocked[:steps, episode]

    def block_counts(self) -> Ints:
        """How many edges each episode blocked. It is valid once the episode has ended."""
        counts: Ints = np.count_nonzero(self._state.blocked, axis=0)
        return counts

    def lend_budget(self, blocks: Bools) -> None:
        """Let the marked episodes block at their next step, even if they have no budget left."""
        np.maximum(self.budgets_left, blocks, out=self.budgets_left)

    def defense(self, episode: int) -> Defense:
        """The defence that a finished episode built."""
        return self.schedule.defense(self._state.blocked[:, episode])

    def save(self) -> State:
        """A copy of where every episode stands."""
        return State._make([array.copy() for array in self._state])

    def restore(self, saved: State) -> None:
        for array, values in zip(self._state, saved, strict=True):
            array[...] = values

    def copy_slots(self, sources: Ints) -> None:
        """Make each episode `i` a copy of what episode `sources[i]` was."""
        matrices, counters, conceded, blocked = self._state
        changed = np.flatnonzero(sources != np.arange(len(sources)))
        groups, lanes = np.divmod(changed, matrices.shape[-1])
        source_groups, source_lanes = np.divmod(sources[changed], matrices.shape[-1])
        matrices[groups, ..., lanes] = matrices[source_groups, ..., source_lanes]
        for array in (counters, conceded, blocked.T):
            array[changed] = array[sources[changed]]

    def advance(self, orders: Ints) -> Outcome:
        """Carry out one order (KEEP, BLOCK, RESTART or WAIT) for each episode."""
        self.moves += 1
        count, groups = len(orders), len(self._state.matrices)
        observations = np.zeros((count, self._observation_size), dtype=np.float32)
        outcome = Outcome(observations, np.empty((count, 2), dtype=np.int8), np.zeros(count))
        if self._threads > 1:
            work = partial(advance, self._program, self._state, orders, outcome)
            in_threads(work, groups, self._threads)
        else:
            advance(self._program, self._state, orders, outcome, 0, groups)
        if (sizes := self.schedule.waiting_sizes) is not None:
            layout = self.schedule.layout
            show_waiting(sizes, self._state.matrices, self.steps, observations[:, layout.waiting])
            observations[:, layout.conceded.start] = self._state.conceded
        return outcome


def _lanes_in_cache(side: int) -> int:
    """How many episodes fit in the cache together, as a multiple of 8 from 8 to 64."""
    fitting = _CACHE_BYTES // (2 * 8 * side * side)
    return int(np.clip(fitting // 8 * 8, 8, 64))


def _program(schedule: Schedule, dense_reward: bool) -> Program:
    tape, layout = schedule.tape, schedule.layout
    return Program(
        operations=tape.operations,
        constants=tape.constants,
        places=tape.places,
        rates=tape.rates,
        pauses=schedule.pauses,
        contexts=_contexts(schedule) if dense_reward else np.empty((0, 0, 0)),
        budget=schedule.instance.budget,
        field_starts=(
            layout.if_kept.start,
            layout.if_blocked.start,
            layout.budget_left.start,
            layout.steps_done.start,
        ),
    )


def _contexts(schedule: Schedule) -> Floats:
    """For each decision, what unblockable edges alone add to the paths in its bag."""
    decisions, side = len(schedule.tape.decisions), schedule.bag_size
    schedule.check_memory(8 * decisions * side * side)
    contexts = np.zeros((decisions, side, side))
    if_all_blocked = Context(schedule.network, schedule.network.unblockable_lengths)
    for step in range(decisions):
        bag = schedule.bag_at(step)
        contexts[step, : len(bag), : len(bag), None] = if_all_blocked.around(bag)
    return contexts
