"""Coercion: making a computer log on to the attacker by NTLM, and passing that logon on.

Users know these attacks as NTLM relays, but in the code a relay is always an added vertex. Any
account of the domain can make them, so each way starts at Authenticated Users.
"""

from dataclasses import replace
from functools import cache, partial
from itertools import islice

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.certificates import CERTIFICATE_NEEDS, OFFER_READS, enrollers, offers
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways, setting_on
from adrl.directory.model.principals import AUTHENTICATED_USERS

_PROTECTED_USERS = "525"
# At these functional levels, Protected Users does not stop its members from using NTLM.
_OLD_LEVELS = ("2000 mixed/native", "2003 interim", "2003", "2008", "2008 r2", "2012")
_WEB_CLIENT = "WebClient"
_DENY_NTLM = "Denying outgoing NTLM on a computer stops every relay of its logon."


def _derive_smb(evidence: Evidence, ways: Ways, kind: str) -> None:
    """A computer that does not require signing falls to the logon of one that administers it."""
    computers = evidence.principals.find("Computer")
    unsigned = [x for x in computers if evidence.facts(x).get("smbsigning") is False]
    if not unsigned:
        return
    coercible = set(_coercible(evidence))

    @cache
    def some_coercible(holder: int) -> list[int]:
        """Two are enough, since only the computer itself does not count."""
        return list(islice(evidence.members.within([holder]) & coercible, 2))

    rights = evidence.links_into_any(evidence.mask(unsigned), "AdminTo")
    exposed = {
        computer
        for admin, computer in rights[["tail", "head"]].tolist()
        if any(other != computer for other in some_coercible(admin))
    }
    for grant in evidence.wide_grants:
        if grant.kind == "AdminTo":
            admins = {each for holder in grant.holders for each in some_coercible(holder)}
            without_signing = set(grant.computers).intersection(unsigned)
            exposed.update(each for each in without_signing if len(admins) > (each in admins))
    for computer in sorted(exposed):
        start = anyone_in(evidence, ways, computer)
        ways.from_setting(kind, start, setting_on(computer, "UnsignedSMB"), [computer])


def _derive_ldap(
    evidence: Evidence, ways: Ways, kind: str, *, service: str, guard: str, setting: str
) -> None:
    """A computer's logon by WebDAV, passed to a controller, lets the attacker edit its account."""
    principals = evidence.principals
    with_web_client = [x for x in _coercible(evidence) if evidence.facts(x).get("webclientrunning")]

    def is_open(controller: int) -> bool:
        facts = evidence.facts(controller)
        listens = facts.get(f"{service}available", facts.get(f"{service}enabled"))
        return bool(listens) and facts.get(guard) is False

    for name, computers in evidence.by_domain(with_web_client).items():
        controllers = set(filter(is_open, evidence.controllers_in([name])))
        victims = [computer for computer in computers if controllers - {computer}]
        if not victims:
            continue
        stages = [ways.stage((_WEB_CLIENT, victim), victim) for victim in victims]
        # A collection may lack the domain's own object, and a controller then stands for it.
        domains = (each for each in principals.find("Domain") if principals.domain(each) == name)
        place = next(domains, min(controllers))
        start = anyone_in(evidence, ways, victims[0])
        ways.from_setting(kind, start, setting_on(place, setting), stages)
        ways.legs_through_each(_WEB_CLIENT, stages, victims)


def _derive_adcs(evidence: Evidence, ways: Ways, kind: str) -> None:
    """A computer's logon, passed to a CA's web page, gets a certificate for that computer."""
    victims: dict[tuple[int, int], Bools] = {}
    for offer in offers(evidence):
        is_open = evidence.facts(offer.authority).get("hasvulnerableendpoint")
        if is_open and offer.kerberos_logon and offer.issues_unchecked:
            for domain in offer.domains:
                key = offer.authority, domain
                victims[key] = victims.get(key, False) | enrollers(evidence, offer)
    coercible = evidence.mask(_coercible(evidence) if victims else ())
    for (authority, domain), mask in victims.items():
        start, setting = anyone_in(evidence, ways, domain), setting_on(authority, "WebEnrollment")
        ways.from_setting(kind, start, setting, np.flatnonzero(mask & coercible))


def _coercible(evidence: Evidence) -> list[int]:
    """The computers that can be made to log on by NTLM."""
    principals = evidence.principals
    sending = [
        computer
        for computer in principals.find("Computer")
        if evidence.facts(computer).get("restrictoutboundntlm") is False
    ]
    old_domains = {
        principals.domain(domain)
        for domain in principals.find("Domain")
        if evidence.facts(domain).get("functionallevel", "").lower() in _OLD_LEVELS
    }
    shielded = {
        member
        for group in principals.find(_PROTECTED_USERS)
        if principals.domain(group) not in old_domains
        for member in evidence.members.within([group])
        if principals.domain(member) == principals.domain(group)
    }
    return [computer for computer in sending if computer not in shielded]


def anyone_in(evidence: Evidence, ways: Ways, example: int) -> int:
    """A vertex that every account of the example's domain reaches."""
    principals = evidence.principals
    name = principals.domain(example)
    for group in principals.find(AUTHENTICATED_USERS):
        if principals.domain(group) in (name, ""):
            return group
    # Collectors list Authenticated Users only if something names it.
    key = AUTHENTICATED_USERS, name
    is_new = not ways.has_stage(key)
    stage = ways.stage(key, example)
    if is_new:
        accounts = evidence.by_domain(principals.find("User", "Computer"))
        tails = [
            each for domain in evidence.forest_named(name) for each in accounts.get(domain, ())
        ]
        ways.leg(tails, np.full(len(tails), stage))
    return stage


COERCE_TO_ADCS = DerivedAttack(
    kind="CoerceAndRelayNTLMToADCS",
    derive=_derive_adcs,
    needs=(*CERTIFICATE_NEEDS, Need.NTLM_REGISTRY, Need.WEB_ENROLLMENT),
    reads=OFFER_READS,
    failure_rate=0.2,
    listed_after="ADCSESC13",
    fixes={
        "WebEnrollment": Change(
            "Remove web enrollment from {typed_place}, or allow it only over HTTPS with Extended "
            "Protection required.",
            "Server Manager: Remove Roles and Features; or IIS Manager: the site CertSrv.",
            disturbance=0.7,
            undo="Install the role service again, or restore the site's earlier settings.",
            caution="Clients and devices that request certificates from that web page may no "
            "longer get or renew them.",
            affects=None,
        )
    },
    meaning="can relay a logon to a CA's web page, and so take over",
    other_fixes=_DENY_NTLM,
)
COERCE_TO_LDAP = DerivedAttack(
    kind="CoerceAndRelayNTLMToLDAP",
    derive=partial(_derive_ldap, service="ldap", guard="ldapsigning", setting="UnsignedLDAP"),
    needs=(Need.NTLM_REGISTRY, Need.WEB_CLIENT, Need.LDAP_SERVICES),
    failure_rate=0.2,
    listed_after="CoerceAndRelayNTLMToADCS",
    fixes={
        "UnsignedLDAP": Change(
            "Require LDAP signing on every domain controller of {place}.",
            "Group Policy: 'Domain controller: LDAP server signing requirements'.",
            disturbance=0.8,
            undo="Set that policy back to None.",
            caution="Applications and devices that bind without signing can no longer log on. "
            "Event 2889 on the controllers lists them, once LDAP logging is on.",
            affects=None,
            by_policy=True,
        ),
        _WEB_CLIENT: Change(
            "Stop and disable the service WebClient on {place}.",
            "Services (services.msc), or Group Policy. Or instead require LDAP signing and channel "
            "binding on every controller, which protects all computers.",
            disturbance=0.5,
            undo="Set the service to start manually again.",
            caution="WebDAV folders, such as mapped SharePoint libraries, stop working there.",
            affects=None,
            by_policy=True,
        ),
    },
    meaning="can relay a logon to a controller's LDAP, and so take over",
    other_fixes=f"Or disable the service WebClient on each computer. {_DENY_NTLM}",
)
COERCE_TO_LDAPS = replace(
    COERCE_TO_LDAP,
    kind="CoerceAndRelayNTLMToLDAPS",
    derive=partial(_derive_ldap, service="ldaps", guard="ldapsepa", setting="UnboundLDAPS"),
    listed_after="CoerceAndRelayNTLMToLDAP",
    fixes={
        "UnboundLDAPS": Change(
            "Require LDAP channel binding on every domain controller of {place}.",
            "Group Policy: 'Domain controller: LDAP server channel binding token requirements'.",
            disturbance=0.8,
            undo="Set that policy back to its earlier value.",
            caution="Clients without channel binding, or behind a proxy that ends TLS, can no "
            "longer log on by LDAPS. Event 3039 on the controllers lists them, once LDAP "
            "logging is on.",
            affects=None,
            by_policy=True,
        )
    },
)
COERCE_TO_SMB = DerivedAttack(
    kind="CoerceAndRelayNTLMToSMB",
    derive=_derive_smb,
    needs=(Need.NTLM_REGISTRY, Need.SMB_SIGNING, Need.LOCAL_GROUPS),
    failure_rate=0.2,
    listed_after="CoerceAndRelayNTLMToLDAPS",
    fixes={
        "UnsignedSMB": Change(
            "Require SMB signing on {place}.",
            "Group Policy: 'Microsoft network server: Digitally sign communications (always)'.",
            disturbance=0.7,
            undo="Disable that policy setting.",
            caution="Clients that cannot sign, such as old scanners, lose this computer's shares.",
            affects=None,
            by_policy=True,
        )
    },
    meaning="can relay the logon of a computer that administers",
    other_fixes=f"Or take the other computers out of its Administrators. {_DENY_NTLM}",
)
