"""ProtectAdminGroups: Windows copies AdminSDHolder's permissions onto administrators each hour."""

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.principals import ADMIN_SD_HOLDER


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """The container leads to each protected account and group of its domain."""
    principals = evidence.principals
    containers = evidence.by_domain(principals.find(ADMIN_SD_HOLDER))
    for position in principals.find("User", "Group", "Computer") if containers else ():
        facts = evidence.facts(position)
        # Older collectors write only admincount, which stays set after the protection has ended.
        if facts.get("adminsdholderprotected", facts.get("admincount")):
            ways.from_objects(kind, containers[principals.domain(position)], position)


PROTECT_ADMIN_GROUPS = DerivedAttack(
    kind="ProtectAdminGroups",
    derive=_derive,
    needs=(Need.PERMISSIONS, Need.ADMIN_SD_HOLDERS),
    failure_rate=0.05,
    listed_after="PropagatesACEsTo",
    revocable=False,  # A plan revokes the permissions on AdminSDHolder instead.
    structural=True,
    meaning="has its permissions copied, each hour, onto",
)
