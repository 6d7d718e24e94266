"""Where each right that a plan revokes shows in the data. The next collection is checked there."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.attacks.settings import SETTINGS, controllers
from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.model.omissions import Field
from adrl.game.paths import length_of
from adrl.plans.comparison.lists import FIELD_OF, Lists, gives_as_much, right_named
from adrl.plans.comparison.stored import DIRECT, INHERITED, Evidence, Listing, Sighting

_MOST_HEIRS = 100


def evidence_for(scenario: Scenario, blocking: Floats) -> list[Evidence]:
    """The evidence of each revocation of a directory's plan."""
    if scenario.directory is None or scenario.revocation is None:
        return []
    revocations = {edge: scenario.revocation(edge) for edge in np.flatnonzero(blocking).tolist()}
    lists = Lists(scenario.directory, (each.holder for each in revocations.values()))
    finder = _Finder(scenario, blocking, lists)
    found = [
        Evidence(each.holder, each.right, each.place, each.how, finder.sightings(edge, each))
        for edge, each in revocations.items()
    ]
    _mark_emptied(found, lists)
    return found


class _Finder:
    def __init__(self, scenario: Scenario, blocking: Floats, lists: Lists) -> None:
        self._instance, self._blocking, self._lists = scenario.instance, blocking, lists

    def sightings(self, gate: int, revocation: Revocation) -> list[Sighting]:
        right, place = right_named(revocation.right), revocation.place
        if (setting := SETTINGS.get(right)) and setting.on_controllers:
            return [Sighting(each) for each in controllers(self._lists.directory, place, setting)]
        if right not in FIELD_OF:
            return []
        held = self._lists.held(revocation.holder)
        shown = {}
        is_set_there = revocation.how != "inherited_from_unknown"
        if is_set_there and Listing(right, DIRECT) in held.get(place, ()):
            shown[place] = DIRECT
        if revocation.how not in ("direct", "computed"):
            shown |= self._heirs(gate, revocation, right, but=shown)
        return [self._sighting(on, Listing(right, via), held[on]) for on, via in shown.items()]

    def _sighting(self, on: str, own: Listing, listed: set[Listing]) -> Sighting:
        beside = sorted(each for each in listed - {own} if gives_as_much(each.right, own.right))
        record = self._lists.record(on)
        is_authority = record is not None and "EnterpriseCA" in record.types
        without_registry = is_authority and not self._lists.is_whole(on, Field.CA_PERMISSIONS)
        return Sighting(on, own.via, beside, without_registry=without_registry)

    def _heirs(
        self, gate: int, revocation: Revocation, right: str, but: Iterable[str]
    ) -> dict[str, str]:
        """The objects that the right comes down to, with the way in which each lists it."""
        held = self._lists.held(revocation.holder)
        # What Windows copies from AdminSDHolder is listed as if it were set on the object.
        ways = [revocation.place] if revocation.how == "group_policy" else [INHERITED, DIRECT]

        def listing_it(objects: Iterable[Hashable], wanted: list[str]) -> dict[str, str]:
            return {
                on: via
                for via in reversed(wanted)
                for on in map(str, objects)
                if Listing(right, via) in held.get(on, ())
            }

        distances = self._reach(gate)
        heirs = listing_it(distances, ways)
        if not heirs:  # A derived attack's edges end at its goal, not where the right shows.
            heirs = listing_it(held, ways[:1])
        # The plan's promise rests on the heirs that lose the right and still lead to a target.
        losing = heirs.keys() - self._kept(gate)
        leading = {on for on in losing if distances.get(on, np.inf) < np.inf}
        chosen = leading if leading and revocation.enables == revocation.right else losing
        if revocation.how == "inherited_from_unknown":
            chosen |= losing & {revocation.place}
        ordered = sorted({*(chosen or heirs)} - {*but}, key=lambda on: (distances.get(on, 0), on))
        return {on: heirs[on] for on in self._spread(ordered)[:_MOST_HEIRS]}

    def _spread(self, heirs: list[str]) -> list[str]:
        """The heirs, with one of each type from each container first. The others are like those."""
        seen, ranks = Counter[Hashable](), {}
        for on in heirs:
            known = self._lists.directory.objects[self._lists.directory.positions[on]]
            siblings = known.facts.get("distinguishedname", "").partition(",")[2], known.types
            ranks[on] = seen[siblings]
            seen[siblings] += 1
        return sorted(heirs, key=ranks.__getitem__)

    def _reach(self, gate: int) -> dict[Hashable, float]:
        """The vertices that a gate leads to, with each one's distance to a target once it shuts."""
        instance = self._instance
        heads = instance.heads[[gate]]
        if instance.vertices[heads[0]] in instance.relays:
            heads = instance.heads[self._leaving(heads[0])]
        vertices = map(instance.vertices.__getitem__, heads.tolist())
        return dict(zip(vertices, self._distances[heads].tolist(), strict=True))

    def _kept(self, gate: int) -> set[Hashable]:
        """The vertices on which the holder keeps the same right, by a grant that stays."""
        kinds, edges = self._instance.kinds, self._leaving(self._instance.tails[gate])
        staying = edges[self._blocking[edges] == 0].tolist()
        return {on for edge in staying if kinds[edge] == kinds[gate] for on in self._reach(edge)}

    def _leaving(self, vertex: int) -> Ints:
        edges, starts = self._edges_by_tail
        return edges[starts[vertex] : starts[vertex + 1]]

    @cached_property
    def _edges_by_tail(self) -> tuple[Ints, Ints]:
        counts = np.bincount(self._instance.tails, minlength=len(self._instance.vertices))
        return np.argsort(self._instance.tails), np.append(0, np.cumsum(counts))

    @cached_property
    def _distances(self) -> Floats:
        instance = self._instance
        lengths = length_of(instance.failure_rates) + length_of(self._blocking)
        return instance.backward.distances(lengths, instance.target_indices)


def _mark_emptied(found: list[Evidence], lists: Lists) -> None:
    """Mark the sightings on each object that lists no permission but those that are revoked."""
    revoked = defaultdict(list)
    for evidence in found:
        right = right_named(evidence.right)
        for sighting in evidence.sightings if FIELD_OF.get(right) is Field.PERMISSIONS else ():
            revoked[sighting.on].append((evidence.holder, Listing(right, sighting.via), sighting))
    for place, rights in revoked.items():
        if lists.permissions_on(place) <= {(holder, listing) for holder, listing, _ in rights}:
            for _, _, sighting in rights:
                sighting.empties = True
