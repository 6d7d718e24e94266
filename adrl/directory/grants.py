"""Arranging edges so that one blockable edge is one real revocation.

A grant is a holder's right on a place. If it gives just the edge from holder to place, it is
that edge. Otherwise its edges share one gate, between relay vertices:

    holder ----------------gate----> relay --> each object that the right reaches
    some members --> relay --gate--> relay --> ...
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.directory.links import How, Links


class Graph(NamedTuple):
    """Edge `i` is the gate of `grants[i]`. The edges after the gates join relays."""

    tails: Ints
    heads: Ints
    kinds: Ints
    rates: Floats
    blockable: Bools
    grants: Links
    gates: Ints
    """The gate of each link that was arranged."""
    relays: dict[Hashable, Hashable]


def arrange(links: Links, ids: Sequence[str], kind_names: Sequence[str], share: bool) -> Graph:
    """`links` have their rates and revocability. Without `share`, each edge is its own grant."""
    if share:
        unknown = links["how"] == How.INHERITED_FROM_UNKNOWN
        first, grant = _distinct(links["holder"], links["right"] * 2 + unknown, links["place"])
    else:
        first, grant = _distinct(links["tail"], links["kind"], links["head"])
    grants = links[first]
    np.maximum.at(grants["how"], grant, links["how"])
    blockable = np.ones(len(grants), dtype=np.bool_)
    blockable[grant[links["blockable"] == 0]] = False
    rates = _lowest(links["rate"], grant, len(grants))
    ends = ("holder", "place", "right") if share else ("tail", "head", "kind")
    tails, heads, kinds = (grants[column].astype(np.int64) for column in ends)

    lent = (links["tail"] != links["holder"]) & share
    computed = (links["kind"] != links["right"]) & share
    spread = ((links["head"] != links["place"]) & share) | computed | lent
    grants["kind"][grant[computed]] = links["kind"][computed]
    relays: dict[Hashable, Hashable] = {}
    taken = set(ids) if spread.any() else set()

    def relay(chosen: Bools, side: str, gate_ends: Ints) -> Ints:
        """Put a relay at one end of the chosen links' gates. Returns those gates' links."""
        gates = np.unique(grant[chosen])
        gate_ends[gates] = len(ids) + len(relays) + np.arange(len(gates))
        stand_for = grants[side][gates].tolist()
        rights = grants[["holder", "right", "place"]][gates].tolist()
        for (holder, right, place), original in zip(rights, stand_for, strict=True):
            name = f"{kind_names[right]} of {ids[holder]} on {ids[place]} ({side})"
            while name in taken:
                name += "'"
            taken.add(name)
            relays[name] = ids[original]
        return np.flatnonzero(np.isin(grant, gates))

    out = relay(spread, "place", heads)
    rates[grant[out]] = 0.0
    first, effect = _distinct(grant[out], links["kind"][out], links["head"][out])
    out_rates = _lowest(links["rate"][out], effect, len(first))
    out = out[first]
    into = relay(lent, "holder", tails)
    into = into[_distinct(grant[into], links["tail"][into])[0]]
    return Graph(
        tails=np.concatenate([tails, heads[grant[out]], links["tail"][into]]),
        heads=np.concatenate([heads, links["head"][out], tails[grant[into]]]),
        kinds=np.concatenate([kinds, links["kind"][out], links["right"][into]]),
        rates=np.concatenate([rates, out_rates, np.zeros(len(into))]),
        blockable=np.concatenate([blockable, np.zeros(len(out) + len(into), dtype=np.bool_)]),
        grants=grants,
        gates=grant,
        relays=relays,
    )


def _distinct(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first of each distinct row, and which of those each row equals."""
    sizes = [int(column.max(initial=0)) + 1 for column in columns]
    keys = np.ravel_multi_index(columns, sizes)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse


def _lowest(values: Floats, groups: Ints, count: int) -> Floats:
    lowest = np.ones(count)
    np.minimum.at(lowest, groups, np.ascontiguousarray(values))
    return lowest
