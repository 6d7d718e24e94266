"""ADCSESC9 and ADCSESC10: giving an account that can enrol someone else's name.

The attacker controls a victim, renames it, enrols as it, and logs on under the borrowed name. The
forms that end in a change a user principal name, and those that end in b a computer's DNS name.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.certificates import (
    CERTIFICATE_NEEDS,
    OFFER_READS,
    UPN_MAPPING_VALUE,
    WEAK_BINDING_VALUE,
    Offer,
    binding_is_only_unset,
    binds_weakly,
    can_be_named,
    enrollers,
    maps_by_upn,
    offers,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways, setting_on

_CONTROL = ("GenericAll", "GenericWrite", "WriteDacl", "WriteOwner", "Owns")
_NO_EXTENSION = "NoSecurityExtension"
_WEAK_BINDING, _UPN_MAPPING = "WeakCertificateBinding", "UPNCertificateMapping"
_ONLY_UNSET = (
    "In the forest of {}, strong certificate binding is not turned off, but merely unset. "
    "Controllers that are patched to February 2025 or later enforce it anyway, which closes ESC9."
)
_UPN_NAMES, _DNS_NAMES = ("subjectaltrequireupn", "subjectaltrequirespn"), ("subjectaltrequiredns",)
_READS_9 = (*OFFER_READS, "enrolleesuppliessubject", "nosecurityextension", WEAK_BINDING_VALUE)
_READS_10 = (*OFFER_READS, "enrolleesuppliessubject", "effectiveekus", UPN_MAPPING_VALUE)


def _derive_9(evidence: Evidence, ways: Ways, kind: str, *, by_dns: bool) -> None:
    """It takes a Kerberos certificate with no SID in it, and a controller that accepts one."""
    usable = [
        offer
        for offer in _renamable(evidence, by_dns)
        if offer.kerberos_logon and offer.facts.get("nosecurityextension")
    ]
    for domain, served in _by_domain(usable):
        if not binds_weakly(evidence, domain):
            continue
        if binding_is_only_unset(evidence, domain):
            remark = _ONLY_UNSET.format(evidence.principals.objects[domain].label)
            for name in (kind, _WEAK_BINDING, _NO_EXTENSION):
                ways.remarks[name].add(remark)
        binding = ways.stage((_WEAK_BINDING, domain), domain)
        ways.leg([binding], [domain], setting_on(domain, _WEAK_BINDING))
        victims: dict[int, Bools] = {}
        for offer in served:
            stage = ways.stage((_NO_EXTENSION, offer.template, domain), offer.template)
            ways.leg([stage], [binding], setting_on(offer.template, _NO_EXTENSION))
            victims[stage] = victims.get(stage, False) | _victims(evidence, offer, by_dns)
        _lead_through_victims(evidence, ways, kind, victims, domain)


def _derive_10(evidence: Evidence, ways: Ways, kind: str, *, by_dns: bool) -> None:
    """It takes a Schannel certificate, and a controller that maps it by its name alone."""
    usable = [offer for offer in _renamable(evidence, by_dns) if offer.schannel_logon]
    for domain, served in _by_domain(usable):
        if not maps_by_upn(evidence, domain):
            continue
        mapping = ways.stage((_UPN_MAPPING, domain), domain)
        ways.leg([mapping], [domain], setting_on(domain, _UPN_MAPPING))
        victims = reduce(np.logical_or, (_victims(evidence, offer, by_dns) for offer in served))
        _lead_through_victims(evidence, ways, kind, {mapping: victims}, domain)


def _by_domain(usable: list[Offer]) -> Iterator[tuple[int, list[Offer]]]:
    """Each domain that accepts some of the offers, with those offers."""
    for domain in sorted({domain for offer in usable for domain in offer.domains}):
        yield domain, [offer for offer in usable if domain in offer.domains]


def _renamable(evidence: Evidence, by_dns: bool) -> list[Offer]:
    """The offers whose certificates take their name from the account that enrols."""
    return [
        offer
        for offer in offers(evidence)
        if offer.issues_unchecked
        and not offer.facts.get("enrolleesuppliessubject")
        and any(map(offer.facts.get, _DNS_NAMES if by_dns else _UPN_NAMES))
    ]


def _victims(evidence: Evidence, offer: Offer, by_dns: bool) -> Bools:
    accounts = evidence.of_type("Computer") if by_dns else evidence.of_type("User", "Computer")
    return accounts & enrollers(evidence, offer) & can_be_named(evidence, offer)


def _lead_through_victims(
    evidence: Evidence, ways: Ways, kind: str, victims: dict[int, Bools], domain: int
) -> None:
    """Lead each right on a victim to every stage whose mask in `victims` has that victim.

    Victims that lead to the same stages share a stage before those, so a right needs one link.
    """
    rights = evidence.links_into_any(reduce(np.logical_or, victims.values()), *_CONTROL)
    rights = rights[~ways.targets[rights["tail"]]]
    used, victim_of_right = np.unique(rights["head"], return_inverse=True)
    if not len(used):
        return
    leads_to = np.stack([mask[used] for mask in victims.values()], axis=1)
    packed = np.packbits(leads_to, axis=1)
    rows = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, examples, class_of_victim = np.unique(rows, return_index=True, return_inverse=True)
    stages, shared = np.array(list(victims)), []
    for example in examples.tolist():
        heads = stages[leads_to[example]]
        shared.append(ways.stage((kind, domain, example), domain))
        ways.leg(np.full(len(heads), shared[-1]), heads)
    ways.from_each_right(kind, rights, np.array(shared)[class_of_victim[victim_of_right]], domain)


_REGISTRY = "The registry of each controller, under HKLM\\SYSTEM\\CurrentControlSet\\"

ESC9A = DerivedAttack(
    kind="ADCSESC9a",
    derive=partial(_derive_9, by_dns=False),
    needs=(*CERTIFICATE_NEEDS, Need.CONTROLLER_REGISTRY),
    reads=(*_READS_9, *_UPN_NAMES),
    failure_rate=0.2,
    listed_after="ADCSESC6b",
    fixes={
        _NO_EXTENSION: Change(
            "Make {typed_place} put the account's SID in its certificates.",
            "ADSI Edit: clear the bit 0x80000 (CT_FLAG_NO_SECURITY_EXTENSION) of "
            "msPKI-Enrollment-Flag.",
            undo="Set that bit again.",
            caution="A new certificate from this template then logs on only as the account whose "
            "SID it holds.",
            affects=None,
        ),
        _WEAK_BINDING: Change(
            "Enforce strong certificate binding on every controller in the forest of {place}.",
            f"{_REGISTRY}Services\\Kdc: set StrongCertificateBindingEnforcement to 2. "
            "Or instead clear CT_FLAG_NO_SECURITY_EXTENSION on each template.",
            disturbance=0.8,
            undo="Note each controller's value first. To undo, set it back, if Windows still "
            "honours it.",
            caution="Certificates that are only weakly mapped can then no longer log on, anywhere "
            "in the forest.",
            affects=None,
        ),
    },
    meaning="can rename an account and enroll as it, to log on as anyone in",
    gain="rename that account and enroll as it, and so log on as anyone",
    other_fixes="Or enforce strong certificate binding on every controller.",
)
ESC9B = replace(
    ESC9A,
    kind="ADCSESC9b",
    derive=partial(_derive_9, by_dns=True),
    reads=(*_READS_9, *_DNS_NAMES),
    listed_after="ADCSESC9a",
)
ESC10A = replace(
    ESC9A,
    kind="ADCSESC10a",
    derive=partial(_derive_10, by_dns=False),
    reads=(*_READS_10, *_UPN_NAMES),
    listed_after="ADCSESC9b",
    fixes={
        _UPN_MAPPING: Change(
            "Stop mapping certificates by UPN on every controller in the forest of {place}.",
            f"{_REGISTRY}Control\\SecurityProviders\\Schannel: clear the bit 0x4 of "
            "CertificateMappingMethods.",
            disturbance=0.8,
            undo="Set that bit again on each controller.",
            caution="Certificates that Schannel maps only by UPN can then no longer log on, "
            "anywhere in the forest.",
            affects=None,
        )
    },
    other_fixes="Or stop mapping certificates by UPN on every controller.",
)
ESC10B = replace(
    ESC10A,
    kind="ADCSESC10b",
    derive=partial(_derive_10, by_dns=True),
    reads=(*_READS_10, *_DNS_NAMES),
    listed_after="ADCSESC10a",
)
