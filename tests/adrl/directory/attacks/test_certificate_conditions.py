"""Each certificate attack on a domain that is open to it, and on domains that differ by little.

A table maps a change of the open domain to the accounts that can then make the attack.
"""

import pytest

from tests.helpers.forest_samples import (
    AGENT,
    AGENTS,
    ALT_NAME,
    ANY_PURPOSE,
    BINDING,
    CLIENT_LOGON,
    ENDPOINT,
    MAPPING,
    OUTGOING_NTLM,
    SERVER_LOGON,
    load_documents,
    named_holdings,
    small_forest,
)

EVERY_ACCOUNT = "alice bob carol pc server host dc dc2"
ENROLS = "T PublishedTo CA; alice Enroll T; alice Enroll CA"
VICTIM = "T PublishedTo CA; {0} Enroll T; {0} Enroll CA; alice GenericWrite {0}"
WEAK = f"dc.{BINDING}.Value = 1; T.nosecurityextension = true"
MAPS_UPN = f"dc.{MAPPING}.Value = 4"
OPEN = {
    "ADCSESC1": f"{ENROLS}; T.enrolleesuppliessubject = true",
    "GoldenCert": "T PublishedTo CA; CA2.HostingComputer = null",
    "ADCSESC3": f"{ENROLS}; T.schemaversion = 1; A PublishedTo CA; alice Enroll A",
    "ADCSESC4": f"{ENROLS}; alice GenericWrite T",
    "ADCSESC6a": f"{ENROLS}; CA.{ALT_NAME}.Value = true; T.nosecurityextension = true",
    "ADCSESC6b": f"{ENROLS}; CA.{ALT_NAME}.Value = true; {MAPS_UPN}",
    "ADCSESC9a": f"{VICTIM.format('carol')}; {WEAK}; T.subjectaltrequireupn = true",
    "ADCSESC9b": f"{VICTIM.format('pc')}; {WEAK}; T.subjectaltrequiredns = true",
    "ADCSESC10a": f"{VICTIM.format('carol')}; {MAPS_UPN}; T.subjectaltrequireupn = true",
    "ADCSESC10b": f"{VICTIM.format('pc')}; {MAPS_UPN}; T.subjectaltrequiredns = true",
    "ADCSESC13": f"""{ENROLS}; T.certificatepolicy = ["1.2.3"];
        POLICY.GroupLink = {{"ObjectIdentifier": $LINKED, "ObjectType": "Group"}}""",
    "CoerceAndRelayNTLMToADCS": f"""T PublishedTo CA; pc Enroll T; pc Enroll CA;
        pc.{OUTGOING_NTLM} = 0; CA.{ENDPOINT}.Result.ADCSWebEnrollmentHTTP = true""",
}
ENDS = {"ADCSESC13": "LINKED", "CoerceAndRelayNTLMToADCS": "pc"}


def served(open_to):
    """The CA must serve the domain."""
    return {
        "": open_to,
        'STORE.certthumbprints = ["CA2"]': "",
        "STORE.DomainSID = $OTHER; STORE.domainsid = $OTHER": "",
        "ROOT.DomainSID = $OTHER; ROOT.domainsid = $OTHER": "",
        'CA.certchain = ["CA", "UNKNOWN"]': "",
        'CA.certchain = ["CA", "UNKNOWN", "ROOT"]': open_to,
        'CA.certchain = ["CA", "AIA"]': open_to,
        'CA.certchain = ["CA", "CA2"]': open_to,
        'CA.certchain = ["CA", "AIA"]; AIA.certchain = ["AIA", "CA"]': "",
        'CA.certchain = ["CA"]; ROOT.certthumbprint = "CA"; ROOT.certchain = ["CA"]': open_to,
        "host.enabled = false": "",
        "del host.enabled": open_to,  # Where the data cannot tell, the path is kept.
        "CA.HostingComputer = null": "",
    }


def enrolment(who, open_to):
    """`who` must enrol at a CA that publishes T, and in T."""
    not_ca, not_t = f"not {who} Enroll CA", f"not {who} Enroll T"
    in_directory = f'CA.Aces = [{{"PrincipalSID": ${who}, "RightName": "Enroll"}}]'
    apart = f"{not_ca}; {not_t}; G Enroll T; H Enroll CA"
    return {
        "not T PublishedTo CA": "",
        "not T PublishedTo CA; T PublishedTo CA2": "",
        not_ca: "",
        f"{not_ca}; {who} Enroll CA2": "",
        f"{not_ca}; {who} GenericAll CA; {who} ManageCA CA": "",
        f"{not_ca}; {in_directory}": "",
        f"{not_ca}; {in_directory}; CA.CARegistryData.CASecurity.Collected = false": open_to,
        f"{not_ca}; AUTH Enroll CA": open_to,
        f"{not_ca}; EVERYONE Enroll CA": open_to,
        not_t: "",
        f"{not_t}; {who} AllExtendedRights T": open_to,
        f"{not_t}; {who} GenericAll T": open_to,
        f"{not_t}; AUTH Enroll T": open_to,
        f"{not_t}; ADMINISTRATORS Enroll T; G MemberOf ADMINISTRATORS; {who} MemberOf G": open_to,
        f"{apart}; {who} MemberOf G; {who} MemberOf H": open_to,
        f"{apart}; {who} MemberOf G; G MemberOf H; H MemberOf G": open_to,
        f"{apart}; {who} MemberOf G; bob MemberOf H": "",
    }


def issued_at_once(open_to):
    return {
        "T.requiresmanagerapproval = true": "",
        "del T.requiresmanagerapproval": open_to,
        "T.authorizedsignatures = 1": "",
        "del T.authorizedsignatures": open_to,
        "T.authorizedsignatures = 1; T.schemaversion = 1": open_to,
    }


def kerberos(open_to):
    return {
        "T.authenticationenabled = false": "",
        "del T.authenticationenabled": "",
        "T.schannelauthenticationenabled = false": open_to,
    }


def on_controllers(setting, weak, safe):
    """One controller of the forest must have a `weak` value of the setting."""
    elsewhere = f"dc.{setting}.Value = {safe[0]}; otherdc.{setting}.Value = {weak[0]}"
    return {
        **{f"dc.{setting}.Value = {value}": "alice" for value in weak},
        **{f"dc.{setting}.Value = {value}": "" for value in safe},
        f"dc.{setting}.Collected = false": "",
        f"dc.{setting} = null": "",
        elsewhere: "",
        f"{elsewhere}; OTHER ParentChild LAB": "alice",
        f"{elsewhere}; OTHER Forest LAB": "",
    }


def dns_filter(template):
    """Users have no DNS name, except for managed service accounts."""
    needs_dns = f"{template}.subjectaltrequiredns = true"
    to_all = "AUTH Enroll CA; AUTH Enroll T; AUTH Enroll A"
    return {
        needs_dns: "",
        f"{template}.subjectaltrequiredomaindns = true": "",
        f"del {template}.subjectaltrequiredns": "alice",
        f"{needs_dns}; alice.gmsa = true": "alice",
        f"{needs_dns}; AUTH Enroll CA; USERS Enroll T; USERS Enroll A": "",
        f"{needs_dns}; {to_all}": "pc server host dc dc2",
        to_all: EVERY_ACCOUNT,
    }


def renaming(victim):
    """Someone must control an account that enrols."""
    no_entry = f"not alice GenericWrite {victim}"
    controls = ("GenericAll", "WriteDacl", "WriteOwner", "Owns")
    return {
        **served("alice"),
        **enrolment(victim, "alice"),
        **issued_at_once("alice"),
        "T.enrolleesuppliessubject = true": "",
        "del T.enrolleesuppliessubject": "alice",
        no_entry: "",
        **{f"{no_entry}; alice {right} {victim}": "alice" for right in controls},
        f"{no_entry}; alice AllExtendedRights {victim}": "",
        f"{no_entry}; {victim} GenericAll {victim}": "",
        f"{no_entry}; G Enroll T; G Enroll CA; alice GenericAll G": "",
        f"G WriteDacl {victim}; bob MemberOf G; server MemberOf G": "alice bob server",
        f"{victim}.enabled = false": "alice",
    }


def agent_restriction(agent, template="T", access="AccessAllowedCallback", ca="CA"):
    covers = '"AllTemplates": true, "Template": null'
    if template:
        covers = f'"AllTemplates": false, "Template": {{"ObjectIdentifier": ${template}}}'
    return (
        f'{ca}.{AGENTS}.Restrictions = [{{"Agent": {{"ObjectIdentifier": ${agent}}}, '
        f'"AccessType": "{access}", "Targets": [{{"ObjectIdentifier": $EVERYONE}}], {covers}}}]'
    )


NO_SCHANNEL_KEY = "del T.schannelauthenticationenabled"
SCHANNEL = {
    "T.schannelauthenticationenabled = false": "",
    "T.authenticationenabled = false": "alice",
    f"{NO_SCHANNEL_KEY}; T.effectiveekus = []": "alice",
    f'{NO_SCHANNEL_KEY}; T.effectiveekus = ["{CLIENT_LOGON}"]': "alice",
    f'{NO_SCHANNEL_KEY}; T.effectiveekus = ["{ANY_PURPOSE}"]': "alice",
    f'{NO_SCHANNEL_KEY}; T.effectiveekus = ["{SERVER_LOGON}"]': "",
    **on_controllers(MAPPING, weak=(4, 31), safe=(24, 0, -1)),
}
NO_EXTENSION = {**kerberos("alice"), "T.nosecurityextension = false": ""}
WEAK_BINDING = NO_EXTENSION | on_controllers(BINDING, weak=(0, 1, -1), safe=(2,))
DIRECT = served("alice") | enrolment("alice", "alice")
ESC6 = {
    **DIRECT,
    **issued_at_once("alice"),
    **dns_filter("T"),
    f"CA.{ALT_NAME}.Value = false": "",
    f"CA.{ALT_NAME}.Collected = false": "",
    f"CA.{ALT_NAME}.Value = false; CA2.{ALT_NAME}.Value = true; T PublishedTo CA2": "",
}
BY_UPN = {
    **renaming("carol"),
    "T.subjectaltrequireupn = false": "",
    "T.subjectaltrequireupn = false; T.subjectaltrequirespn = true": "alice",
    "T.subjectaltrequiredns = true": "",
    "T.subjectaltrequiredomaindns = true": "",
    "T.subjectaltrequiredns = true; pc Enroll T; pc Enroll CA; bob Owns pc": "bob",
}
BY_DNS = {
    **renaming("pc"),
    "T.subjectaltrequiredns = false; T.subjectaltrequireupn = true": "",
    "carol Enroll T; carol Enroll CA; bob GenericAll carol": "alice",
}
NO_WRITE = "not alice GenericWrite T"
NAME_FLAG = f"{NO_WRITE}; alice WritePKINameFlag T"
ENROLMENT_FLAG = f"{NO_WRITE}; alice WritePKIEnrollmentFlag T; T.requiresmanagerapproval = true"
BOTH_FLAGS = f"{ENROLMENT_FLAG}; alice WritePKINameFlag T"
NAMES_SUBJECT = f"{ENROLMENT_FLAG}; T.enrolleesuppliessubject = true"
LOCKED = """T.requiresmanagerapproval = true; T.authenticationenabled = false;
    T.authorizedsignatures = 1; T.subjectaltrequiredns = true"""
SIGNED = f'T.schemaversion = 2; T.authorizedsignatures = 1; T.applicationpolicies = ["{AGENT}"]'
ONLY_BOB = agent_restriction("bob")
AGENT_ELSEWHERE = "not A PublishedTo CA; A PublishedTo CA2"
WEB = f"CA.{ENDPOINT}.Result.ADCSWebEnrollment"

CHANGES = {
    "ADCSESC1": {
        **DIRECT,
        **issued_at_once("alice"),
        **kerberos("alice"),
        "T.enrolleesuppliessubject = false": "",
        "USERS Enroll T; AUTH Enroll CA": "alice bob carol",
    },
    "GoldenCert": served("host"),
    "ADCSESC3": {
        **DIRECT,
        **kerberos("alice"),
        **dns_filter("A"),
        "T.subjectaltrequiredns = true": "alice",
        "T.requiresmanagerapproval = true": "",
        "A.requiresmanagerapproval = true": "",
        "A.authorizedsignatures = 1": "",
        "A.authorizedsignatures = 1; A.schemaversion = 1": "alice",
        "not alice Enroll A; bob Enroll A; bob Enroll CA": "",
        "not A PublishedTo CA": "",
        AGENT_ELSEWHERE: "",
        f"{AGENT_ELSEWHERE}; alice Enroll CA2": "alice",
        f'{AGENT_ELSEWHERE}; alice Enroll CA2; STORE.certthumbprints = ["CA"]': "",
        "A.effectiveekus = []": "alice",
        f'A.effectiveekus = ["{ANY_PURPOSE}"]': "alice",
        f'A.effectiveekus = ["{SERVER_LOGON}"]': "",
        "not A PublishedTo CA; T.effectiveekus = []": "alice",
        SIGNED: "alice",
        f"{SIGNED}; T.authorizedsignatures = 0": "",
        f"{SIGNED}; T.applicationpolicies = []": "",
        f"{SIGNED}; A.effectiveekus = []": "",
        f'{SIGNED}; A.effectiveekus = ["{AGENT}", "{ANY_PURPOSE}"]': "",
        agent_restriction("alice"): "alice",
        agent_restriction("alice", template=None): "alice",
        agent_restriction("alice", template="A"): "",
        agent_restriction("alice", access="AccessDeniedCallback"): "",
        ONLY_BOB: "",
        agent_restriction("bob", ca="CA2"): "alice",
        agent_restriction("EVERYONE"): "alice",
        f"{agent_restriction('G')}; H MemberOf G; alice MemberOf H": "alice",
        f"{ONLY_BOB}; CA.{AGENTS}.Collected = false": "alice",
        "del CA.enrollmentagentrestrictionscollected": "alice",
    },
    "ADCSESC4": {
        **DIRECT,
        LOCKED: "alice",
        NO_WRITE: "",
        f"{NO_WRITE}; bob GenericWrite T; bob Enroll CA": "",
        **{
            f"{LOCKED}; bob {right} T{also}": holders
            for right in ("GenericAll", "WriteDacl", "WriteOwner", "Owns")
            for also, holders in (("", "alice"), ("; bob Enroll CA", "alice bob"))
        },
        **dict.fromkeys((NAME_FLAG, BOTH_FLAGS, NAMES_SUBJECT), "alice"),
        **{
            f"{flags}; {miss}": ""
            for flags in (NAME_FLAG, BOTH_FLAGS, NAMES_SUBJECT)
            for miss in (
                "not alice Enroll T",
                "T.authenticationenabled = false",
                "T.authorizedsignatures = 1",
            )
        },
        f"{NAME_FLAG}; T.requiresmanagerapproval = true": "",
        ENROLMENT_FLAG: "",
        f"{ENROLMENT_FLAG}; bob WritePKINameFlag T": "",
        f"{ENROLMENT_FLAG}; G WritePKINameFlag T; alice MemberOf G": "alice",
    },
    "ADCSESC6a": ESC6 | NO_EXTENSION,
    "ADCSESC6b": ESC6 | SCHANNEL,
    "ADCSESC9a": BY_UPN | WEAK_BINDING,
    "ADCSESC9b": BY_DNS | WEAK_BINDING,
    "ADCSESC10a": BY_UPN | SCHANNEL,
    "ADCSESC10b": BY_DNS | SCHANNEL,
    "ADCSESC13": {
        **DIRECT,
        **issued_at_once("alice"),
        **kerberos("alice"),
        **dns_filter("T"),
        'T.certificatepolicy = ["1.2.4"]': "",
        'T.certificatepolicy = []; T.issuancepolicies = ["1.2.3"]': "",
        "POLICY.domainsid = $OTHER": "",
        "POLICY.GroupLink.ObjectIdentifier = null": "",
    },
    "CoerceAndRelayNTLMToADCS": {
        **served(EVERY_ACCOUNT),
        **enrolment("pc", EVERY_ACCOUNT),
        **issued_at_once(EVERY_ACCOUNT),
        **kerberos(EVERY_ACCOUNT),
        f"pc.{OUTGOING_NTLM} = 2": "",
        "pc MemberOf PROTECTED": "",
        f"CA.{ENDPOINT}.Collected = false": "",
        f"{WEB}EPA = true": EVERY_ACCOUNT,
        f"{WEB}HTTP = false": "",
        f"{WEB}HTTP = false; {WEB}HTTPS = true": EVERY_ACCOUNT,
        f"{WEB}HTTP = false; {WEB}HTTPS = true; {WEB}EPA = true": "",
        f"{WEB}HTTP = false; {WEB}HTTPS = true; del {WEB}EPA": "",
    },
}


@pytest.mark.parametrize(
    ("kind", "change"), [(kind, change) for kind in CHANGES for change in CHANGES[kind]]
)
def test_who_can_make_the_attack(tmp_path, kind, change):
    forest = small_forest(OPEN[kind]).change(change)
    scenario = load_documents(tmp_path, forest.documents())
    expected = {(name, ENDS.get(kind, "LAB")) for name in CHANGES[kind][change].split()}
    assert named_holdings(forest, scenario, kind) == expected
