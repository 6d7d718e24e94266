"""SyncLAPSPassword: replicating the local administrator passwords that LAPS stores."""

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Permission
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.principals import Principals


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """It takes GetChanges and GetChangesInFilteredSet on a domain. The second is the one to revoke.

    The edges lead to each computer of that domain that uses LAPS.
    """
    principals = evidence.principals
    laps_computers = evidence.by_domain(principals.marked("haslaps"))
    for domain in sorted({head for _, head in evidence.pairs("GetChanges")}):
        ways.from_rights(
            kind,
            evidence.links_into(domain, "GetChangesInFilteredSet"),
            limited_to=evidence.holders(domain, "GetChanges"),
            heads=laps_computers[principals.domain(domain)],
        )


def _domains_of(principals: Principals, computers: list[int]) -> list[int | None]:
    """An exported edge ends at a computer, but its right is set on that computer's domain."""
    domains = {principals.domain(domain): domain for domain in principals.find("Domain")}
    return [domains.get(principals.domain(computer)) for computer in computers]


_PERMISSION = Permission("Replicating Directory Changes In Filtered Set")

SYNC_LAPS_PASSWORD = DerivedAttack(
    kind="SyncLAPSPassword",
    derive=_derive,
    needs=(Need.PERMISSIONS,),
    reads=("GetChanges",),
    failure_rate=0.05,
    listed_after="SameForestTrust",
    fixes={"GetChangesInFilteredSet": _PERMISSION, "SyncLAPSPassword": _PERMISSION},
    exported_places=_domains_of,
    meaning="can copy the LAPS password of",
    gain="copy computers' LAPS passwords",
)
