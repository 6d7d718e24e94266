"""Edges that follow from several rights together.

Each is tied to the one right that a defender would take away. The other is a condition.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from adrl.directory.collected import DirectoryObject
from adrl.directory.links import UNSTATED, How, Kinds, Links, new_links, pairs
from adrl.directory.memberships import Members
from adrl.directory.principals import AUTHENTICATED_USERS, EVERYONE, Principals
from adrl.errors import TooLargeError

MAX_COMPUTED_EDGES = 10_000_000
OTHER_CERTIFICATE_ATTACKS = (
    "Of the attacks on certificate services, only ESC1 and GoldenCert are computed. "
    "Paths through the others are missing unless the data lists them."
)

_ENROLLING = ("Enroll", "GenericAll", "AllExtendedRights")
_INPUTS = (
    *("GetChanges", "GetChangesAll", "GetChangesInFilteredSet", "Enroll"),
    *("PublishedTo", "HostsCAService", "RootCAFor", "NTAuthStoreFor"),
)


def computed_links(links: Links, kinds: Kinds, principals: Principals, members: Members) -> Links:
    rules = _Rules(links, kinds, principals, members)
    return np.concatenate([links[:0], *rules.replication(), *rules.certificates()])


def merge_computed(links: Links, computed: Links, kinds: Kinds, principals: Principals) -> Links:
    """An export may hold BloodHound's own computed edges. Ours replace those that they repeat."""
    names = ("DCSync", "SyncLAPSPassword", "GoldenCert", "ADCSESC1")
    edges = np.flatnonzero(kinds.among(links["kind"], *names))
    if len(edges):
        ours = set(computed[["tail", "head", "kind"]].tolist())
        theirs = links[edges][["tail", "head", "kind"]].tolist()
        links = np.delete(links, edges[[row in ours for row in theirs]])
        domains = {principals.domain(domain): domain for domain in principals.find("Domain")}
        for edge in np.flatnonzero(kinds.among(links["kind"], "SyncLAPSPassword")):
            if (domain := domains.get(principals.domain(links["head"][edge]))) is not None:
                links["place"][edge], links["how"][edge] = domain, How.COMPUTED
    return np.concatenate([links, computed])


class _Rules:
    def __init__(
        self, links: Links, kinds: Kinds, principals: Principals, members: Members
    ) -> None:
        self._kinds, self._principals, self._members = kinds, principals, members
        templates = principals.mask(principals.find("CertTemplate"))
        self._links = links[kinds.among(links["kind"], *_INPUTS) | templates[links["head"]]]
        self._into: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for row, key in enumerate(self._links[["head", "kind"]].tolist()):
            self._into[key].append(row)
        self._count = 0
        self._anyone = set(principals.find(AUTHENTICATED_USERS, EVERYONE))
        self._accounts = set(principals.find("User", "Computer"))

    def replication(self) -> Iterator[Links]:
        principals = self._principals
        with_laps = defaultdict(list)
        for computer in principals.marked("haslaps"):
            with_laps[principals.domain(computer)].append(computer)
        for domain in sorted({head for _, head in pairs(self._links, self._kinds, "GetChanges")}):
            able = self._having(domain, "GetChanges")
            yield from self._enable(self._on(domain, "GetChangesAll"), able, "DCSync", [domain])
            yield from self._enable(
                self._on(domain, "GetChangesInFilteredSet"),
                able,
                "SyncLAPSPassword",
                with_laps[principals.domain(domain)],
            )

    def certificates(self) -> Iterator[Links]:
        objects = self._principals.objects
        for authority in self._principals.find("EnterpriseCA"):
            domains = self._trusting(objects[authority])
            hosts = self._on(authority, "HostsCAService")["tail"].tolist()
            for domain in domains:
                golden = new_links(hosts, domain, self._kinds.code("GoldenCert"))
                golden["how"] = How.COMPUTED
                yield golden
            able = self._having(authority, "Enroll")
            for template in self._on(authority, "PublishedTo")["tail"].tolist():
                if _lets_requester_be_anyone(objects[template]):
                    rights = self._on(template, *_ENROLLING)
                    yield from self._enable(rights, able, "ADCSESC1", domains)

    def _trusting(self, authority: DirectoryObject) -> list[int]:
        """The domains that accept this CA's certificates for logon."""
        objects = self._principals.objects
        own = authority.facts.get("certthumbprint", "").upper()
        chain = {own, *map(str.upper, authority.facts.get("certchain", ()))} - {""}
        rooted = {
            domain
            for root, domain in pairs(self._links, self._kinds, "RootCAFor")
            if objects[root].facts.get("certthumbprint", "").upper() in chain
        }
        listed = {
            domain
            for store, domain in pairs(self._links, self._kinds, "NTAuthStoreFor")
            if own in map(str.upper, objects[store].facts.get("certthumbprints", ()))
        }
        return sorted(rooted & listed)

    def _on(self, head: int, *names: str) -> Links:
        keys = [(head, self._kinds.code(name)) for name in names]
        found: Links = self._links[[row for key in keys for row in self._into.get(key, ())]]
        return found

    def _having(self, head: int, right: str) -> set[int] | None:
        """Who has a right, through groups too. None if anyone who logs on does."""
        having = self._members.within(self._on(head, right)["tail"].tolist())
        return having if having.isdisjoint(self._anyone) else None

    def _enable(
        self, rights: Links, able: set[int] | None, kind: str, heads: list[int]
    ) -> Iterator[Links]:
        """The edges that each of `rights` gives to those who have it and are also `able`."""
        for row, holder in enumerate(rights["tail"].tolist() if heads else ()):
            tails = [holder]
            if able is not None:
                inside = self._members.within([holder], closed=able)
                # Starting from the group, where that is right, lets a membership be revoked too.
                if inside.isdisjoint(able) or not self._accounts.isdisjoint(inside - able):
                    tails = sorted(inside & able)
            self._count += len(tails) * len(heads)
            if self._count > MAX_COMPUTED_EDGES:
                raise TooLargeError(
                    f"The rights in this data give over {MAX_COMPUTED_EDGES:,} edges such as "
                    f"{kind}, the limit. Load fewer domains at once."
                )
            enabled = np.repeat(rights[row : row + 1], len(tails) * len(heads))
            enabled["tail"] = np.repeat(tails, len(heads))
            enabled["head"] = np.tile(heads, len(tails))
            enabled["kind"] = self._kinds.code(kind)
            enabled["how"] = np.maximum(enabled["how"], How.COMPUTED)
            enabled["traversable"] = enabled["rate"] = UNSTATED
            yield enabled


def _lets_requester_be_anyone(template: DirectoryObject) -> bool:
    facts = template.facts
    return bool(
        facts.get("enrolleesuppliessubject")
        and facts.get("authenticationenabled")
        and not facts.get("requiresmanagerapproval")
        and (facts.get("schemaversion") == 1 or not facts.get("authorizedsignatures"))
    )
