"""AddComputer: the machine account quota lets any account add a computer that it controls."""

from adrl.directory.attacks.coercion import anyone_in
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways, setting_on
from adrl.directory.model.principals import DOMAIN_COMPUTERS

_QUOTA, QUOTA_VALUE = "MachineAccountQuota", "machineaccountquota"


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """The new computer is in Domain Computers, so the way ends at that group."""
    principals = evidence.principals
    groups = evidence.by_domain(principals.find(DOMAIN_COMPUTERS))
    for domain in principals.find("Domain"):
        heads = groups[principals.domain(domain)]
        if heads and evidence.facts(domain).get(QUOTA_VALUE):
            start = anyone_in(evidence, ways, domain)
            ways.from_setting(kind, start, setting_on(domain, _QUOTA), heads)


def unknown_quotas(evidence: Evidence) -> list[int]:
    """The Domain Computers groups that were granted something, where the quota is not known."""
    principals = evidence.principals
    known = {
        principals.domain(domain)
        for domain in principals.find("Domain")
        if QUOTA_VALUE in evidence.facts(domain)
    }
    return [
        group
        for group in principals.find(DOMAIN_COMPUTERS)
        if principals.domain(group) not in known
        and not evidence.links_from(group)["structural"].all()
    ]


ADD_COMPUTER = DerivedAttack(
    kind="AddComputer",
    derive=_derive,
    needs=(Need.MACHINE_QUOTA,),
    failure_rate=0.05,
    listed_after="AddAllowedToAct",
    fixes={
        _QUOTA: Change(
            "Set the machine account quota of {typed_place} to 0.",
            "Set-ADDomain -Replace, on the attribute ms-DS-MachineAccountQuota. First delegate the "
            "joining of computers to those who need it, and check those that users have added.",
            disturbance=0.5,
            undo="Note the quota first. To undo, set it back.",
            caution="Ordinary users, and deployment tools that rely on the quota, can no longer "
            "join computers to the domain.",
            affects=None,
        )
    },
    meaning="can add a computer, which is then in",
    gain="add a computer account, with every right of Domain Computers",
)
