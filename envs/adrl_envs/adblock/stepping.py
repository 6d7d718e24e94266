"""The compiled loop that moves a batch of episodes from one decision to the next.

Episodes are stored in groups, so that a group's matrices stay in the processor's cache. Each
episode is one lane of its group's matrices. Neighbouring lanes that are at the same step are
advanced together, which lets the processor's vector units do the work.

The inner loops count with unsigned integers. Numba then needs no check for negative indices,
which would prevent vectorising.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled
from adrl.decomposition.bag_rules import add_edge, join
from adrl.decomposition.tape import (
    CHILD_REGISTER,
    CODE,
    CONSTANTS_START,
    DECIDE,
    DECISION,
    HEAD,
    JOIN,
    LOAD,
    PLACES_START,
    PLACES_STOP,
    REGISTER,
    SIZE,
    TAIL,
)
from adrl_envs.actions import BLOCK, KEEP, RESTART, WAIT

# The columns of `State.counters`.
STEPS, BUDGET_LEFT = range(2)

# The last register holds the current bag's matrix as it would be if the current edge were kept.
_IF_KEPT = -1


class Program(NamedTuple):
    """What every episode follows. The first four arrays are those of the `Tape`."""

    operations: Ints
    constants: Floats
    places: Ints
    rates: Floats
    pauses: Ints
    """`pauses[t]` is the operation at which an episode waits after `t` steps."""
    contexts: Floats
    """For a dense reward, what unblockable edges add to each decision's bag. Otherwise empty."""
    budget: int
    field_starts: tuple[int, int, int, int]
    """Where each field of the `ObservationLayout` starts."""


class State(NamedTuple):
    """Where every episode stands."""

    matrices: Floats
    """Indexed by group, register, row, column and lane."""
    counters: Ints
    conceded: Floats
    """The success rate that each episode has been charged for so far."""
    blocked: Bools
    """Whether each decision blocked its edge, indexed by step and episode."""


class Outcome(NamedTuple):
    """What a step returns, with a row for each episode."""

    observations: NDArray[np.float32]
    masks: NDArray[np.int8]
    rewards: Floats


class _Lanes(NamedTuple):
    """Lanes `first` to `stop - 1` of the group whose lane 0 is episode number `offset`."""

    offset: int
    first: int
    stop: int


def advance(
    program: Program,
    state: State,
    orders: Ints,
    outcome: Outcome,
    first_group: int,
    stop_group: int,
) -> None:
    """Carry out each episode's order, then fill in its row of `outcome`, which starts as zeros."""
    # Pass plain tuples: Numba takes longer to recognise three named tuples than to run a step.
    _advance(tuple(program), tuple(state), orders, tuple(outcome), first_group, stop_group)


@compiled
def _advance(
    plain_program: tuple[Any, ...],
    plain_state: tuple[Any, ...],
    orders: Ints,
    plain_outcome: tuple[Any, ...],
    first_group: int,
    stop_group: int,
) -> None:
    program, state, outcome = Program(*plain_program), State(*plain_state), Outcome(*plain_outcome)
    operations, pauses, counters = program.operations, program.pauses, state.counters
    group_size = state.matrices.shape[-1]
    for group in range(first_group, stop_group):
        registers, offset = state.matrices[group], group * group_size
        used = min(group_size, len(orders) - offset)
        first = 0
        while first < used:
            lanes = _Lanes(offset, first, _end_of_like_lanes(counters, orders, offset, first, used))
            step = _next_step(counters, orders, offset + first)
            if orders[offset + first] != WAIT:
                if step == 0:
                    _restart(program, state, lanes)
                else:
                    decided = operations[pauses[step - 1]]
                    _decide(decided, registers, counters, state.blocked, orders, lanes)
                    if len(program.contexts):
                        context = program.contexts[step - 1]
                        _concede(decided, registers, context, state, outcome.rewards, lanes)
                _run_to_pause(program, step, registers, lanes)
                _try_keeping(operations[pauses[step]], program.rates, registers, lanes)
                if step == len(pauses) - 1:
                    _finish(operations[pauses[step]], registers, state, outcome.rewards, lanes)
            _observe(operations[pauses[step]], program, registers, counters, outcome, lanes)
            first = lanes.stop


@compiled
def _next_step(counters: Ints, orders: Ints, episode: int) -> int:
    """How many steps an episode will have taken once its order is carried out."""
    if orders[episode] == RESTART:
        return 0
    if orders[episode] == WAIT:
        return int(counters[episode, STEPS])
    return int(counters[episode, STEPS] + 1)


@compiled
def _end_of_like_lanes(counters: Ints, orders: Ints, offset: int, first: int, used: int) -> int:
    """The first lane after `first` that cannot be advanced together with it."""
    step, waits = _next_step(counters, orders, offset + first), orders[offset + first] == WAIT
    for lane in range(first + 1, used):
        episode = offset + lane
        if _next_step(counters, orders, episode) != step or (orders[episode] == WAIT) != waits:
            return lane
    return used


@compiled
def _restart(program: Program, state: State, lanes: _Lanes) -> None:
    has_decisions = len(program.rates) > 0
    for episode in range(lanes.offset + lanes.first, lanes.offset + lanes.stop):
        state.counters[episode, STEPS] = 0
        state.counters[episode, BUDGET_LEFT] = program.budget if has_decisions else 0
        state.conceded[episode] = 0


@compiled
def _decide(
    operation: Ints, registers: Floats, counters: Ints, blocked: Bools, orders: Ints, lanes: _Lanes
) -> None:
    """Block the edge in lanes that chose BLOCK and have budget. Add it to the others' matrices."""
    offset, first, stop = lanes
    step = counters[offset + first, STEPS]
    for episode in range(offset + first, offset + stop):
        blocks = (orders[episode] == BLOCK) & (counters[episode, BUDGET_LEFT] > 0)
        blocked[step, episode] = blocks
        counters[episode, BUDGET_LEFT] -= blocks
        counters[episode, STEPS] += 1
    matrix, if_kept = registers[operation[REGISTER]], registers[_IF_KEPT]
    lane_blocks, size = blocked[step, offset:], operation[SIZE]
    for i in range(size):
        for j in range(size):
            for lane in range(np.uint64(first), np.uint64(stop)):
                # Multiplying by the condition vectorises, and a branch would not.
                offered = if_kept[i, j, lane] * (not lane_blocks[lane])
                matrix[i, j, lane] = max(matrix[i, j, lane], offered)


@compiled
def _concede(
    operation: Ints,
    registers: Floats,
    context: Floats,
    state: State,
    rewards: Floats,
    lanes: _Lanes,
) -> None:
    """Charge for the best attack made of unblockable edges and one path in this bag's matrix."""
    matrix, size = registers[operation[REGISTER]], operation[SIZE]
    for lane in range(lanes.first, lanes.stop):
        episode = lanes.offset + lane
        rate = state.conceded[episode]
        for i in range(size):
            for j in range(size):
                rate = max(rate, matrix[i, j, lane] * context[i, j])
        rewards[episode] = state.conceded[episode] - rate
        state.conceded[episode] = rate


@compiled
def _run_to_pause(program: Program, step: int, registers: Floats, lanes: _Lanes) -> None:
    """Carry out the operations between the last decision and the pause after `step` steps."""
    start = program.pauses[step - 1] + 1 if step else 0
    for operation in program.operations[start : program.pauses[step]]:
        matrix, size = registers[operation[REGISTER]], operation[SIZE]
        if operation[CODE] == LOAD:
            constants = program.constants[operation[CONSTANTS_START] :]
            for i in range(size):
                for j in range(size):
                    value = constants[i * size + j]
                    for lane in range(np.uint64(lanes.first), np.uint64(lanes.stop)):
                        matrix[i, j, lane] = value
        elif operation[CODE] == JOIN:
            child = registers[operation[CHILD_REGISTER]]
            places = program.places[operation[PLACES_START] : operation[PLACES_STOP]]
            join(matrix, size, child, places, lanes.first, lanes.stop)


@compiled
def _try_keeping(operation: Ints, rates: Floats, registers: Floats, lanes: _Lanes) -> None:
    """Fill the `_IF_KEPT` register for the edge that comes up next."""
    matrix, if_kept, size = registers[operation[REGISTER]], registers[_IF_KEPT], operation[SIZE]
    for i in range(size):
        for j in range(size):
            for lane in range(np.uint64(lanes.first), np.uint64(lanes.stop)):
                if_kept[i, j, lane] = matrix[i, j, lane]
    if operation[CODE] == DECIDE:
        rate = rates[operation[DECISION]]
        add_edge(if_kept, size, operation[TAIL], operation[HEAD], rate, lanes.first, lanes.stop)


@compiled
def _finish(
    operation: Ints, registers: Floats, state: State, rewards: Floats, lanes: _Lanes
) -> None:
    """Pay the last reward: 1, less the part of the success rate that was not charged before."""
    for lane in range(lanes.first, lanes.stop):
        episode = lanes.offset + lane
        success_rate = registers[operation[REGISTER], 0, 0, lane]
        rewards[episode] += 1 - (success_rate - state.conceded[episode])
        state.conceded[episode] = success_rate


@compiled
def _observe(
    operation: Ints,
    program: Program,
    registers: Floats,
    counters: Ints,
    outcome: Outcome,
    lanes: _Lanes,
) -> None:
    offset, first, stop = lanes
    kept_start, blocked_start, budget_start, steps_start = program.field_starts
    if_blocked, if_kept = registers[operation[REGISTER]], registers[_IF_KEPT]
    rows, masks = outcome.observations[offset:], outcome.masks[offset:]
    size, bag_size = operation[SIZE], registers.shape[1]
    for i in range(size):
        for j in range(size):
            cell = i * bag_size + j
            kept_slot, blocked_slot = np.uint64(kept_start + cell), np.uint64(blocked_start + cell)
            for lane in range(np.uint64(first), np.uint64(stop)):
                rows[lane, kept_slot] = if_kept[i, j, lane]
                rows[lane, blocked_slot] = if_blocked[i, j, lane]
    for lane in range(first, stop):
        steps, budget_left = counters[offset + lane, STEPS], counters[offset + lane, BUDGET_LEFT]
        for slot in range(np.uint64(budget_start), np.uint64(budget_start + budget_left)):
            rows[lane, slot] = 1
        for slot in range(np.uint64(steps_start), np.uint64(steps_start + steps)):
            rows[lane, slot] = 1
        masks[lane, KEEP] = 1
        masks[lane, BLOCK] = budget_left > 0
