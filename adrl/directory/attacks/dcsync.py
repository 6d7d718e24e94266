"""DCSync: asking a domain controller to replicate every password hash."""

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Permission
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """DCSync needs GetChanges and GetChangesAll on a domain. A plan revokes GetChangesAll."""
    for domain in sorted({head for _, head in evidence.pairs("GetChanges")}):
        ways.from_rights(
            kind,
            evidence.links_into(domain, "GetChangesAll"),
            limited_to=evidence.holders(domain, "GetChanges"),
            heads=[domain],
        )


_PERMISSION = Permission("Replicating Directory Changes All")

DCSYNC = DerivedAttack(
    kind="DCSync",
    derive=_derive,
    needs=(Need.PERMISSIONS,),
    reads=("GetChanges",),
    failure_rate=0.05,
    listed_after="DCFor",
    fixes={"GetChangesAll": _PERMISSION, "DCSync": _PERMISSION},
    meaning="can copy every password hash of",
    gain="copy every password hash in the domain",
)
