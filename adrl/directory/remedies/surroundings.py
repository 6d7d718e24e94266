"""What a revocation touches besides its holder and place: controllers, templates and policies."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.certificates import enrolling
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.build.controllers import BUILTIN_GROUPS
from adrl.directory.model.links import reached
from adrl.directory.model.memberships import CONTROLLER_GROUPS
from adrl.directory.model.principals import DOMAIN_WIDE
from adrl.directory.remedies.catalogue import FIXES

_CONTROLLERS_OU = "OU=DOMAIN CONTROLLERS,DC="


class Grant(NamedTuple):
    """A revocation whose holder and place are positions in the directory."""

    holder: int
    right: str
    place: int
    how: str


class Related(NamedTuple):
    """Objects that a ticket should name, and the words that introduce them."""

    lead: str
    objects: list[int]


class Surroundings:
    """Answers for many revocations. What takes a pass over the directory is worked out once."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self._heirs: dict[str, dict[tuple[int, int], set[int]]] = {}

    @cached_property
    def holds_whole_domain(self) -> Bools:
        """The groups such as Domain Users, and those that they are in."""
        return self.evidence.members.around(self.evidence.of_type(*DOMAIN_WIDE))

    @cached_property
    def holds_controllers(self) -> Bools:
        """The controllers, their own groups, and the groups that either is in."""
        evidence = self.evidence
        return evidence.members.around(evidence.controllers | evidence.of_type(*CONTROLLER_GROUPS))

    def is_domain(self, position: int) -> bool:
        return bool(self.evidence.of_type("Domain")[position])

    def is_domain_policy(self, position: int) -> bool:
        return any(map(self.is_domain, self._linked_to.get(position, ())))

    def enrollers(self, template: int) -> list[int]:
        """Those whom the template's own permissions let enroll."""
        return self.evidence.tails_into(template, *enrolling(self.evidence, template))

    def controllers_enroll_in(self, template: int) -> bool:
        enrollers = self.enrollers(template)
        return bool((self.holds_controllers[enrollers] & ~self.holds_whole_domain[enrollers]).any())

    def templates_reached(self, grant: Grant) -> list[int]:
        """The published templates that the right is set on, or that inherit it."""
        return sorted(each for each in self._reached(grant) if each in self._publishers)

    def reaches_controllers(self, grant: Grant) -> bool:
        """Whether the right is on a controller, or on a group, container or policy of one."""
        is_inherited = any(self.evidence.controllers[each] for each in self._reached(grant))
        return is_inherited or bool(self._governs_controllers[grant.place])

    def related(self, grant: Grant) -> list[Related]:
        """The templates, CAs and group policies that are concerned, besides holder and place."""
        fix, found = FIXES.get(grant.right), []
        if grant.how == "group_policy":
            found.append(_candidates(self.evidence.tails_into(grant.place, "GPLink")))
        elif isinstance(fix, Change) and fix.by_policy:
            found.append(_candidates(self._policies_for(grant.place)))
        if templates := self.templates_reached(grant):
            if templates != [grant.place]:
                found.append(Related("It reaches these published templates:", templates))
            authorities = set().union(*(self._publishers[each] for each in templates))
            found.append(Related("Published by", sorted(authorities)))
        if grant.right == "PublishedTo":
            if others := self._publishers.get(grant.holder, set()) - {grant.place}:
                found.append(Related("It is also published by", sorted(others)))
        elif templates := self._templates_with_policy(grant.holder):
            found.append(Related("These published templates have the policy:", templates))
        return found

    def _reached(self, grant: Grant) -> set[int]:
        """The place, and the controllers and published templates that get the right from it."""
        if grant.right not in self._heirs:
            watched = self.evidence.controllers | self.evidence.mask(self._publishers)
            links = self.evidence.links_into_any(watched, grant.right)
            heirs = self._heirs[grant.right] = defaultdict(set)
            for holder, place, head in links[["holder", "place", "head"]].tolist():
                heirs[holder, place].add(head)
        return {grant.place, *self._heirs[grant.right].get((grant.holder, grant.place), ())}

    def _templates_with_policy(self, policy: int) -> list[int]:
        facts = self.evidence.facts
        if not self.evidence.of_type("IssuancePolicy")[policy]:
            return []
        oid = facts(policy).get("certtemplateoid")
        return [at for at in self._publishers if oid in facts(at).get("certificatepolicy", ())]

    def _policies_for(self, place: int) -> list[int]:
        """The policies that are linked above a computer, or above a domain's controllers."""
        if not self.is_domain(place):
            return self._policies_above([place])
        domain = self.evidence.principals.domain(place)
        return self._policies_above([place, *self.evidence.controllers_in([domain])])

    def _policies_above(self, objects: Iterable[int]) -> list[int]:
        above = reached(objects, self._parents)
        return sorted(set().union(*(self._linked_from.get(each, ()) for each in above)))

    @cached_property
    def _governs_controllers(self) -> Bools:
        evidence = self.evidence
        # The data may lack the controllers, or their place in the OU that Windows makes for them.
        starts = np.flatnonzero(evidence.controllers).tolist() + [
            unit
            for unit in evidence.principals.find("OU")
            if evidence.facts(unit).get("distinguishedname", "").upper().startswith(_CONTROLLERS_OU)
        ]
        above = evidence.mask(reached(starts, self._parents))
        groups = evidence.of_type(*CONTROLLER_GROUPS, *BUILTIN_GROUPS.values())
        return above | groups | evidence.mask(self._policies_above(starts))

    @cached_property
    def _publishers(self) -> dict[int, set[int]]:
        return _grouped(self.evidence.pairs("PublishedTo"))

    @cached_property
    def _linked_to(self) -> dict[int, set[int]]:
        return _grouped(self.evidence.pairs("GPLink"))

    @cached_property
    def _linked_from(self) -> dict[int, set[int]]:
        return _grouped((place, policy) for policy, place in self.evidence.pairs("GPLink"))

    @cached_property
    def _parents(self) -> dict[int, set[int]]:
        """The containers of all but users and groups, which no question here is about."""
        others = ~self.evidence.of_type("User", "Group")
        return _grouped(self.evidence.links_into_any(others, "Contains")[["head", "tail"]].tolist())


def _candidates(policies: list[int]) -> Related:
    if not policies:
        return Related("The data does not show which group policy sets it, nor any link there", [])
    return Related("The data does not show which group policy sets it. The candidates:", policies)


def _grouped(pairs: Iterable[tuple[int, int]]) -> dict[int, set[int]]:
    found = defaultdict(set)
    for key, value in pairs:
        found[key].add(value)
    return dict(found)
