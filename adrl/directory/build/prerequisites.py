"""What a kept right needs. A change that is not the right's own revocation can still take it away.

No plan takes away a right that a rule keeps, or anything that the holder needs in order to have
and use it. This module alone says what that is.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Ints
from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.build.grants import GatedGraph
from adrl.directory.model.collected import WideGrant
from adrl.directory.model.links import How, Kinds, Links, distinct_rows, joined
from adrl.directory.model.principals import GUEST

_Node = TypeVar("_Node")
_Step = TypeVar("_Step")

_ATTACK_KINDS = tuple(attack.kind for attack in ATTACKS)
_CONFERRING = ("MemberOf", "HasSIDHistory")  # The tail of such a link has the rights of its head.
_ENROLLING = ("Enroll", "GenericAll", "AllExtendedRights")
# Each of these rights is of no use without a second one on the same place.
_SECOND_RIGHTS = {
    "GetChangesAll": "GetChanges",
    "GetChangesInFilteredSet": "GetChanges",
    "CanRDP": "RemoteInteractiveLogonRight",
}
_FOREST_SETTINGS = ("WeakCertificateBinding", "UPNCertificateMapping")


class Prerequisites:
    """Finds the gates that a keep rule must keep open.

    `links` are those arranged in `graph`, and `rights` those of the evidence, walkable or not.
    """

    def __init__(
        self, graph: GatedGraph, links: Links, rights: Links, kinds: Kinds, evidence: Evidence
    ) -> None:
        self._rights = rights
        self._graph, self._links, self._kinds, self._evidence = graph, links, kinds, evidence
        self._rights_of = cache(self._find_rights)
        self._groups_of = cache(self._find_groups)
        self._size_of = cache(lambda group: len(evidence.members.within([group])))
        self._places_of_groups = cache(self._find_places_of_groups)
        self._gates_of_right = cache(self._find_gates_of_right)

    def gates(self, named: Ints, holder: int | None, right: int | None, place: int | None) -> Ints:
        """The gates that a rule keeps, given those that it names. None matches anything."""
        if holder is None:
            kept = self._matching(self._rights, right, place)
        else:
            kept = self._routes(holder, right, place)
        attacks = self._attacks(holder, right, place)
        kept = joined([kept, *self._rights_behind(attacks, holder)])
        named_places = [*attacks["place"].tolist(), *([] if place is None else [place])]
        needed = joined([kept, *self._second_rights(kept, holder, named_places)])
        gates = np.concatenate([named, self._gates_of(needed), self._legs(attacks)])
        settings = [*self._trusts(kept, holder), self._guests(kept, holder)]
        return np.unique(np.concatenate([gates, *settings, *self._same_changes(gates)]))

    def _attacks(self, holder: int | None, right: int | None, place: int | None) -> Links:
        """The derived edges that the rule names by their kind: the holder's, or its groups'."""
        attacks = self._derived
        attacks = attacks.compress(attacks["kind"] == (-1 if right is None else right))
        if place is not None:
            attacks = attacks.compress(attacks["goal"] == place)
        if holder is None:
            return attacks
        attacks = attacks.compress(np.isin(attacks["holder"], list(self._groups_of(holder))))
        return self._narrowest(attacks, holder, "holder", "goal")

    def _rights_behind(self, attacks: Links, holder: int | None) -> Iterator[Links]:
        """The rights that give these derived edges, and the holder's memberships on the way."""
        keys = np.unique(_grant_keys(attacks))
        for granted in set(attacks["holder"].tolist()):
            rights = self._rights_of(granted)
            yield rights.compress(np.isin(_grant_keys(rights), keys))
            yield from () if holder is None else self._groups_of(holder)[granted]

    def _routes(self, holder: int, right: int | None, place: int | None) -> Links:
        """The matching rights that the holder has, and the memberships by which it has them."""
        groups = self._groups_of(holder)
        held = joined(self._matching(self._rights_of(group), right, place) for group in groups)
        held = self._narrowest(held, holder, "tail", "head")
        return joined(
            [held, *(link for tail in set(held["tail"].tolist()) for link in groups[tail])]
        )

    def _matching(self, rights: Links, right: int | None, place: int | None) -> Links:
        """The rights of this kind on this place. Either the edge or its grant may match."""
        if right is not None:
            rights = rights.compress((rights["kind"] == right) | (rights["right"] == right))
        rights = wide_grants_led_to(place, rights, self._kinds, self._evidence.wide_grants)
        if place is not None:
            rights = rights.compress((rights["head"] == place) | (rights["place"] == place))
        return rights

    def _narrowest(self, held: Links, holder: int, start: str, end: str) -> Links:
        """Of the ways in which the holder has one right, its own, or else its smallest group's.

        One way is enough, so a plan may close the others. `start` and `end` are names of columns.
        """
        starts = np.unique(held[start]).tolist()
        if len(starts) < 2:
            return held
        ids = [self._evidence.principals.objects[each].id for each in starts]
        sizes = [0 if each == holder else self._size_of(each) for each in starts]
        ranks = np.argsort(np.lexsort((ids, sizes)))[np.searchsorted(starts, held[start])]
        _, same_right = distinct_rows(held["kind"], held[end])
        best = np.full(len(held), len(starts))
        np.minimum.at(best, same_right, ranks)
        return held.compress(ranks == best[same_right])

    def _find_rights(self, tail: int) -> Links:
        tails, order = self._sorted_tails
        start, end = tails.searchsorted((tail, tail + 1))
        return self._rights.take(order[start:end])

    def _find_groups(self, holder: int) -> dict[int, list[Links]]:
        """The holder and each group that it is in, with the shortest chain of memberships to it."""
        objects = self._evidence.principals.objects

        def steps(member: int) -> Iterator[tuple[int, Links]]:
            rights = self._rights_of(member)
            rights = rights.compress(self._kinds.among(rights["kind"], *_CONFERRING))
            for group in sorted(set(rights["head"].tolist()), key=lambda each: objects[each].id):
                yield group, rights.compress(rights["head"] == group)

        return _shortest_chains(holder, steps)

    def _second_rights(self, kept: Links, holder: int | None, named: list[int]) -> Iterator[Links]:
        """A template's publication, enrolment at its CAs, and the rights of `_SECOND_RIGHTS`.

        A right on a template needs the first two if it allows enrolment, or its place is `named`.
        """
        evidence, kinds = self._evidence, self._kinds
        wanted = set()
        in_use = kinds.among(kept["kind"], *_ENROLLING) | np.isin(kept["head"], named)
        in_use &= evidence.of_type("CertTemplate")[kept["head"]]
        for tail, template in set(kept[in_use][["tail", "head"]].tolist()):
            publications = self._matching(
                self._rights_of(template), kinds.code("PublishedTo"), None
            )
            yield publications
            wanted |= {(tail, "Enroll", authority) for authority in publications["head"].tolist()}
        for first, second in _SECOND_RIGHTS.items():
            rights = kept.compress(kinds.among(kept["kind"], first))
            places = self._places_of_groups(second)
            listed = rights.compress(np.isin(rights["head"], places))
            wanted |= {(tail, second, head) for tail, head in listed[["tail", "head"]].tolist()}
            for grant in (each for each in evidence.wide_grants if each.kind == first):
                tails = set(rights["tail"][rights["head"] == grant.place].tolist())
                wanted.update(product(tails, [second], set(places).intersection(grant.computers)))
        if holder is not None:
            wanted = {(holder, name, place) for _, name, place in wanted}
        for user, name, place in wanted:
            yield self._routes(user, kinds.code(name), place)

    def _find_places_of_groups(self, right: str) -> list[int]:
        """Where a group has this right. Elsewhere, no revocation takes it from anyone."""
        members = self._evidence.members
        return [place for holder, place in self._evidence.pairs(right) if len(members.of(holder))]

    def _legs(self, attacks: Links) -> Ints:
        """The settings that lie between derived edges and their goals."""
        links, object_count = self._links, len(self._evidence.principals.objects)
        gates, stages = (
            [np.empty(0, dtype=np.int64)],
            attacks["head"][attacks["head"] >= object_count],
        )
        while len(stages):
            legs = np.flatnonzero(links["is_leg"] & np.isin(links["tail"], stages))
            gates.append(self._graph.gates[legs])
            stages = links["head"][legs][links["head"][legs] >= object_count]
        return np.concatenate(gates)

    def _trusts(self, kept: Links, holder: int | None) -> Iterator[Ints]:
        """The trusts by which the domain of a place accepts a holder from another domain."""
        grants, domain = self._graph.grants, self._evidence.principals.domain
        trusts = self._gates_of_right("HasTrustKeys")
        filters = self._gates_of_right("SpoofSIDHistory")
        if not len(trusts) and not len(filters):
            return
        trusting = defaultdict(list)
        for gate in trusts.tolist():
            trusting[domain(grants["place"][gate])].append((domain(grants["holder"][gate]), gate))
        tails = kept["tail"] if holder is None else np.full(len(kept), holder)
        for start, end in {
            (domain(a), domain(b)) for a, b in zip(tails, kept["head"], strict=True)
        }:
            chain = _shortest_chains(start, trusting.__getitem__).get(end, [])
            yield np.array(chain, dtype=np.int64)
        # Filtering SIDs on a trust takes away the SID history that crosses it.
        history = kept[self._kinds.among(kept["kind"], "HasSIDHistory")][["tail", "head"]].tolist()
        crossed = {(domain(tail), domain(head)) for tail, head in history}
        ends = zip(grants["holder"][filters], grants["place"][filters], strict=True)
        yield filters[[(domain(one), domain(other)) in crossed for one, other in ends]]

    def _guests(self, kept: Links, holder: int | None) -> Ints:
        """A disabled account can use none of its rights."""
        gates = self._gates_of_right("EnabledGuest")
        users = kept["tail"] if holder is None else [holder] * min(len(kept), 1)
        guests = np.intersect1d(self._evidence.principals.find(GUEST), users)
        return gates[np.isin(self._graph.grants["place"][gates], guests)]

    def _same_changes(self, gates: Ints) -> Iterator[Ints]:
        """The other gates whose revocation is, or may be, the very change that these rule out."""
        grants, evidence = self._graph.grants, self._evidence

        def alike(others: Ints, *columns: NDArray[Any]) -> Ints:
            _, groups = distinct_rows(*(column[others] for column in columns))
            return others[np.isin(groups, groups[np.isin(others, gates)])]

        # Entries whose origin the data does not show may all be one entry.
        yield alike(self._of_unknown_origin, grants["holder"], grants["right"])
        yield alike(self._gates_of_right("CoerceToTGT"), grants["holder"])
        for name in _FOREST_SETTINGS:
            others = self._gates_of_right(name)
            for domain in grants["place"][np.intersect1d(others, gates)].tolist():
                forest = evidence.forest_of(domain)
                names = map(evidence.principals.domain, grants["place"][others].tolist())
                yield others[[each in forest for each in names]]
        # Unlinking a group policy takes away what it grants.
        by_policy = gates[grants["how"][gates] == How.GROUP_POLICY]
        policy_links = self._gates_of_right("GPLink")
        yield policy_links[np.isin(grants["place"][policy_links], grants["place"][by_policy])]

    def _gates_of(self, rights: Links) -> Ints:
        keys, order = self._sorted_grants
        wanted = np.unique(_grant_keys(rights))
        starts, ends = keys.searchsorted(wanted), keys.searchsorted(wanted, side="right")
        counts = ends - starts
        rows = np.arange(counts.sum()) + np.repeat(ends - np.cumsum(counts), counts)
        gates: Ints = order[rows]
        return gates

    def _find_gates_of_right(self, name: str) -> Ints:
        return np.flatnonzero(self._kinds.among(self._graph.grants["right"], name))

    @cached_property
    def _derived(self) -> Links:
        return self._links.compress(self._kinds.among(self._links["kind"], *_ATTACK_KINDS))

    @cached_property
    def _of_unknown_origin(self) -> Ints:
        return np.flatnonzero(self._graph.grants["how"] == How.INHERITED_FROM_UNKNOWN)

    @cached_property
    def _sorted_tails(self) -> tuple[Ints, Ints]:
        tails = self._rights["tail"].astype(np.int64)
        order = np.argsort(tails, kind="stable")
        return tails[order], order

    @cached_property
    def _sorted_grants(self) -> tuple[Ints, Ints]:
        keys = _grant_keys(self._graph.grants)
        order = np.argsort(keys)
        return keys[order], order


def wide_grants_led_to(
    place: int | None, rights: Links, kinds: Kinds, grants: Sequence[WideGrant]
) -> Links:
    """A wide grant has one link for all its computers. Lead it to the one that is asked for.

    If any place or the grant's own is asked for, that one stands for all the computers.
    """
    if not grants or not (by_policy := rights["how"] == How.GROUP_POLICY).any():
        return rights
    led = joined([rights])
    for grant in grants:
        is_wide = by_policy & (rights["place"] == grant.place)
        is_wide &= kinds.among(rights["kind"], grant.kind) & (rights["head"] == grant.computers[0])
        if is_wide.any() and (place in (None, grant.place) or place in grant.computers):
            led["head"][is_wide] = grant.place if place is None else place
    return led


def _grant_keys(rights: Any) -> Ints:
    """The holder, right and place of each row, packed into one number."""
    holders, codes, places = (
        rights[name].astype(np.int64) for name in ("holder", "right", "place")
    )
    packed: Ints = holders << 39 | places << 15 | codes
    return packed


def _shortest_chains(
    start: _Node, steps: Callable[[_Node], Iterable[tuple[_Node, _Step]]]
) -> dict[_Node, list[_Step]]:
    """For all that `start` leads to, the fewest steps that lead there."""
    chains: dict[_Node, list[_Step]] = {start: []}
    waiting = deque([start])
    while waiting:
        here = waiting.popleft()
        for there, step in steps(here):
            if there not in chains:
                chains[there] = [*chains[here], step]
                waiting.append(there)
    return chains
