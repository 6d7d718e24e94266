"""DCSync: asking a domain controller to replicate every password hash."""

from collections.abc import Iterator

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.fixes import Permission
from adrl.directory.links import Links


def _derive(evidence: Evidence, kind: str) -> Iterator[Links]:
    """DCSync needs GetChanges and GetChangesAll on a domain. A plan revokes GetChangesAll."""
    for domain in sorted({head for _, head in evidence.pairs("GetChanges")}):
        yield from evidence.edges_from_rights(
            kind,
            evidence.links_into(domain, "GetChangesAll"),
            limited_to=evidence.holders("GetChanges", domain),
            heads=[domain],
        )


_PERMISSION = Permission("Replicating Directory Changes All")

DCSYNC = DerivedAttack(
    kind="DCSync",
    derive=_derive,
    failure_rate=0.05,
    listed_after="DCFor",
    fixes={"GetChangesAll": _PERMISSION, "DCSync": _PERMISSION},
    meaning="can copy every password hash of",
    gain="copy every password hash in the domain",
)
