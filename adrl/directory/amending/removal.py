"""What a directory loses when a right is revoked where it is set.

The build's own tracing says which edges the right gives, so that assuming a plan's step removes
what the plan counted on.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.settings import SETTINGS, controllers
from adrl.directory.build.controllers import BUILTIN_GROUPS, find_controllers
from adrl.directory.build.inheritance import trace_inherited, trace_policy_linking
from adrl.directory.build.prerequisites import wide_grants_led_to
from adrl.directory.build.protected import trace_protected
from adrl.directory.model.collected import Directory, WideGrant
from adrl.directory.model.links import How, Kinds, Links, read_links
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import Principals
from adrl.directory.model.wording import first_few
from adrl.directory.policy.keep import keep_rule
from adrl.errors import InputError

# The other kinds under which the data may list the same thing.
_ALSO_LISTED_AS = {
    "Owns": ("OwnsRaw", "OwnsLimitedRights"),
    "OwnsLimitedRights": ("Owns", "OwnsRaw"),
    "WriteOwner": ("WriteOwnerRaw", "WriteOwnerLimitedRights"),
    "WriteOwnerLimitedRights": ("WriteOwner", "WriteOwnerRaw"),
    "GetChangesAll": ("DCSync",),
    "DCSync": ("GetChangesAll",),
    "GetChangesInFilteredSet": ("SyncLAPSPassword",),
    "SyncLAPSPassword": ("GetChangesInFilteredSet",),
}
_TRUSTS = ("SameForestTrust", "CrossForestTrust", "AbuseTGTDelegation")
_TRUSTS_SEEN_FROM_THE_TRUSTED = ("TrustedBy", "SpoofSIDHistory")


class Right(NamedTuple):
    """The holder and the place are positions in the directory."""

    holder: int
    name: str
    place: int


class Removal:
    """Gathers the rights to revoke. All are looked up in the directory as it was given."""

    def __init__(self, directory: Directory, principals: Principals) -> None:
        self._directory, self._principals = directory, principals
        self._kinds = kinds = Kinds(())
        links = read_links(directory, kinds)
        # Tracing repeats and reorders rows. No rate is needed here, so that column names the edge.
        links["rate"] = np.arange(len(links))
        links = trace_policy_linking(trace_inherited(links, kinds, directory), kinds, directory)
        self._members = Members(links, kinds, len(directory.objects))
        self._links = trace_protected(links, kinds, principals, self._members)
        self._is_removed = np.zeros(len(self._links), dtype=np.bool_)
        self.facts: defaultdict[int, dict[str, Any]] = defaultdict(dict)
        """The properties that change, by the object's position."""

    def remove(self, right: Right) -> None:
        """Revoke a right, or raise an error that says where it is set."""
        links = self._links
        found = self._holding(right) & (links["place"] == right.place)
        # An entry of unknown origin goes by an object that inherits it, which may have its own too.
        own = found & (links["how"] != How.INHERITED_FROM_UNKNOWN)
        if (own & ~self._is_removed).any():
            found = own
        if (found & links["structural"]).any():
            raise InputError("that is the account's primary group, which it cannot leave.")
        found |= self._on_controllers(right)
        if right.name == "HasTrustKeys":
            found |= self._trust_behind(right)
        has_changed = right.name in SETTINGS and self._make_safe(right)
        if not (found.any() or has_changed):
            raise InputError(self._where_it_is(right))
        self._is_removed |= found

    def remark(self, right: Right) -> str:
        """Once all are removed: what else this one takes away, and how the holder still has it."""
        links, sentences = self._links, []
        given = self._holding(right) & (links["place"] == right.place)
        reached = set(links["head"][given & self._is_removed].tolist())
        for grant in self._directory.wide_grants:
            if (grant.kind, grant.place) == right[1:] and right.holder in grant.holders:
                reached.update(grant.computers)
        if heirs := len(reached - {right.place}):
            sentences.append(f"Other objects that had it from the same source: {heirs:,}.")
        if self._on_controllers(right).any():
            sentences.append("It goes for every controller, as they share one Builtin group.")
        if sources := self._sources(right):
            sentences.append(f"The holder still has it: {sources}.")
        return " ".join(sentences)

    def edges(self) -> set[int]:
        """The directory's edges that go. One that is also set elsewhere keeps a copy for that."""
        links, directory = self._links, self._directory
        copies, lost, kept = defaultdict(set), defaultdict(set), set()
        near = np.isin(links["tail"], links["tail"][self._is_removed])
        rows = links[near][["tail", "kind", "head", "place", "rate"]].tolist()
        for (*ends, place, number), goes in zip(rows, self._is_removed[near], strict=True):
            entry = *ends, directory.notes.get(int(number))
            copies[entry].add(int(number))
            if goes:
                lost[entry].add(place)
            else:
                kept.add(entry)
        dropped: set[int] = set()
        for entry, places in lost.items():
            edges = sorted(copies[entry])
            dropped.update(edges[1 : 1 + len(places)] if entry in kept else edges)
        return dropped

    def wide_grants(self) -> list[WideGrant]:
        """The directory's wide grants, without the holders that lose them."""
        gone = set(self._links[self._is_removed][["holder", "right", "place"]].tolist())

        def holders(grant: WideGrant) -> list[int]:
            right = self._kinds.code(grant.kind)
            return [each for each in grant.holders if (each, right, grant.place) not in gone]

        return [grant._replace(holders=holders(grant)) for grant in self._directory.wide_grants]

    def _holding(self, right: Right) -> Bools:
        """The links that the holder has by this right, on any place."""
        found: Bools = self._links["holder"] == right.holder
        return found & self._of_kind(right)

    def _of_kind(self, right: Right) -> Bools:
        names = right.name, *_ALSO_LISTED_AS.get(right.name, ())
        return self._kinds.among(self._links["right"], *names)

    def _on_controllers(self, right: Right) -> Bools:
        """A controller's local group is its domain's Builtin group, so all its listings go."""
        links, kinds, principals = self._links, self._kinds, self._principals
        found = np.zeros(len(links), dtype=np.bool_)
        if right.name != "MemberOf" and right.name not in BUILTIN_GROUPS:
            return found
        domain = principals.domain(right.place)
        hosts = [
            at
            for at in find_controllers(links, kinds, principals)
            if domain in (principals.domain(at), "")
        ]
        # A read-only controller can also have administrators of its own.
        writable = [at for at in hosts if not principals.objects[at].facts.get("isreadonlydc")]
        held = (links["holder"] == right.holder) & (links["how"] == How.DIRECT)
        for kind, key in BUILTIN_GROUPS.items():
            groups = [at for at in principals.find(key) if principals.domain(at) in (domain, "")]
            if right.place in {"MemberOf": groups, kind: writable}.get(right.name, ()):
                is_local = held & kinds.among(links["kind"], kind)
                is_member = held & kinds.among(links["kind"], "MemberOf")
                is_member &= np.isin(links["head"], groups)
                if right.name == kind or is_member.any():
                    found |= is_local & np.isin(
                        links["head"], hosts if is_member.any() else writable
                    )
                if hosts:
                    found |= is_member
        return found

    def _trust_behind(self, right: Right) -> Bools:
        """The links of the trust that the holder has in the domain of a trust account."""
        links, kinds, principals = self._links, self._kinds, self._principals
        trusting, account = (principals.objects[at].facts for at in (right.holder, right.place))
        if f"{trusting.get('netbios')}$".upper() != account.get("samaccountname", "").upper():
            return np.zeros(len(links), dtype=np.bool_)
        name = principals.domain(right.place)
        trusted = [at for at in principals.find("Domain") if principals.domain(at) == name]
        onward = (links["tail"] == right.holder) & np.isin(links["head"], trusted)
        back = (links["head"] == right.holder) & np.isin(links["tail"], trusted)
        found: Bools = onward & kinds.among(links["kind"], *_TRUSTS)
        found |= back & kinds.among(links["kind"], *_TRUSTS_SEEN_FROM_THE_TRUSTED)
        return found

    def _make_safe(self, right: Right) -> bool:
        """Change a setting wherever the data shows it to be unsafe. Returns whether any did."""
        setting, directory = SETTINGS[right.name], self._directory
        if setting.on_controllers:
            ids = controllers(directory, directory.objects[right.place].id, setting)
            owners = [directory.positions[each] for each in ids]
        else:
            owners = [getattr(right, setting.on)]
        unsafe = [at for at in owners if setting.is_safe(directory.objects[at].facts) is False]
        for owner in unsafe:
            self.facts[owner] |= setting.made_safe
        return bool(unsafe)

    def _where_it_is(self, right: Right) -> str:
        if right.name in SETTINGS:
            return "the data does not show that this setting is unsafe there."
        if sources := self._sources(right):
            return f"the holder has it only indirectly: {sources}."
        links = self._links
        there = links[self._of_kind(right) & (links["place"] == right.place)]
        holders = sorted({self._label(holder) for holder in there["holder"].tolist()})
        held = links[(links["holder"] == right.holder) & (links["place"] == right.place)]
        others = sorted({self._kinds.names[code] for code in held["right"].tolist()})
        text = "the data shows no such right."
        if others:
            text += f" There, that holder has {first_few(others)}."
        if holders:
            text += f" There, {right.name} is held by {first_few(holders)}."
        return text

    def _sources(self, right: Right) -> str:
        """The rights, not yet removed, by which the holder or a group of its has this one."""
        links = self._links
        groups = self._members.around(self._principals.mask([right.holder]))
        if self._is_removed[self._kinds.among(links["kind"], "MemberOf")].any():
            left = Members(links[~self._is_removed], self._kinds, len(groups))
            groups = left.around(self._principals.mask([right.holder]))
        held = links[self._of_kind(right) & groups[links["holder"]] & ~self._is_removed]
        held = wide_grants_led_to(right.place, held, self._kinds, self._directory.wide_grants)
        described = set(self._described(held[held["head"] == right.place], right))
        return first_few(sorted(described), separator="; ")

    def _described(self, links: Links, right: Right) -> Iterator[str]:
        for holder, place, how in links[["holder", "place", "how"]].tolist():
            origin = {
                How.INHERITED: f"it is inherited from {self._label(place)}",
                How.GROUP_POLICY: f"group policy sets it on {self._label(place)}",
                How.INHERITED_FROM_UNKNOWN: "it is inherited from a parent that the data does not "
                f"show, and goes by {self._label(place)}, which also inherits it",
            }.get(how, "it is set there")
            if holder != right.holder:
                origin += f", for the group {self._label(holder)}"
            rule = keep_rule(self._unique_name(holder), right.name, self._unique_name(place))
            yield f'{origin} (to remove it, give "{rule}")'

    def _label(self, position: int) -> str:
        return self._principals.objects[position].label

    def _unique_name(self, position: int) -> str:
        known = self._principals.objects[position]
        alike = sum(other.name == known.name for other in self._principals.objects)
        return known.label if alike == 1 else known.id
