"""ADCSESC3: enrolling on someone else's behalf, with an enrolment agent's certificate."""

from adrl.arrays import Bools
from adrl.directory.attacks.certificates import (
    ANY_PURPOSE,
    CERTIFICATE_NEEDS,
    OFFER_READS,
    Offer,
    at_authority,
    can_be_named,
    enrollers,
    offers,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways

_AGENT = "1.3.6.1.4.1.311.20.2.1"


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """It takes enrolment in an agent's template, and in a logon template that it can sign for.

    Only the agent's template is changed. The other is often one that everybody needs.
    """
    all_offers = list(offers(evidence))
    agents = [offer for offer in all_offers if offer.issues_unchecked and offer.allows(_AGENT)]
    logons = [offer for offer in all_offers if offer.kerberos_logon and not offer.needs_approval]
    users = [_may_use(evidence, logon) for logon in logons] if agents else []
    for agent in agents:
        limited_to = at_authority(evidence, agent) & can_be_named(evidence, agent)
        for domain in agent.domains:
            has_logon = ~evidence.everyone
            for logon, may_use in zip(logons, users, strict=True):
                if domain in logon.domains and _signs_for(agent, logon):
                    has_logon |= may_use
            ways.from_template_rights(
                kind, agent.enrolling_rights, limited_to & has_logon, agent.publication, [domain]
            )


def _signs_for(agent: Offer, logon: Offer) -> bool:
    if logon.facts.get("schemaversion") == 1:
        return True
    purposes = agent.facts["effectiveekus"]
    is_only_for_agents = _AGENT in purposes and ANY_PURPOSE not in purposes
    asks_for_agent = logon.needs_signature and _AGENT in logon.facts.get("applicationpolicies", ())
    return agent.template != logon.template and is_only_for_agents and asks_for_agent


def _may_use(evidence: Evidence, logon: Offer) -> Bools:
    """Who may enrol in a logon template as an agent."""
    allowed = enrollers(evidence, logon)
    if evidence.facts(logon.authority).get("hasenrollmentagentrestrictions"):
        right = "DelegatedEnrollmentAgent"
        return allowed & (
            evidence.holders(logon.template, right) | evidence.holders(logon.authority, right)
        )
    return allowed


ESC3 = DerivedAttack(
    kind="ADCSESC3",
    derive=_derive,
    needs=CERTIFICATE_NEEDS,
    reads=(*OFFER_READS, "effectiveekus", "applicationpolicies"),
    failure_rate=0.2,
    listed_after="AbuseTGTDelegation",
    meaning="can enroll on behalf of anyone in",
    gain="become an enrollment agent, and so get a certificate for anyone",
    other_fixes="Or unpublish the template, make it need a manager's approval, or restrict "
    "enrollment agents on the CA.",
)
