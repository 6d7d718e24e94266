"""What `observation="stack"` adds: the rest of the state on which an episode's future depends."""

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Floats, Ints
from adrl.compiled import compiled
from adrl.decomposition.tape import CHILD_REGISTER, CODE, JOIN, LOAD, REGISTER, SIZE, Tape


def waiting_sizes(tape: Tape, pauses: Ints) -> Ints:
    """For each pause and register, the size of the bag that waits there for a join, or 0.

    A free register still holds its last matrix, which must not tell two equal states apart.
    """
    sizes = np.zeros((len(pauses), tape.registers), dtype=np.int64)
    held, start = np.zeros(tape.registers, dtype=np.int64), 0
    for step, pause in enumerate(pauses.tolist()):
        for operation in tape.operations[start:pause].tolist():
            if operation[CODE] == LOAD:
                held[operation[REGISTER]] = operation[SIZE]
            elif operation[CODE] == JOIN:
                held[operation[CHILD_REGISTER]] = 0
        sizes[step], start = held, pause
        sizes[step, tape.operations[pause, REGISTER]] = 0  # The current bag is shown already.
    return sizes


@compiled
def show_waiting(sizes: Ints, matrices: Floats, steps: Ints, rows: NDArray[np.float32]) -> None:
    """Lay each episode's waiting matrices end to end in its row, which starts as zeros."""
    group_size = matrices.shape[-1]
    for episode in range(len(rows)):
        group, lane = divmod(episode, group_size)
        cell = 0
        for register, size in enumerate(sizes[steps[episode]]):
            for i in range(size):
                for j in range(size):
                    rows[episode, cell] = matrices[group, register, i, j, lane]
                    cell += 1
