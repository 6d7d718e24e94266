"""Arranging links into a graph in which one blockable edge is one real revocation.

A grant is one holder's right on one place, and its gate is the one edge that revoking it blocks.
If a grant gives nothing but the edge from its holder to its place, that edge is the gate.
Otherwise added vertices, called relays, lead all of the grant's edges through the gate:

    holder ----------------gate----> relay --> each object that the right reaches
    some members --> relay --gate--> relay --> each object that the right reaches

The second form is for a right that only some members of its holder can use.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.directory.model.links import How, Links, distinct_rows

_GRANT_COLUMNS = ("holder", "right", "place", "how", "kind")


class GatedGraph(NamedTuple):
    """An instance's edges, before its entries and targets are chosen.

    Edge `i` is the gate of grant `i`. The edges after the gates lead to or from relays.
    """

    tails: Ints
    heads: Ints
    kinds: Ints
    rates: Floats
    blockable: Bools
    grants: dict[str, NDArray[Any]]
    """The columns of `Links` that describe each grant: holder, right, place, how and kind."""
    gates: Ints
    """For each link that was arranged, the index of its gate."""
    relays: dict[Hashable, Hashable]
    """Each relay's name, and the id of the object that it stands for."""


def arrange(
    links: Links,
    ids: Sequence[str],
    stages: Sequence[int],
    kind_names: Sequence[str],
    share_gates: bool,
) -> GatedGraph:
    """Give each grant a gate. The links' `rate` and `blockable` columns must be filled in.

    Each stage becomes a relay for the object that `stages` gives. If `share_gates` is false, each
    distinct edge counts as a grant, and no other relay is added.
    """
    if share_gates:
        # An inherited entry of unknown source is not the entry that is set on the same object.
        from_unknown = links["how"] == How.INHERITED_FROM_UNKNOWN
        entry = links["right"] * 2 + from_unknown
        first_links, gate_of = distinct_rows(links["holder"], entry, links["place"])
        columns = ("holder", "place", "right")
        starts_at_member = links["tail"] != links["holder"]
        is_derived = links["kind"] != links["right"]
        needs_place_relay = (links["head"] != links["place"]) | is_derived | starts_at_member
    else:
        first_links, gate_of = distinct_rows(links["tail"], links["kind"], links["head"])
        columns = ("tail", "head", "kind")
        starts_at_member = is_derived = needs_place_relay = np.zeros(len(links), dtype=np.bool_)

    grants = {column: links[column][first_links] for column in _GRANT_COLUMNS}
    np.maximum.at(grants["how"], gate_of, links["how"])
    tails, heads, kinds = (links[column][first_links] for column in columns)
    grants["kind"][gate_of[is_derived]] = links["kind"][is_derived]
    blockable = np.ones(len(first_links), dtype=np.bool_)
    blockable[gate_of[links["blockable"] == 0]] = False
    rates = _lowest(links["rate"], gate_of, len(first_links))

    relays: dict[Hashable, Hashable] = {}
    names_in_use = set(ids) if stages or needs_place_relay.any() else set()

    def add_relay(name: str, represented: int) -> None:
        while name in names_in_use:
            name += "'"
        names_in_use.add(name)
        relays[name] = ids[represented]

    for number, represented in enumerate(stages):
        add_relay(f"stage {number} at {ids[represented]}", represented)

    def add_relays(chosen: Bools, side: str, gate_ends: Ints) -> Ints:
        """Move one end of the chosen links' gates to new relays. Returns all links of those gates.

        `side` is "holder" or "place", and `gate_ends` is the gates' tails or heads to match.
        """
        is_moved = np.bincount(gate_of[chosen], minlength=len(blockable)) > 0
        gates = np.flatnonzero(is_moved)
        gate_ends[gates] = len(ids) + len(relays) + np.arange(len(gates))
        stand_for = grants[side][gates].tolist()
        rights = (grants[column][gates].tolist() for column in ("holder", "right", "place"))
        for holder, right, place, represented in zip(*rights, stand_for, strict=True):
            add_relay(f"{kind_names[right]} of {ids[holder]} on {ids[place]} ({side})", represented)
        return np.flatnonzero(is_moved[gate_of])

    # The edges that leave a place's relay carry the failure rates, so the gate carries none.
    leaving = add_relays(needs_place_relay, "place", heads)
    rates[gate_of[leaving]] = 0.0
    first_links, edge_of = distinct_rows(
        gate_of[leaving], links["kind"][leaving], links["head"][leaving]
    )
    leaving_rates = _lowest(links["rate"][leaving], edge_of, len(first_links))
    leaving = leaving[first_links]

    entering = add_relays(starts_at_member, "holder", tails)
    first_links, _ = distinct_rows(gate_of[entering], links["tail"][entering])
    entering = entering[first_links]

    never_blockable = np.zeros(len(leaving) + len(entering), dtype=np.bool_)
    return GatedGraph(
        tails=np.concatenate(
            [tails, heads[gate_of[leaving]], links["tail"][entering]], dtype=np.int64
        ),
        heads=np.concatenate(
            [heads, links["head"][leaving], tails[gate_of[entering]]], dtype=np.int64
        ),
        kinds=np.concatenate([kinds, links["kind"][leaving], links["right"][entering]]),
        rates=np.concatenate([rates, leaving_rates, np.zeros(len(entering))]),
        blockable=np.concatenate([blockable, never_blockable]),
        grants=grants,
        gates=gate_of.astype(np.int32),
        relays=relays,
    )


def _lowest(rates: Floats, groups: Ints, group_count: int) -> Floats:
    """The lowest rate in each group."""
    lowest = np.ones(group_count)
    np.minimum.at(lowest, groups, np.ascontiguousarray(rates))
    return lowest
