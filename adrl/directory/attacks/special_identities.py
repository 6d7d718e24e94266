"""ClaimSpecialIdentity: anyone can log on as Guest, or so as to join an identity such as Network.

The identities are also among the memberships that a logon gives, so that their rights count
towards the other derived attacks.
"""

from adrl.directory.attacks.coercion import anyone_in
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import USERS_AND_COMPUTERS, Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways, setting_on
from adrl.directory.model.principals import EVERYONE, GUEST, LOGON_IDENTITIES

_ENABLED_GUEST = "EnabledGuest"


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """Everyone leads to each identity of its domain, and to Guest while Guest is enabled."""
    principals = evidence.principals
    everyone = {principals.domain(group): group for group in principals.find(EVERYONE)}

    def everyone_for(position: int) -> list[int]:
        return [everyone[name] for name in sorted({principals.domain(position), ""} & {*everyone})]

    for identity in principals.find(*LOGON_IDENTITIES):
        ways.from_objects(kind, everyone_for(identity), identity)
    for guest in principals.find(GUEST):
        if evidence.facts(guest).get("enabled"):
            stage = ways.stage((_ENABLED_GUEST, guest), guest)
            starts = everyone_for(guest) or [anyone_in(evidence, ways, guest)]
            ways.from_objects(kind, starts, stage)
            ways.leg([stage], [guest], setting_on(guest, _ENABLED_GUEST))


CLAIM_SPECIAL_IDENTITY = DerivedAttack(
    kind="ClaimSpecialIdentity",
    derive=_derive,
    needs=(Need.PERMISSIONS,),
    failure_rate=0.05,
    listed_after="AllowedToDelegate",
    revocable=False,  # A plan revokes what was granted to the identity, or disables Guest.
    fixes={
        _ENABLED_GUEST: Change(
            "Disable the account {place}.",
            f"{USERS_AND_COMPUTERS}, or Disable-ADAccount.",
            undo="Enable the account again.",
            caution="Shares and printers that rely on guest access will refuse it.",
            affects="place",
        )
    },
    meaning="can log on as",
)
