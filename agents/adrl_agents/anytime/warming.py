"""Compiling before a clock starts. Nothing here has a time limit, so all of it gets compiled."""

from functools import cache

import numpy as np

from adrl.generators.hard import grid, layered, vertex_cover
from adrl.solvers import solve_or_stop
from adrl_agents.anytime.playing import Player
from adrl_agents.defending.search import policy_from


@cache
def compile_solvers() -> None:
    """Solve a few graphs that between them need every part of `exact`."""
    for instance in grid(12, 9, 1), layered(10, 3, 12, 1, blocks=3), vertex_cover(40, 60, 1):
        solve_or_stop(instance)
    solve_or_stop(layered(6, 3, 6, 1), "tdcycle")


@cache
def compile_policy() -> None:
    """Play the shipped policy once, as `anytime` does."""
    player = Player(grid(8, 6, 1), policy_from(None), np.random.default_rng(0), lambda: None)
    player.play(0.3, np.zeros(len(player.edge_ids), np.bool_))
