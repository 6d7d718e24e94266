"""Closing the gap between the best defence and the bound, from both sides.

Three pieces of work take turns. A local search looks for better defences. A proof asks whether any
defence can beat the best so far. And if that takes long, easier proofs tighten the bound meanwhile.
"""

from adrl.game.paths import TIE
from adrl.solvers.compiling import run_compiled
from adrl.solvers.exact.fewest import Thresholds
from adrl.solvers.exact.routes.hitting_sets import hitting_sets
from adrl.solvers.exact.routes.local_search import local_search
from adrl.solvers.exact.routes.part import Part, Route, Work
from adrl.solvers.exact.routes.race import race
from adrl.solvers.exact.routes.turns import Runner, take_turns
from adrl.solvers.search import Search, run_to_end

_SIDE_SHARE = 0.12  # The share of the local search, and of the easier proofs. The proof has 1.
_LONG = 1e6  # After this much work, the easier proofs begin.


def close_gap(search: Search) -> None:
    run_compiled(lambda: _take_turns(search), search, meanwhile=prove(search, _uncompiled))


def _uncompiled(part: Part) -> Work:
    """The one route that needs no compiled code, provided that it does not list the attacks."""
    part.all_attacks = None
    return hitting_sets(part)


def _take_turns(search: Search) -> None:
    runners = [
        Runner(prove(search, race), 1),
        Runner(_lower_ceiling(search), _SIDE_SHARE, clock=_LONG),
    ]
    if search.network.block_costs is None:  # The local search swaps one edge for another.
        runners.insert(0, Runner(local_search(search), _SIDE_SHARE))
    run_to_end(take_turns(runners, lambda: search.proven), search)


def prove(search: Search, route: Route) -> Work:
    """Beat the best defence again and again, until `route` proves that it cannot be beaten."""
    thresholds = Thresholds(search, route)
    while not search.proven:
        yield from _decide(search, thresholds, search.length)


def _lower_ceiling(search: Search) -> Work:
    """Try lengths near the ceiling, which are the easiest to rule out."""
    while True:
        gap = min(search.ceiling, 2 * search.length + 1) - search.length
        yield from _decide(search, Thresholds(search), search.length + 0.7 * gap)


def _decide(search: Search, thresholds: Thresholds, length: float) -> Work:
    """Beat `length`, or prove that nothing does. Give up if another runner beats it first."""
    answer = thresholds.meet(length + TIE)
    try:
        while search.length <= length:
            yield next(answer)
    except StopIteration as end:
        if end.value is None:
            search.bound(length)
        else:
            search.offer(end.value)
