"""Whether each revocation of an earlier plan was made.

It is done only on evidence: each list in which the right showed was collected in full this time,
and lacks it. Where the data shows neither that nor the right, the verdict says what is missing.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.directory.attacks.settings import SETTINGS, Setting
from adrl.directory.build.scenario import Scenario
from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.game.instance import Instance
from adrl.plans.comparison.lists import (
    FIELD_OF,
    IN_HOLDERS_RECORD,
    Lists,
    gives_as_much,
    right_named,
    sid_in,
)
from adrl.plans.comparison.stored import (
    DIRECT,
    INHERITED,
    EarlierObject,
    EarlierPlan,
    EarlierRevocation,
    Listing,
    Sighting,
    key_of,
)
from adrl.text import plain

_LIST_NAMES = {
    Field.PERMISSIONS: "permissions",
    Field.CA_PERMISSIONS: "permissions in the registry",
    Field.MEMBERS: "members",
    Field.SID_HISTORY: "SID history",
    Field.ALLOWED_TO_ACT: "delegation settings",
    Field.ALLOWED_TO_DELEGATE: "delegation settings",
    Field.SPN_TARGETS: "service principal names",
    Field.SMSA_PASSWORDS: "managed service accounts",
    Field.GROUP_LINK: "group links",
    Field.GPO_LINKS: "policy links",
    Field.GPO_CHANGES: "local groups in the group policy",
    Field.TRUSTS: "trusts",
    Field.PUBLISHED_TEMPLATES: "published templates",
    **dict.fromkeys(LOCAL_GROUPS, "local groups"),
}
_CA_RIGHTS = ("Enroll", "ManageCA", "ManageCertificates")


class Verdict(NamedTuple):
    state: Literal["done", "accepted", "still_open", "missing"]
    reason: str | None = None


def _cannot_tell(reason: str) -> Verdict:
    return Verdict("missing", reason)


_DONE, _OPEN = Verdict("done"), Verdict("still_open")
_SESSION = _cannot_tell(
    "The session was not seen this time, but the account may log on there again. "
    "Check that its logon is denied."
)
_EXPORT = _cannot_tell(
    "An export or an edge list does not say what it leaves out. Compare a collector's own files."
)
_TOO_OLD = _cannot_tell("The earlier plan is too old to say on which objects this showed.")
_OUT_OF_ORDER = _cannot_tell("This data was collected before that of the earlier plan.")
_NOT_SHOWN = _cannot_tell("No collected list shows whether this change was made. Check it by hand.")


class Judge:
    """Gives the verdicts on one earlier plan. What was only assumed has no part in them."""

    def __init__(self, earlier: EarlierPlan, given: Scenario) -> None:
        self._earlier = earlier
        self._scenario = scenario = given.unassumed or given
        self._positions = positions_by_key(scenario.instance)
        then = earlier.baseline.date if earlier.baseline else None
        now = scenario.directory.date if scenario.directory else None
        self._is_out_of_order = bool(then and now and now < then)
        self._sightings = {
            (each.holder, each.right, each.place, each.how): each.sightings
            for each in (earlier.baseline.evidence if earlier.baseline else ())
        }

    def verdict(self, revocation: EarlierRevocation) -> Verdict:
        verdict = self._from_the_data(revocation)
        if verdict == _DONE:
            return _OUT_OF_ORDER if self._is_out_of_order else verdict
        edges = self._edges_of(revocation) if self._scenario.kept else ()
        for kept in self._scenario.kept:
            if np.isin(edges, kept.edges).any():
                return Verdict("accepted", f"It is kept by the rule {kept.rule!r}.")
        return verdict

    def _from_the_data(self, revocation: EarlierRevocation) -> Verdict:
        holder, place = key_of(revocation.holder.id), key_of(revocation.place.id)
        right = right_named(revocation.right or "")
        if self._scenario.directory is None:
            return self._in_plain_graph(revocation)
        if right == "HasSession" and (holder, place) in self._scenario.amendments.earlier_sessions:
            return _SESSION
        key = holder, revocation.right or "", place, revocation.how or ""
        sightings = self._sightings.get(key)
        if not (sightings and right in FIELD_OF) and self._edges_of(revocation):
            return _OPEN
        if right == "HasSession":
            is_listed = any(each.right == right for each in self._lists.held(holder).get(place, ()))
            return _OPEN if is_listed else _SESSION
        if right in SETTINGS:
            return _worst(self._of_setting(revocation, SETTINGS[right], sightings))
        if right not in FIELD_OF:
            return _NOT_SHOWN
        if sightings:
            return _worst(self._of_sighting(revocation, right, each) for each in sightings)
        at_place = self._of_sighting(revocation, right, Sighting(place))
        if at_place.state == "still_open":
            return at_place
        if self._earlier.baseline is not None:
            return _NOT_SHOWN
        return at_place if revocation.how in ("direct", "computed") else _TOO_OLD

    def _in_plain_graph(self, revocation: EarlierRevocation) -> Verdict:
        """A graph that is not a directory is the whole game, so an edge that it lacks is gone."""
        for end in (revocation.holder, revocation.place):
            if key_of(end.id) not in self._positions:
                return _absent(end.name)
        if self._edges_of(revocation):
            return _OPEN
        return _DONE if self._earlier.coverage is None else _EXPORT

    def _of_setting(
        self, revocation: EarlierRevocation, setting: Setting, sightings: list[Sighting] | None
    ) -> Iterator[Verdict]:
        if not setting.on_controllers:
            sightings = [Sighting(key_of(getattr(revocation, setting.on).id))]
        if not sightings:
            yield _TOO_OLD if self._earlier.baseline is None else _NOT_SHOWN
        for sighting in sightings or ():
            record, name = self._lists.record(sighting.on), self._name(sighting.on, revocation)
            if record is None:
                yield _absent(name)
            elif (is_safe := setting.is_safe(record.facts)) is None:
                yield _cannot_tell(f"This setting of {name} was not collected.")
            else:
                yield _DONE if is_safe else Verdict("still_open", f"It is unchanged on {name}.")

    def _of_sighting(self, revocation: EarlierRevocation, right: str, seen: Sighting) -> Verdict:
        held, own = self._lists.held(key_of(revocation.holder.id)), Listing(right, seen.via)
        listed, name = held.get(seen.on, set()), self._name(seen.on, revocation)
        if own in listed and seen.on != key_of(revocation.place.id):
            return Verdict("still_open", f"It still shows on {name}.")
        if own in listed or (seen.is_by_policy and any(own in each for each in held.values())):
            return _OPEN
        for other in sorted(listed.difference(seen.beside)):
            if gives_as_much(other.right, right):
                way = {DIRECT: "set there", INHERITED: "inherited"}.get(other.via, "by policy")
                return Verdict("still_open", f"The holder has {other.right} on {name}, {way}.")
        if not self._lists.directory.collector_files:
            return _EXPORT
        for end in (revocation.holder, revocation.place):
            if self._is_lost(end):
                return _absent(end.name)
        return self._of_list(revocation, right, seen)

    def _of_list(self, revocation: EarlierRevocation, right: str, seen: Sighting) -> Verdict:
        """The verdict from the list that showed the right, and no longer does."""
        lists, field, owner = self._lists, FIELD_OF[right], seen.on
        if field in IN_HOLDERS_RECORD:
            owner = key_of(revocation.holder.id)
        elif seen.is_by_policy:
            field, owner = Field.GPO_CHANGES, seen.via
        record, name = lists.record(owner), self._name(owner, revocation)
        if record is None:
            return _absent(name)
        if right in _CA_RIGHTS and "EnterpriseCA" in record.types and not seen.without_registry:
            field = Field.CA_PERMISSIONS
        if lists.is_whole(owner, field):
            return _DONE
        if field is Field.PERMISSIONS and seen.empties and lists.has_permissions_near(record):
            return _DONE
        return _cannot_tell(
            f"The data does not show that the {_LIST_NAMES[field]} of {name} were all collected."
        )

    def _is_lost(self, earlier: EarlierObject) -> bool:
        """Whether a list could omit this object, or misname it, for want of its record."""
        object_id = key_of(earlier.id)
        if record := self._lists.record(object_id):
            # Two domains' policies can share a GUID, which goes to the one that is read first.
            domains = {name.rpartition("@")[2].upper() for name in (earlier.name, record.label)}
            return earlier.type == "GPO" and "@" in earlier.name and len(domains) > 1
        sid = sid_in(object_id)
        if sid.startswith("S-1-5-21-"):
            return earlier.type is not None
        return not sid.startswith("S-1-")  # Collectors list a well-known SID only if it is in use.

    def _name(self, object_id: str, revocation: EarlierRevocation) -> str:
        if known := self._scenario.objects.get(object_id):
            return known.label
        ends = (revocation.holder, revocation.place)
        return next((end.name for end in ends if end.id == object_id), object_id)

    def _edges_of(self, revocation: EarlierRevocation) -> list[int]:
        """The edges of the game that stand for this right."""
        holders, places = self._shown_ends
        holder, place = (
            self._positions.get(key_of(end.id), -1) for end in (revocation.holder, revocation.place)
        )
        kinds, right = self._scenario.instance.kinds, plain(revocation.right or "")
        edges = np.flatnonzero((holders == holder) & (places == place))
        return [edge for edge in edges.tolist() if plain(kinds[edge] or "") == right]

    @cached_property
    def _shown_ends(self) -> tuple[Ints, Ints]:
        """The ends of the game's edges, with each relay as the object that it stands for."""
        instance, positions = self._scenario.instance, self._positions
        shown = np.arange(len(instance.vertices))
        for relay, vertex in instance.relays.items():
            shown[positions[key_of(relay)]] = positions[key_of(vertex)]
        return shown[instance.tails], shown[instance.heads]

    @cached_property
    def _lists(self) -> Lists:
        assert self._scenario.directory is not None
        holders = (key_of(each.holder.id) for each in self._earlier.revocations)
        return Lists(self._scenario.directory, holders)


def positions_by_key(instance: Instance) -> dict[str, int]:
    return {key_of(vertex): position for position, vertex in enumerate(instance.vertices)}


def _absent(name: str) -> Verdict:
    return _cannot_tell(f"{name} is not in the new data: it was deleted, or not collected.")


def _worst(verdicts: Iterator[Verdict]) -> Verdict:
    return min(verdicts, key=lambda each: ("still_open", "missing", "done").index(each.state))
