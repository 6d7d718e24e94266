"""Choosing among the routes. They take turns, and the likeliest to win gets most of the work."""

from adrl.decomposition.elimination import decompose
from adrl.errors import TooLargeError
from adrl.reductions.network import TARGET
from adrl.solvers.exact.routes.branching import branching
from adrl.solvers.exact.routes.decomposing import tables
from adrl.solvers.exact.routes.hitting_sets import hitting_sets
from adrl.solvers.exact.routes.part import Part, Work
from adrl.solvers.exact.routes.turns import Runner, take_turns

_NARROW = 7  # Tables seldom win on a part that is wider than this.
_DEEP = 15  # Branching seldom wins on a part that may need more blocks than this.
_HEAD_START = 200  # Branching works alone for this long for each edge. Tables cost more to set up.


def race(part: Part) -> Work:
    """Settle a part. The routes share its bounds."""
    if part.network.block_costs is not None:  # The other routes count edges.
        runners = [Runner(hitting_sets(part), 1)]
    elif part.all_attacks is not None:  # One small program holds the whole question.
        runners = [
            Runner(branching(part), 0.1),
            Runner(hitting_sets(part), 1, clock=1),
            Runner(_tables_if_narrow(part), 0.1, clock=1e6),
        ]
    else:
        later = _HEAD_START * len(part.kernel.tails)
        runners = [
            Runner(branching(part), 1),
            Runner(hitting_sets(part), 1 if part.most > _DEEP else 0.05, clock=later),
            Runner(_tables_if_narrow(part), 8, clock=later),
        ]
    yield from take_turns(runners, lambda: part.settled)


def _tables_if_narrow(part: Part) -> Work:
    network = part.kernel
    ends = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    try:
        decompose(network.size, ends, TARGET, _NARROW, part.search.check_time)
    except TooLargeError:
        return
    yield from tables(part)
