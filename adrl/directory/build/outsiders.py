"""Accounts and groups outside Tier Zero that control it, whether or not an entry reaches them."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from adrl.arrays import Bools, Ints
from adrl.directory.build.controllers import BUILTIN_GROUPS
from adrl.directory.build.scenario import Control, Outsider
from adrl.directory.model.links import Kinds, Links, distinct_rows
from adrl.directory.model.principals import DOMAIN_WIDE, SERVICE_IDENTITIES, Principals
from adrl.game.instance import Instance
from adrl.game.paths import Adjacency

# Creator Owner, Owner Rights and Self stand for someone else, who is listed in their place.
# Read-only controllers (498) have their replication rights from Windows.
_UNLISTED = (*SERVICE_IDENTITIES, "S-1-3-0", "S-1-3-4", "S-1-5-10", "498")
# An object with no record that has one of these is a domain, a container or a policy.
_NOT_OF_ACCOUNTS = ("Contains", "GPLink", "SameForestTrust", "TrustedBy")


def find_outsiders(
    links: Links, kinds: Kinds, principals: Principals, tier_zero: Iterable[int], game: Instance
) -> list[Outsider]:
    """Each holder of a right on Tier Zero, or on an OU, policy or template that leads into it.

    `tier_zero` includes the members of its groups. The result is sorted by id.
    """
    rows, who = _controlling(links, kinds, principals, tier_zero)
    if not len(rows):
        return []
    lengths = np.where(game.is_target[game.tails], np.inf, 1.0)  # An attack ends at a target.
    # `game.adjacency` would stay in memory through the rest of the building, which needs the most.
    hops = Adjacency(len(game.vertices), game.tails, game.heads).distances(
        lengths, game.entry_indices
    )
    is_reached = np.isfinite(hops).tolist()
    controls = _controls_by_holder(links, rows, who, kinds, principals)
    return sorted(
        Outsider(principals.objects[holder].id, own, is_reached[holder])
        for holder, own in controls.items()
    )


def _controlling(
    links: Links, kinds: Kinds, principals: Principals, tier_zero: Iterable[int]
) -> tuple[Ints, Ints]:
    """The rows of the links by which an outsider controls Tier Zero, and that outsider for each."""
    objects = principals.objects
    tails, heads = (np.ascontiguousarray(links[end]) for end in ("tail", "head"))
    is_account = principals.mask(at for at, known in enumerate(objects) if not known.types)
    is_account[tails[kinds.among(links["kind"], *_NOT_OF_ACCOUNTS)]] = False
    is_account[principals.find("User", "Group", "Computer")] = True
    is_account[principals.find(*BUILTIN_GROUPS.values())] = False  # Their members are listed.
    inside = principals.mask(tier_zero)
    passive = ~is_account[tails]
    # Every account is in a domain-wide group, so one in Tier Zero is a finding of its own.
    narrow = inside & ~principals.mask(principals.find(*DOMAIN_WIDE))
    controlled = _reached(narrow, heads[passive], tails[passive])

    # A right's way that starts at a stage is open to some of its holder's members.
    starts_at_stage = tails >= len(objects)
    is_setting = starts_at_stage & (links["holder"] == links["place"])
    who = np.where(starts_at_stage, links["holder"], tails)
    is_outside = is_account & ~inside & ~principals.mask(principals.find(*_UNLISTED))
    chosen = controlled[heads] & is_outside[who] & ~links["is_leg"] & ~is_setting
    return np.flatnonzero(chosen), who[chosen]


def _controls_by_holder(
    links: Links, rows: Ints, who: Ints, kinds: Kinds, principals: Principals
) -> dict[int, tuple[Control, ...]]:
    """Each holder's controls, sorted. Hundreds of thousands may be alike, so holders share them."""
    rights, places, gains = (links[column][rows] for column in ("right", "place", "kind"))
    first, grant_of = distinct_rows(who, rights, places)
    # Of the other kinds that a right enables, the first by name is shown.
    names = sorted(kinds.names)
    ranks = np.array([bisect_left(names, name) for name in kinds.names])
    enabled = np.full(len(first), len(names))
    np.minimum.at(enabled, grant_of[gains != rights], ranks[gains[gains != rights]])
    who, rights, places = who[first], rights[first], places[first]
    enabled = np.where(enabled < len(names), enabled, ranks[rights])

    examples, control_of = distinct_rows(rights, places, enabled)
    columns = (column[examples].tolist() for column in (rights, places, enabled))
    controls = [
        Control(kinds.names[right], principals.objects[place].id, names[rank])
        for right, place, rank in zip(*columns, strict=True)
    ]
    holders, starts = np.unique(who, return_index=True)
    return {
        holder: tuple(sorted(map(controls.__getitem__, control_of[start:end].tolist())))
        for holder, (start, end) in zip(
            holders.tolist(), pairwise([*starts, len(who)]), strict=True
        )
    }


def _reached(starts: Bools, tails: Ints, heads: Ints) -> Bools:
    """A mask of the starts, and of all that they lead to by edges from `tails` to `heads`."""
    edges = Adjacency(len(starts), tails, heads)
    return np.isfinite(edges.distances(np.ones(len(tails)), np.flatnonzero(starts)))
