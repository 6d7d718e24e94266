"""A local search for better defences. It proves nothing, but often finds the optimum early.

It remembers the attacks that have got through its defences. While one of them is open, it swaps the
blocked edge that is least needed for the best edge of that attack. An attack gains weight for as
long as it stays open, which drives the search off plateaus. Once all are stopped, it looks for a
new one in the graph.
"""

from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import compiled, in_place
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET
from adrl.solvers.exact.routes.graph import (
    ARCS_PER_WORK,
    FREE,
    Graph,
    Trail,
    find_way,
    graph_of,
    trail_for,
)
from adrl.solvers.exact.routes.part import Work, path_work
from adrl.solvers.search import Search

_TURN_PER_EDGE, _LONGEST_TURN = 10, 5_000  # The work between pauses.
_ATTACKS_PER_BLOCK = 100  # With more, each swap is slow, so they are forgotten.
_PRICE = 0.02  # What a blockable edge costs an attack, so that attacks use few of them.
_ANY_LENGTH = 1e300
_NONE = -1

_EDGE = np.dtype(
    [
        ("worth", np.int64),  # The weight that blocking it stops, or that unblocking it would open.
        ("changed", np.int64),  # The step at which it was last blocked or unblocked.
        ("first_use", np.int64),
    ]
)
# An attack's uses of blockable edges lie side by side. Each edge links its own uses in a list.
_USE = np.dtype([("edge", np.int32), ("attack", np.int32), ("next", np.int32)])
_ATTACK = np.dtype(
    [
        ("start", np.int32),
        ("stop", np.int32),
        ("weight", np.int32),
        ("blocks", np.int32),  # How many of its edges are blocked.
        ("blocked_sum", np.int64),  # The sum of those edges, which names the edge if there is one.
    ]
)
_TALLY = np.dtype(
    [(name, np.int64) for name in ("blocked", "attacks", "uses", "open", "step", "work")]
)


class _State(NamedTuple):
    graph: Graph
    ahead: Floats
    tolls: Floats
    """1 for an edge that can be blocked, 0 for one that cannot, and infinity for one that is."""
    trail: Trail
    edges: Any
    uses: Any
    attacks: Any
    blocked: Ints
    open_attacks: Ints
    tallies: Any
    """One record, of how far each of the lists above is filled."""
    best: Ints
    """The best defence found in the last turn, padded with `_NONE`."""


def local_search(search: Search) -> Work:
    """Offer `search` better and better defences, starting from its best one."""
    network = search.network.within(search.ceiling)
    graph, most_attacks = graph_of(network), _ATTACKS_PER_BLOCK * (search.budget + 10)
    ahead = network.to_target(network.lengths)
    state = _State(
        graph=graph,
        ahead=np.append(ahead, 0.0),
        tolls=(graph.statuses == FREE).astype(np.float64),
        trail=trail_for(graph),
        edges=np.zeros(len(graph.tails), _EDGE),
        uses=np.zeros(16 * most_attacks + network.size, _USE),
        attacks=np.zeros(most_attacks, _ATTACK),
        blocked=np.zeros(search.budget, np.int64),
        open_attacks=np.zeros(most_attacks, np.int64),
        tallies=np.zeros(1, _TALLY),
        best=np.zeros(search.budget, np.int64),
    )
    state.edges["first_use"] = _NONE
    start = np.flatnonzero(np.isin(network.edge_ids, search.blocked))
    state.blocked[: len(start)], state.tolls[start] = start, np.inf
    state.tallies["blocked"] = len(start)
    turn, can_improve = min(_TURN_PER_EDGE * len(graph.tails), _LONGEST_TURN), True
    while can_improve:
        state.best[:] = _NONE
        can_improve = _advance(state, search.length, turn * ARCS_PER_WORK)
        if len(found := state.best[state.best != _NONE]):
            search.offer(graph.edge_ids[found])
        yield int(state.tallies[0]["work"]) / ARCS_PER_WORK + path_work(network)


@compiled
def _advance(state: _State, length: float, most_work: int) -> bool:
    """Try to beat `length` for a while. Return False if there is nothing left to try."""
    tally, trail = state.tallies[0], state.trail
    tally["work"] = 0
    while tally["work"] < most_work:
        if tally["open"]:
            _swap(state, tally)
            continue
        if not _find_attack(state, tally, _PRICE, length + 2 * TIE):
            found = _find_attack(state, tally, 0.0, _ANY_LENGTH)
            if trail.lengths[TARGET] > length + TIE:
                length = trail.lengths[TARGET]
                for place in range(tally["blocked"]):
                    state.best[place] = state.blocked[place]
            if not found:
                return False
        if not _remember_attack(state, tally):
            return False
    return True


@in_place
def _find_attack(state: _State, tally: Any, price: float, limit: float) -> bool:
    graph = state.graph
    tally["work"] += find_way(
        graph.forward, graph.source, TARGET, state.tolls, price, state.ahead, limit, state.trail
    )
    return bool(state.trail.lengths[TARGET] < np.inf)


@in_place
def _remember_attack(state: _State, tally: Any) -> bool:
    """Remember the attack just found, as an open one. Return whether it can be stopped."""
    graph = state.graph
    if tally["attacks"] == len(state.attacks) or tally["uses"] + graph.source > len(state.uses):
        tally["attacks"] = tally["uses"] = 0
        for record in state.edges:
            record["worth"], record["first_use"] = 0, _NONE
    number = tally["attacks"]
    attack, vertex = state.attacks[number], TARGET
    attack["start"], attack["weight"] = tally["uses"], 1
    attack["blocks"] = attack["blocked_sum"] = 0
    while vertex != graph.source:
        edge = state.trail.way_in[vertex]
        if graph.statuses[edge] == FREE:
            use, record = state.uses[tally["uses"]], state.edges[edge]
            use["edge"], use["attack"], use["next"] = edge, number, record["first_use"]
            record["first_use"] = tally["uses"]
            record["worth"] += 1
            tally["uses"] += 1
        vertex = graph.tails[edge]
    attack["stop"] = tally["uses"]
    tally["attacks"] += 1
    state.open_attacks[0], tally["open"] = number, 1
    return bool(attack["stop"] > attack["start"])


@in_place
def _swap(state: _State, tally: Any) -> None:
    """Block the best edge of one open attack. If the budget is spent, unblock another first."""
    tally["step"] += 1
    scrambled = tally["step"] * 2654435761 >> 11  # Any choice will do that follows no short cycle.
    attack = state.attacks[state.open_attacks[scrambled % tally["open"]]]
    if tally["blocked"] == len(state.blocked):
        place = _least_needed(state, tally)
        _change(state, tally, state.blocked[place], -1)
    else:
        place = tally["blocked"]
        tally["blocked"] += 1
    state.blocked[place] = _most_useful(state, attack)
    _change(state, tally, state.blocked[place], 1)
    still_open = 0
    for number in state.open_attacks[: tally["open"]]:
        attack = state.attacks[number]
        if not attack["blocks"]:
            state.open_attacks[still_open] = number
            still_open += 1
            attack["weight"] += 1
            _add_worth(state, tally, attack, 1)
    tally["open"] = still_open
    tally["work"] += 4 + len(state.blocked) // 4


@in_place
def _least_needed(state: _State, tally: Any) -> int:
    """The place of the blocked edge of least worth. It is not the one that was just blocked."""
    chosen, lowest = 0, (np.int64(2**62), np.int64(0))
    for place, edge in enumerate(state.blocked):
        record = state.edges[edge]
        if record["changed"] != tally["step"] - 1 and (record["worth"], record["changed"]) < lowest:
            chosen, lowest = place, (record["worth"], record["changed"])
    return chosen


@in_place
def _most_useful(state: _State, attack: Any) -> int:
    """The attack's edge of most worth. Of equals, it is the one that has been left longest."""
    chosen, highest = _NONE, (np.int64(-1), np.int64(0))
    for use in state.uses[attack["start"] : attack["stop"]]:
        record = state.edges[use["edge"]]
        if (record["worth"], -record["changed"]) > highest:
            chosen, highest = use["edge"], (record["worth"], -record["changed"])
    return chosen


@in_place
def _change(state: _State, tally: Any, edge: int, blocks: int) -> None:
    """Block an edge if `blocks` is 1, or unblock it if that is -1. Its own worth stays the same."""
    record = state.edges[edge]
    worth, use = record["worth"], record["first_use"]
    while use != _NONE:
        number = state.uses[use]["attack"]
        attack = state.attacks[number]
        others = attack["blocks"] - (blocks < 0)
        if others == 0:
            _add_worth(state, tally, attack, -blocks * attack["weight"])
            if blocks < 0:
                state.open_attacks[tally["open"]] = number
                tally["open"] += 1
        elif others == 1:
            other = attack["blocked_sum"] - edge * (blocks < 0)
            state.edges[other]["worth"] -= blocks * attack["weight"]
        attack["blocks"] += blocks
        attack["blocked_sum"] += blocks * edge
        use = state.uses[use]["next"]
        tally["work"] += 1
    record["worth"], record["changed"] = worth, tally["step"]
    state.tolls[edge] = np.inf if blocks > 0 else 1.0


@in_place
def _add_worth(state: _State, tally: Any, attack: Any, amount: int) -> None:
    for use in state.uses[attack["start"] : attack["stop"]]:
        state.edges[use["edge"]]["worth"] += amount
    tally["work"] += (attack["stop"] - attack["start"]) // 8
