"""HasTrustKeys: a domain knows the password of its trust account in each domain that it trusts."""

from collections import defaultdict

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """The trust account is the user that has the trusting domain's NetBIOS name, and then "$"."""
    principals = evidence.principals
    trusts = {*evidence.pairs("SameForestTrust"), *evidence.pairs("CrossForestTrust")}
    trusts |= {(trusting, trusted) for trusted, trusting in evidence.pairs("TrustedBy")}
    trusting_by_account = defaultdict(list)
    for trusting, trusted in sorted(trusts):
        if netbios := evidence.facts(trusting).get("netbios"):
            trusting_by_account[f"{netbios.upper()}$", principals.domain(trusted)].append(trusting)
    for user in principals.find("User") if trusting_by_account else ():
        name = evidence.facts(user).get("samaccountname", "").upper()
        if domains := trusting_by_account.get((name, principals.domain(user))):
            ways.from_objects(kind, domains, user)


HAS_TRUST_KEYS = DerivedAttack(
    kind="HasTrustKeys",
    derive=_derive,
    needs=(Need.TRUSTED_DOMAINS, Need.NETBIOS_NAMES),
    failure_rate=0.2,
    listed_after="HasSession",
    fixes={
        "HasTrustKeys": Change(
            "Remove the trust that {holder} has in the domain of the trust account {place}.",
            "Active Directory Domains and Trusts. If the trust is needed, bar that account from "
            "logging on with an authentication policy instead, and keep this right: no collection "
            "shows such a policy.",
            disturbance=0.9,
            undo="Create the trust again, with an administrator of each domain.",
            caution="Every logon and service across that trust stops.",
            affects=None,
        )
    },
    meaning="knows the password of the trust account",
)
