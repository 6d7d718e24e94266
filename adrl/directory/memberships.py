"""Who is in which group, and which memberships are part of Windows itself."""

from collections import defaultdict
from collections.abc import Container, Iterable

import numpy as np

from adrl.arrays import Bools
from adrl.directory.links import Kinds, Links, new_links, pairs
from adrl.directory.principals import (
    AUTHENTICATED_USERS,
    DOMAIN_COMPUTERS,
    DOMAIN_USERS,
    EVERYONE,
    LOGON_IDENTITIES,
    Principals,
)

_GUEST, _ENTERPRISE_ADMINS = "501", "519"
_ADMINISTRATORS, _ENTERPRISE_CONTROLLERS = "S-1-5-32-544", "S-1-5-9"
_CONTROLLERS = ("498", "516", "521", _ENTERPRISE_CONTROLLERS)
# Windows decides who is in these.
_AUTOMATIC = (EVERYONE, AUTHENTICATED_USERS, *LOGON_IDENTITIES, _ENTERPRISE_CONTROLLERS)
# Members and their groups. An export may not mark primary groups, so the usual ones are here too.
_BUILT_IN = (
    (("User",), (DOMAIN_USERS,)),
    (("Computer",), (DOMAIN_COMPUTERS, *_CONTROLLERS)),
    (("500",), ("512", "518", _ENTERPRISE_ADMINS, "520")),
    (("500", "512", _ENTERPRISE_ADMINS), (_ADMINISTRATORS,)),
    ((_GUEST, "514"), ("514", "S-1-5-32-546")),
    ((DOMAIN_USERS, AUTHENTICATED_USERS, "S-1-5-4"), ("S-1-5-32-545",)),
    (("502", "512", "516", "517", "518", _ENTERPRISE_ADMINS, "520", "521"), ("572",)),
    ((_ENTERPRISE_CONTROLLERS,), ("S-1-5-32-560",)),
)
_REPLICATION = ("GetChanges", "GetChangesAll", "GetChangesInFilteredSet", "DCSync")


class Members:
    def __init__(self, links: Links, kinds: Kinds, size: int) -> None:
        chosen = kinds.among(links["kind"], "MemberOf")
        groups = links["head"][chosen]
        self._members = links["tail"][chosen][np.argsort(groups)]
        self._starts = [0, *np.cumsum(np.bincount(groups, minlength=size)).tolist()]

    def within(self, groups: Iterable[int], closed: Container[int] = ()) -> set[int]:
        """The groups and their nested members, not looking inside those that are `closed`."""
        found = set(groups)
        waiting = list(found)
        while waiting:
            group = waiting.pop()
            start, end = self._starts[group], self._starts[group + 1]
            if start < end and group not in closed:
                new = set(self._members[start:end].tolist()) - found
                found |= new
                waiting += new
        return found


def implicit_memberships(links: Links, kinds: Kinds, principals: Principals) -> Links:
    """The memberships that a logon gives, which no collector lists."""
    ladders: defaultdict[str, list[int]] = defaultdict(list)
    for key in (AUTHENTICATED_USERS, EVERYONE, *LOGON_IDENTITIES):
        for group in principals.find(key):
            ladders[principals.domain(group)].append(group)
    # Whoever is in a domain's first group is in its others. Those of no domain serve every one.
    added = [(first, other) for first, *others in ladders.values() for other in others]

    memberships = links[kinds.among(links["kind"], "MemberOf")]
    usual = principals.find(DOMAIN_USERS, DOMAIN_COMPUTERS)
    left = principals.mask(principals.find("User", "Computer"))
    left[memberships["tail"][principals.mask(usual)[memberships["head"]]]] = False
    guests = principals.find(_GUEST)
    left[guests] = False
    joining = [(member, principals.domain(member)) for member in usual]
    joining += [(member, principals.domain(member)) for member in np.flatnonzero(left).tolist()]
    for member, domain in joining:
        added += [(member, ladders[name][0]) for name in {domain, ""} if name in ladders]
    everyone = {principals.domain(group): group for group in principals.find(EVERYONE)}
    for guest in guests:
        added += [(guest, everyone[n]) for n in {principals.domain(guest), ""} if n in everyone]
    for trusting, trusted in pairs(links, kinds, "SameForestTrust"):
        here, there = principals.domain(trusting), principals.domain(trusted)
        if here in ladders and there in ladders:
            added.append((ladders[there][0], ladders[here][0]))

    stated = memberships[principals.mask({group for _, group in added})[memberships["head"]]]
    new = sorted(set(added) - set(pairs(stated, kinds, "MemberOf")))
    implied = new_links(
        [tail for tail, _ in new], [head for _, head in new], kinds.code("MemberOf")
    )
    implied["structural"] = True
    return implied


def structural(links: Links, kinds: Kinds, principals: Principals) -> Bools:
    """The edges that cannot be taken away without breaking the directory."""

    def among(column: str, keys: Iterable[str]) -> Bools:
        found: Bools = principals.mask(principals.find(*keys))[links[column]]
        return found

    membership = kinds.among(links["kind"], "MemberOf")
    needed = membership & among("head", _AUTOMATIC)
    for members, groups in _BUILT_IN:
        built_in = membership & among("tail", members) & among("head", groups)
        if _ADMINISTRATORS in groups or "512" in groups:
            # Another domain's administrators were put there by someone.
            for edge in np.flatnonzero(built_in & ~among("tail", [_ENTERPRISE_ADMINS])):
                domains = {principals.domain(links[end][edge]) for end in ("tail", "head")}
                built_in[edge] = len(domains - {""}) < 2
        needed |= built_in
    needed |= kinds.among(links["right"], *_REPLICATION) & among(
        "holder", (*_CONTROLLERS, _ADMINISTRATORS)
    )
    found: Bools = needed | links["structural"] | kinds.among(links["kind"], "Contains")
    return found
