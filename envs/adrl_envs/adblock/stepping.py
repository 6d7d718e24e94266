"""The compiled loop that moves a batch of episodes from one decision to the next.

Episodes are stored in blocks of lanes, so that a block's matrices stay in the processor's cache.
Neighbouring lanes at the same step are advanced together.
"""

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled
from adrl.decomposition.bag_rules import add_edge, join
from adrl.decomposition.tape import DECIDE, JOIN, LOAD

# What an episode is told to do. The first two are the environment's actions.
KEEP, BLOCK, RESTART, WAIT = range(4)

# The columns of `counters`.
STEPS, BUDGET_LEFT = range(2)


@compiled
def advance(
    operations: Ints,
    constants: Floats,
    places: Ints,
    rates: Floats,
    pauses: Ints,
    contexts: Floats,
    budget: int,
    matrices: Floats,
    counters: Ints,
    conceded: Floats,
    blocked: Bools,
    orders: Ints,
    observations: NDArray[np.float32],
    masks: NDArray[np.int8],
    rewards: Floats,
    first_block: int,
    last_block: int,
) -> None:
    """Carry out each episode's order, then fill in its observation, mask and reward.

    `pauses[t]` is the operation at which an episode waits after `t` steps. A block's last
    register holds the matrix of the current bag as it would be with the current edge kept.
    `conceded` is the success rate that an episode has been charged for: the true one at the end,
    and 0 until then unless there are `contexts`, one for each decision.
    """
    lanes = matrices.shape[-1]
    for block in range(first_block, last_block):
        registers, offset = matrices[block], block * lanes
        used = min(lanes, len(orders) - offset)
        first = 0
        while first < used:
            step = _next_step(counters, orders, offset + first)
            waits = orders[offset + first] == WAIT
            last = first + 1
            while (
                last < used
                and _next_step(counters, orders, offset + last) == step
                and (orders[offset + last] == WAIT) == waits
            ):
                last += 1
            if not waits:
                if step == 0:
                    counters[offset + first : offset + last, STEPS] = 0
                    counters[offset + first : offset + last, BUDGET_LEFT] = budget * (
                        len(rates) > 0
                    )
                    conceded[offset + first : offset + last] = 0
                else:
                    decision = operations[pauses[step - 1]]
                    _decide(decision, registers, counters, blocked, orders, offset, first, last)
                    if len(contexts):
                        matrix, context = registers[decision[1]], contexts[step - 1]
                        _concede(
                            matrix, decision[3], context, conceded, rewards, offset, first, last
                        )
                start = pauses[step - 1] + 1 if step else 0
                _run(operations, constants, places, registers, start, pauses[step], first, last)
                _try_edge(operations[pauses[step]], rates, registers, first, last)
            pause = operations[pauses[step]]
            _observe(pause, budget, registers, counters, observations, offset, first, last)
            for lane in range(first, last):
                masks[offset + lane, KEEP] = 1
                masks[offset + lane, BLOCK] = counters[offset + lane, BUDGET_LEFT] > 0
                if step == len(pauses) - 1 and not waits:
                    rate = registers[pause[1], 0, 0, lane]
                    rewards[offset + lane] += 1 - (rate - conceded[offset + lane])
                    conceded[offset + lane] = rate
            first = last


@compiled
def _next_step(counters: Ints, orders: Ints, episode: int) -> int:
    if orders[episode] == RESTART:
        return 0
    return int(counters[episode, STEPS] + (orders[episode] != WAIT))


@compiled
def _decide(
    operation: Ints,
    registers: Floats,
    counters: Ints,
    blocked: Bools,
    orders: Ints,
    offset: int,
    first: int,
    last: int,
) -> None:
    register, size, step = operation[1], operation[3], counters[offset + first, STEPS]
    for episode in range(offset + first, offset + last):
        blocks = (orders[episode] == BLOCK) & (counters[episode, BUDGET_LEFT] > 0)
        blocked[step, episode] = blocks
        counters[episode, BUDGET_LEFT] -= blocks
        counters[episode, STEPS] += 1
    matrix, kept, chosen = registers[register], registers[-1], blocked[step, offset:]
    for i in range(size):
        for j in range(size):
            for lane in range(np.uint64(first), np.uint64(last)):
                matrix[i, j, lane] = max(matrix[i, j, lane], kept[i, j, lane] * (not chosen[lane]))


@compiled
def _concede(
    matrix: Floats,
    size: int,
    context: Floats,
    conceded: Floats,
    rewards: Floats,
    offset: int,
    first: int,
    last: int,
) -> None:
    """Charge for attacks that the kept edges in this bag and unblockable ones now make up."""
    for lane in range(first, last):
        before = rate = conceded[offset + lane]
        for i in range(size):
            for j in range(size):
                rate = max(rate, matrix[i, j, lane] * context[i, j])
        rewards[offset + lane] = before - rate
        conceded[offset + lane] = rate


@compiled
def _run(
    operations: Ints,
    constants: Floats,
    places: Ints,
    registers: Floats,
    start: int,
    stop: int,
    first: int,
    last: int,
) -> None:
    for operation in operations[start:stop]:
        code, register, _, size, x, y, z = operation
        matrix = registers[register]
        if code == LOAD:
            for i in range(size):
                for j in range(size):
                    value = constants[x + i * size + j]
                    for lane in range(np.uint64(first), np.uint64(last)):
                        matrix[i, j, lane] = value
        elif code == JOIN:
            join(matrix, size, registers[x], places[y:z], first, last)


@compiled
def _try_edge(operation: Ints, rates: Floats, registers: Floats, first: int, last: int) -> None:
    code, register, _, size, tail, head, decision = operation
    matrix, kept = registers[register], registers[-1]
    for i in range(size):
        for j in range(size):
            for lane in range(np.uint64(first), np.uint64(last)):
                kept[i, j, lane] = matrix[i, j, lane]
    if code == DECIDE:
        add_edge(kept, size, tail, head, rates[decision], first, last)


@compiled
def _observe(
    operation: Ints,
    budget: int,
    registers: Floats,
    counters: Ints,
    observations: NDArray[np.float32],
    offset: int,
    first: int,
    last: int,
) -> None:
    register, size, side = operation[1], operation[3], registers.shape[1]
    matrix, kept, rows = registers[register], registers[-1], observations[offset:]
    for i in range(size):
        for j in range(size):
            if_kept, if_blocked = np.uint64(i * side + j), np.uint64((side + i) * side + j)
            for lane in range(np.uint64(first), np.uint64(last)):
                rows[lane, if_kept] = kept[i, j, lane]
                rows[lane, if_blocked] = matrix[i, j, lane]
    budget_at = 2 * side * side
    steps_at = budget_at + budget
    for lane in range(first, last):
        steps, budget_left = counters[offset + lane]
        for slot in range(np.uint64(budget_at), np.uint64(budget_at + budget_left)):
            rows[lane, slot] = 1
        for slot in range(np.uint64(steps_at), np.uint64(steps_at + steps)):
            rows[lane, slot] = 1
