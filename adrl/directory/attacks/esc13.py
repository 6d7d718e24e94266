"""ADCSESC13: a certificate whose issuance policy makes its holder a member of a group."""

from adrl.directory.attacks.certificates import (
    CERTIFICATE_NEEDS,
    OFFER_READS,
    at_authority,
    can_be_named,
    offers,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Setting, Ways

_LINK = "OIDGroupLink"


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """It takes enrolment in a logon template that has such a policy. The way ends at the group."""
    domain_of, linked = evidence.principals.domain, evidence.pairs(_LINK)
    for offer in offers(evidence) if linked else ():
        if not (offer.kerberos_logon and offer.issues_unchecked):
            continue
        forest = set().union(*map(evidence.forest_of, offer.domains))
        limited_to = at_authority(evidence, offer) & can_be_named(evidence, offer)
        for policy, group in linked:
            identifier = evidence.facts(policy).get("certtemplateoid")
            applies = identifier in offer.facts.get("certificatepolicy", ())
            in_one_domain = domain_of(policy) == domain_of(offer.template)
            if applies and in_one_domain and domain_of(group) in forest:
                stage = ways.stage((_LINK, policy, group), policy)
                ways.from_rights(kind, offer.enrolling_rights, limited_to, [stage], goal=group)
                ways.leg([stage], [group], Setting(policy, _LINK, group))


ESC13 = DerivedAttack(
    kind="ADCSESC13",
    derive=_derive,
    needs=(*CERTIFICATE_NEEDS, Need.ISSUANCE_POLICIES),
    reads=(*OFFER_READS, "certificatepolicy"),
    failure_rate=0.2,
    listed_after="ADCSESC10b",
    fixes={
        _LINK: Change(
            "Unlink the issuance policy {holder} from {typed_place}.",
            "ADSI Edit, Configuration partition: clear the policy's msDS-OIDToGroupLink. Or "
            "instead take the policy off each template that has it.",
            undo="Set msDS-OIDToGroupLink to the group's distinguished name again.",
            caution="Those who log on with such a certificate lose the group's access.",
            affects=None,
        )
    },
    meaning="can get a certificate that confers the membership of",
    gain="get a certificate that confers a group's membership",
    other_fixes="Or take the issuance policy off the template, or unlink it from the group.",
)
