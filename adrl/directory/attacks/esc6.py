"""ADCSESC6a and ADCSESC6b: a CA puts any alternative name that is asked for in a certificate."""

from dataclasses import replace

from adrl.directory.attacks.certificates import (
    CERTIFICATE_NEEDS,
    OFFER_READS,
    UPN_MAPPING_VALUE,
    Offer,
    at_authority,
    can_be_named,
    maps_by_upn,
    offers,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways, setting_on

_FLAG = "AcceptsAnyAltName"


def _derive_a(evidence: Evidence, ways: Ways, kind: str) -> None:
    """Kerberos accepts the name if the certificate does not also hold the requester's SID."""
    for offer in _open_offers(evidence):
        if offer.kerberos_logon and offer.facts.get("nosecurityextension"):
            _add(evidence, ways, kind, offer, offer.domains)


def _derive_b(evidence: Evidence, ways: Ways, kind: str) -> None:
    """Schannel accepts the name if a controller maps certificates by UPN."""
    for offer in _open_offers(evidence):
        if offer.schannel_logon:
            domains = [domain for domain in offer.domains if maps_by_upn(evidence, domain)]
            _add(evidence, ways, kind, offer, domains)


def _open_offers(evidence: Evidence) -> list[Offer]:
    return [
        offer
        for offer in offers(evidence)
        if offer.issues_unchecked
        and evidence.facts(offer.authority).get("isuserspecifiessanenabled")
    ]


def _add(evidence: Evidence, ways: Ways, kind: str, offer: Offer, domains: list[int]) -> None:
    limited_to = at_authority(evidence, offer) & can_be_named(evidence, offer)
    for domain in domains:
        stage = ways.stage((_FLAG, offer.authority, domain), offer.authority)
        ways.from_rights(kind, offer.enrolling_rights, limited_to, [stage], goal=domain)
        ways.leg([stage], [domain], setting_on(offer.authority, _FLAG))


ESC6A = DerivedAttack(
    kind="ADCSESC6a",
    derive=_derive_a,
    needs=(*CERTIFICATE_NEEDS, Need.AUTHORITY_REGISTRY),
    reads=(*OFFER_READS, "nosecurityextension"),
    failure_rate=0.2,
    listed_after="ADCSESC4",
    fixes={
        _FLAG: Change(
            "Stop {typed_place} from accepting any alternative name in a request.",
            "On the CA: certutil -setreg policy\\EditFlags -EDITF_ATTRIBUTESUBJECTALTNAME2, and "
            "then restart the service CertSvc. This closes ESC6 for all of its templates.",
            undo="Run the same command with +EDITF_ATTRIBUTESUBJECTALTNAME2, and restart CertSvc.",
            caution="Requests that give their alternative names as an attribute, as some for web "
            "servers and devices do, get certificates without them.",
            affects=None,
        )
    },
    meaning="can add anyone's name to a certificate for",
    gain="get a certificate with anyone's name added",
    other_fixes="Or clear EDITF_ATTRIBUTESUBJECTALTNAME2 on the CA.",
)
ESC6B = replace(
    ESC6A,
    kind="ADCSESC6b",
    derive=_derive_b,
    needs=(*ESC6A.needs, Need.CONTROLLER_REGISTRY),
    reads=(*OFFER_READS, "effectiveekus", UPN_MAPPING_VALUE),
    listed_after="ADCSESC6a",
)
