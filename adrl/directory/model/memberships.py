"""Who is in which group, and which memberships are part of Windows itself."""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from adrl.arrays import Bools, Ints
from adrl.directory.model.links import Kinds, Links, new_links, pairs, reached
from adrl.directory.model.principals import (
    AUTHENTICATED_USERS,
    DOMAIN_COMPUTERS,
    DOMAIN_USERS,
    EVERYONE,
    GUEST,
    LOGON_IDENTITIES,
    Principals,
)

# Accounts and groups are given by their keys. `well_known.py` has the names of most of them.
_ADMINISTRATOR, _KRBTGT = "500", "502"
_DOMAIN_ADMINS, _DOMAIN_GUESTS, _ENTERPRISE_ADMINS = "512", "514", "519"
_CERT_PUBLISHERS = "517"
_ADMINISTRATORS, _ENTERPRISE_CONTROLLERS = "S-1-5-32-544", "S-1-5-9"
CONTROLLER_GROUPS = ("498", "516", "521", _ENTERPRISE_CONTROLLERS)
# Windows decides who is in these.
_AUTOMATIC = (EVERYONE, AUTHENTICATED_USERS, *LOGON_IDENTITIES, _ENTERPRISE_CONTROLLERS)
# The memberships that Windows sets up, as pairs of members and the groups that they are in.
# An export may not mark primary groups, so the usual primary groups are listed too.
_BUILT_IN = (
    (("User",), (DOMAIN_USERS,)),
    (("Computer",), (DOMAIN_COMPUTERS, _CERT_PUBLISHERS, *CONTROLLER_GROUPS)),
    ((_ADMINISTRATOR,), (_DOMAIN_ADMINS, "518", _ENTERPRISE_ADMINS, "520")),
    ((_ADMINISTRATOR, _DOMAIN_ADMINS, _ENTERPRISE_ADMINS), (_ADMINISTRATORS,)),
    ((GUEST, _DOMAIN_GUESTS), (_DOMAIN_GUESTS, "S-1-5-32-546")),
    ((DOMAIN_USERS, AUTHENTICATED_USERS, "S-1-5-4"), ("S-1-5-32-545",)),
    ((_KRBTGT, _DOMAIN_ADMINS, "516", "517", "518", _ENTERPRISE_ADMINS, "520", "521"), ("572",)),
    ((_ENTERPRISE_CONTROLLERS,), ("S-1-5-32-560",)),
)
_REPLICATION = ("GetChanges", "GetChangesAll", "GetChangesInFilteredSet", "DCSync")
# These follow from where an object is, or from what Windows does. No setting lies behind them.
_CONSEQUENCES = ("Contains", "ContainsIdentity", "GPOAppliesTo", "PropagatesACEsTo")


class Members:
    """An index from each group to its members. `size` is the number of objects."""

    def __init__(self, links: Links, kinds: Kinds, size: int) -> None:
        chosen = kinds.among(links["kind"], "MemberOf")
        members, groups = links["tail"][chosen], links["head"][chosen]
        counts = np.bincount(groups, minlength=size)
        self._members = members[np.argsort(groups)]
        self._starts = [0, *np.cumsum(counts).tolist()]
        ones = np.ones(len(groups), dtype=np.bool_)
        self._groups_of = csr_array((ones, (members, groups)), shape=(size, size))
        # Few members are groups, and only their memberships need following more than once.
        nested = counts[members] > 0
        self._inner, self._outer = members[nested], groups[nested]

    def of(self, group: int) -> Ints:
        """The direct members of a group."""
        members: Ints = self._members[self._starts[group] : self._starts[group + 1]]
        return members

    def inside(self, chosen: Bools) -> Bools:
        """A mask of the chosen objects and their members at any depth. It suits large groups."""
        groups = _spread(chosen, self._outer, self._inner)
        found: Bools = groups | (self._groups_of @ groups)
        return found

    def around(self, chosen: Bools) -> Bools:
        """A mask of the chosen objects and the groups that they are in, at any depth."""
        return _spread(chosen | (self._groups_of.T @ chosen), self._inner, self._outer)

    def under(self, group: int) -> Ints:
        """A group and its members at any depth. It suits many calls, for groups of any size."""
        if not len(self.of(group)):
            return np.array([group])
        found = breadth_first_order(self._members_of, group, return_predecessors=False)
        return found.astype(np.int64)

    @cached_property
    def _members_of(self) -> "csr_array[np.float64]":
        return self._groups_of.T.tocsr().astype(np.float64)  # SciPy would convert it each time.

    def within(self, groups: Iterable[int], closed: Container[int] = ()) -> set[int]:
        """The groups and their members at any depth. The `closed` groups are not looked into."""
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


def _spread(chosen: Bools, tails: Ints, heads: Ints) -> Bools:
    """A mask of the chosen objects and all that they reach by steps from `tails` to `heads`."""
    reached = chosen.copy()
    while (leads_further := reached[tails] & ~reached[heads]).any():
        reached[heads[leads_further]] = True
    return reached


def implicit_memberships(links: Links, kinds: Kinds, principals: Principals) -> Links:
    """The memberships that a logon gives, which no collector lists."""
    # For each domain, the groups that any logon joins. The name "" holds groups of no domain,
    # which serve every domain.
    logon_groups: defaultdict[str, list[int]] = defaultdict(list)
    for key in (AUTHENTICATED_USERS, EVERYONE, *LOGON_IDENTITIES):
        for group in principals.find(key):
            logon_groups[principals.domain(group)].append(group)
    # A domain's first logon group is put in its others, so an account need only join the first.
    first_group = {domain: groups[0] for domain, groups in logon_groups.items()}
    added = [(first, other) for first, *others in logon_groups.values() for other in others]

    forests = _Forests(links, kinds, principals, first_group)
    added += [(first, other) for name, first in first_group.items() for other in forests.next(name)]

    # Most accounts join through Domain Users or Domain Computers. The rest join directly.
    memberships = links.compress(kinds.among(links["kind"], "MemberOf"))
    usual_groups = principals.find(DOMAIN_USERS, DOMAIN_COMPUTERS)
    in_usual_group = memberships["tail"][principals.mask(usual_groups)[memberships["head"]]]
    guests = principals.find(GUEST)
    joins_directly = principals.mask(principals.find("User", "Computer"))
    joins_directly[in_usual_group] = False
    joins_directly[guests] = False
    for member in [*usual_groups, *np.flatnonzero(joins_directly).tolist()]:
        domain = principals.domain(member)
        added += [(member, first_group[name]) for name in {domain, ""} if name in first_group]
        if domain not in first_group:
            added += [(member, group) for group in forests.next(domain)]

    # Guest is in Everyone, but not in Authenticated Users.
    everyone = {principals.domain(group): group for group in principals.find(EVERYONE)}
    for guest in guests:
        for domain in {principals.domain(guest), ""}:
            if domain in everyone:
                added.append((guest, everyone[domain]))

    stated = memberships[principals.mask({group for _, group in added})[memberships["head"]]]
    new = sorted(set(added) - set(pairs(stated, kinds, "MemberOf")))
    implied = new_links(
        [tail for tail, _ in new], [head for _, head in new], kinds.code("MemberOf")
    )
    implied["structural"] = True
    return implied


class _Forests:
    """Joins the logon groups of a forest's domains, whichever of those were collected.

    `groups` has the first logon group of each domain for which the data names one.
    """

    def __init__(
        self, links: Links, kinds: Kinds, principals: Principals, groups: dict[str, int]
    ) -> None:
        self._groups, name = groups, principals.domain
        self._neighbours: defaultdict[str, set[str]] = defaultdict(set)
        for one, other in pairs(links, kinds, "SameForestTrust"):
            self._neighbours[name(one)].add(name(other))
            self._neighbours[name(other)].add(name(one))
        self._groupless = {
            domain: others for domain, others in self._neighbours.items() if domain not in groups
        }
        # Collectors file the forest's configuration under its root, which no trust need name. So
        # a domain with no accounts, which no trust places, is taken to be in every forest.
        self._unplaced = set(groups) - {""}
        trusts = pairs(links, kinds, "CrossForestTrust")
        placed = {name(end) for trust in trusts for end in trust}
        for account in principals.find("User", "Computer"):
            if self._unplaced <= placed:
                break
            placed.add(name(account))
        self._unplaced -= reached(placed, self._neighbours)

    def next(self, domain: str) -> list[int]:
        """The groups of the nearest other domains of the forest that have one."""
        near = reached(self._neighbours.get(domain, ()), self._groupless) | self._unplaced
        return [self._groups[name] for name in near - {domain} if name in self._groups]


def controllers_by_domain(
    principals: Principals, others: Iterable[int]
) -> defaultdict[str, list[int]]:
    """The computers that are marked as controllers, and the `others`, by their domain's name."""
    found = defaultdict(list)
    for controller in sorted({*principals.marked("isdc"), *others}):
        found[principals.domain(controller)].append(controller)
    return found


def structural(links: Links, kinds: Kinds, principals: Principals) -> Bools:
    """A mask of the edges that cannot be taken away without breaking the directory."""
    needed = built_in(links, kinds, principals)
    found: Bools = needed | links["structural"] | kinds.among(links["kind"], *_CONSEQUENCES)
    return found


def built_in(links: Links, kinds: Kinds, principals: Principals) -> Bools:
    """A mask of the memberships and replication rights that Windows itself sets up."""
    rows = np.flatnonzero(kinds.among(links["kind"], "MemberOf"))
    tails, heads = (links[end][rows].astype(np.intp) for end in ("tail", "head"))

    def among(objects: Ints, keys: Iterable[str]) -> Bools:
        """A mask of the objects that have one of these keys or types."""
        found: Bools = principals.mask(principals.find(*keys))[objects]
        return found

    is_needed = among(heads, _AUTOMATIC)
    for members, groups in _BUILT_IN:
        usual = among(tails, members) & among(heads, groups)
        if _ADMINISTRATORS in groups or _DOMAIN_ADMINS in groups:
            # Windows does not add another domain's administrators, Enterprise Admins aside.
            for at in np.flatnonzero(usual & ~among(tails, [_ENTERPRISE_ADMINS])):
                domains = {principals.domain(end[at]) for end in (tails, heads)}
                usual[at] = len(domains - {""}) < 2
        is_needed |= usual
    needed = kinds.among(links["right"], *_REPLICATION)
    needed[needed] = among(links["holder"][needed], (*CONTROLLER_GROUPS, _ADMINISTRATORS))
    needed[rows[is_needed]] = True
    return needed
