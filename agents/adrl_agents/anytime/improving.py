"""The second thread's work: the policy and narrowed problems take turns."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from adrl.game.instance import Instance
from adrl.solvers.compiling import run_compiled
from adrl_agents.anytime.narrowing import solve_narrowed
from adrl_agents.anytime.playing import Player
from adrl_agents.anytime.replaying import Replayer
from adrl_agents.anytime.shared import SharedSearch, SideSearch
from adrl_agents.defending.search import policy_from

_POLICY_SECONDS = 1.0
_NARROWED_SECONDS = 0.5
_GROWTH = 1.15  # Each narrowed problem gets this much more time, as the easy gains run out.
_MOST_NARROWED_SECONDS = 3.0
_LONGEST = (
    1e9  # Any finite deadline keeps compiling out of this thread, where it cannot be stopped.
)


def improve(
    shared: SharedSearch, instance: Instance, policy: Any, rng: np.random.Generator
) -> None:
    """Offer `shared` better defences until it ends, which raises `StopSearchError`."""
    clock = SideSearch(shared, shared.network, min(shared.deadline, time.monotonic() + _LONGEST))
    clock.check_time()
    # The policy knows no costs. They count when its blocks are compared and offered.
    player = Player(replace(instance, block_costs=None), policy_from(policy), rng, clock.check_time)

    def take_turns() -> None:
        replayer, pool_size = Replayer(shared, player, rng), 4 * shared.budget
        seconds = _NARROWED_SECONDS
        while True:
            turn_ends = time.monotonic() + _POLICY_SECONDS
            while time.monotonic() < turn_ends:
                clock.check_time()
                replayer.play_round()
            before, pool = shared.length, replayer.recent_edges(pool_size)
            solved = solve_narrowed(shared, pool, seconds)
            seconds = min(seconds * _GROWTH, _MOST_NARROWED_SECONDS)
            if solved or shared.length == before:
                pool_size = max(2 * shared.budget, int(len(pool) * (1.5 if solved else 0.8)))

    def note_waiting(*_: float) -> None:
        shared.compiling |= clock.compiling

    clock.watcher = note_waiting
    run_compiled(take_turns, clock)
