"""Finding out which of the data that attacks need is missing, and for how many objects."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from adrl.directory.attacks import ATTACKS, attacks_reading
from adrl.directory.attacks.certificates import (
    UPN_MAPPING_VALUE,
    WEAK_BINDING_VALUE,
    served_domains,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.machine_quota import unknown_quotas
from adrl.directory.attacks.needs import Need
from adrl.directory.coverage.lack import Lack, of_all, of_some, some_of
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import How
from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.directory.model.principals import ADMIN_SD_HOLDER, DOMAIN_COMPUTERS
from adrl.text import plain

PERMISSION_KINDS = (
    *("GenericAll", "GenericWrite", "WriteDacl", "AllExtendedRights", "ForceChangePassword"),
    *("Owns", "OwnsLimitedRights", "WriteOwner", "WriteOwnerLimitedRights", "AddMember", "AddSelf"),
    *("AddAllowedToAct", "AddKeyCredentialLink", "ReadGMSAPassword", "ReadLAPSPassword"),
    *("WriteAccountRestrictions", "WriteAltSecurityIdentities", "WriteGPLink", "WriteSPN"),
    *("WritePublicInformation", "ManageCA", "ManageCertificates"),
)
"""The permissions that an attacker can use by themselves."""
TRUST_KINDS = ("SameForestTrust", "TrustedBy", "SpoofSIDHistory", "AbuseTGTDelegation")

_ANY_PERMISSION = (*PERMISSION_KINDS, "Enroll", "GetChanges", "GetChangesAll")
_CONTROLLERS, _AUTHORITIES, _TEMPLATES = "domain controllers", "CAs", "published templates"
_CERT_SERVICES = "CertServices"

_REPLICATING, _ENROLLING = attacks_reading("GetChanges"), attacks_reading("Enroll")
_WITHOUT_PROPERTIES = {attack.kind for attack in ATTACKS if attack.has_way_without_properties}
# The needs that one property of each object meets: its name, its words and its collection method.
_COMPUTER_SETTINGS = {
    Need.NTLM_REGISTRY: ("restrictoutboundntlm", "the NTLM settings", "NTLMRegistry"),
    Need.SMB_SIGNING: ("smbsigning", "the SMB signing setting", "SmbInfo"),
    Need.WEB_CLIENT: ("webclientrunning", "the WebClient state", "WebClientService"),
}
_AUTHORITY_SETTINGS = {
    Need.AUTHORITY_REGISTRY: ("isuserspecifiessanenabled", "the registry", "CARegistry"),
    Need.WEB_ENROLLMENT: ("hasvulnerableendpoint", "the web enrollment settings", _CERT_SERVICES),
}
# What each property of a template says, for those that the attacks read.
_TEMPLATE_PROPERTIES = {
    "authenticationenabled": "use for logon",
    "requiresmanagerapproval": "manager approval",
    "schemaversion": "schema version",
    "authorizedsignatures": "required signatures",
    "enrolleesuppliessubject": "subject name",
    "effectiveekus": "key usages",
    "applicationpolicies": "application policies",
    "nosecurityextension": "security extension",
    "subjectaltrequireupn": "alternative names",
    "subjectaltrequirespn": "alternative names",
    "subjectaltrequiredns": "alternative names",
    "certificatepolicy": "issuance policies",
}


class Survey:
    """Looks for what a directory lacks. Each method that gives lacks is about one kind of data."""

    def __init__(self, directory: Directory, evidence: Evidence) -> None:
        self._directory, self._evidence = directory, evidence
        self._principals = evidence.principals
        self._files = directory.collector_files
        self.kinds = {plain(kind): kind for kind in sorted(set(directory.kinds))}
        """The kinds of edge that were read, by their plain spelling."""

    def lacks(self, need: Need) -> Iterable[Lack]:
        if need in _COMPUTER_SETTINGS:
            fact, what, method = _COMPUTER_SETTINGS[need]
            return of_all(what, method, self._without(self._computers, fact), self._computers)
        if need in _AUTHORITY_SETTINGS:
            fact, what, method = _AUTHORITY_SETTINGS[need]
            found = self._without(self.authorities, fact)
            return of_some(what, method, found, self.authorities, _AUTHORITIES)
        finders: dict[Need, Callable[[], Iterable[Lack]]] = {
            Need.MEMBERSHIPS: self._memberships,
            Need.SESSIONS: self._sessions,
            Need.TRUSTED_DOMAINS: self._trusted_domains,
            Need.NETBIOS_NAMES: self._netbios_names,
            Need.CONTAINMENT: self._containment,
            Need.ADMIN_SD_HOLDERS: self._admin_sd_holders,
            Need.PERMISSIONS: self._permissions,
            Need.LOCAL_GROUPS: self._local_groups,
            Need.CERTIFICATE_SERVICES: lambda: [*self._certificate_services(), *self._templates()],
            Need.ISSUANCE_POLICIES: self._issuance_policies,
            Need.CONTROLLER_REGISTRY: self._controller_registry,
            Need.LDAP_SERVICES: self._ldap_services,
            Need.MACHINE_QUOTA: self._machine_quota,
        }
        return finders[need]()

    def _memberships(self) -> Iterator[Lack]:
        if not self.has_edges("MemberOf"):
            yield Lack("the members of groups", "-c Group")

    def _containment(self) -> Iterator[Lack]:
        if not self.has_edges("Contains"):
            yield Lack("the contents of OUs and containers", "-c Container", whole=False)

    def _sessions(self) -> Iterator[Lack]:
        option = "Session,LoggedOn"
        if not self.has_edges("HasSession"):
            yield Lack("logons: it shows none on any computer", f"-c {option}")
        else:
            computers, objects = self._computers, self._principals.objects
            unread = self._directory.recorded - self._directory.collected(Field.SESSIONS)
            found = sum(objects[each].id in unread for each in computers)
            for lack in of_some("some or all logons", option, found, computers, "computers"):
                yield lack._replace(whole=False)

    def _trusted_domains(self) -> Iterator[Lack]:
        """A trust names its other domain, whether or not anything in that was collected."""
        principals, ends = self._principals, self._trust_ends
        if not ends and not principals.find("Domain"):
            yield Lack("the domains and their trusts", "-c Trusts")
        with_users = set(map(principals.domain, principals.find("User") if ends else ()))
        labels = (principals.objects[end].label for end in ends)
        if absent := [label for label in labels if label.upper() not in with_users]:
            what = f"the accounts of {len(absent):,} of {len(ends):,} domains joined by trusts"
            yield Lack(f"{what} ({some_of(absent)})", "-d DOMAIN", False, len(absent), len(ends))

    def _netbios_names(self) -> list[Lack]:
        """A trust account is found by the NetBIOS name of the domain that uses it."""
        domains = sorted({*self._trust_ends} & {*self._principals.find("Domain")})
        found, noun = self._without(domains, "netbios"), "collected domains with trusts"
        return of_some("the NetBIOS names", "ObjectProps", found, domains, noun)

    def _admin_sd_holders(self) -> list[Lack]:
        principals = self._principals
        domains = principals.find("Domain")
        with_one = set(map(principals.domain, principals.find(ADMIN_SD_HOLDER)))
        if with_one and not domains:
            return []
        found = sum(principals.domain(domain) not in with_one for domain in domains)
        return of_all("the AdminSDHolder container", "Container", found, domains, "domains")

    def _machine_quota(self) -> list[Lack]:
        found, groups = len(unknown_quotas(self._evidence)), self._principals.find(DOMAIN_COMPUTERS)
        count = of_some if self._principals.find("Domain") else of_all
        return count("the machine account quota", "ObjectProps", found, groups, "domains")

    def has_edges(self, *kinds: str) -> bool:
        return any(plain(kind) in self.kinds for kind in kinds)

    @cached_property
    def authorities(self) -> list[int]:
        """The CAs whose certificates a domain accepts for logon."""
        found = self._principals.find("EnterpriseCA")
        return [each for each in found if served_domains(self._evidence, each)]

    @cached_property
    def _trust_ends(self) -> list[int]:
        trusts = map(self._evidence.pairs, (*TRUST_KINDS, "CrossForestTrust"))
        return sorted({end for pairs in trusts for pair in pairs for end in pair})

    @cached_property
    def _published(self) -> list[int]:
        offered = (self._evidence.tails_into(each, "PublishedTo") for each in self.authorities)
        return sorted({template for templates in offered for template in templates})

    @cached_property
    def _computers(self) -> list[int]:
        """The computers that are not disabled. No collector can reach the others."""
        facts = self._evidence.facts
        return [
            x for x in self._principals.find("Computer") if facts(x).get("enabled") is not False
        ]

    @cached_property
    def _controllers(self) -> list[int]:
        marked = {*self._principals.marked("isdc"), *(x for x, _ in self._evidence.pairs("DCFor"))}
        return [computer for computer in self._computers if computer in marked]

    def _permissions(self) -> Iterator[Lack]:
        if not self.has_edges(*_ANY_PERMISSION):
            yield Lack("the permissions on objects", "-c ACL")
            return
        domains = self._principals.find("Domain")
        if not domains and not self.has_edges("GetChanges"):
            yield Lack("the permissions on domains", "-c ACL", only=_REPLICATING)
        for objects, noun, only in (
            (domains, "domains", ("permissions", *_REPLICATING)),
            (self._described_templates(), _TEMPLATES, _ENROLLING),
            (self.authorities, _AUTHORITIES, _ENROLLING),
        ):
            found = self._unreached(objects, *_ANY_PERMISSION)
            for lack in of_some("the permissions", "ACL", found, objects, noun):
                yield lack._replace(whole=False, only=only)

    def _local_groups(self) -> Iterator[Lack]:
        """Every computer has administrators, so one that shows none was not collected."""
        computers = self._computers
        incomplete = self._directory.failed(*LOCAL_GROUPS)
        failed = sum(self._principals.objects[each].id in incomplete for each in computers)
        found = max(failed, self._unreached(computers, "AdminTo"))
        has_some = self.has_edges(*LOCAL_GROUPS.values())
        if computers or not has_some:
            for lack in of_all("the local groups", "LocalGroup", found, computers):
                yield lack._replace(whole=not has_some)

    def _controller_registry(self) -> Iterator[Lack]:
        controllers, lacking = self._controllers, defaultdict[int, tuple[str, ...]](tuple)
        for setting in (WEAK_BINDING_VALUE, UPN_MAPPING_VALUE):
            lacking[self._without(controllers, setting)] += attacks_reading(setting)
        for found, only in lacking.items():
            for lack in of_all("the registry", "DCRegistry", found, controllers, _CONTROLLERS):
                yield lack._replace(only=only)

    def _ldap_services(self) -> list[Lack]:
        found = sum(not _knows_ldap(self._evidence.facts(each)) for each in self._controllers)
        return of_all("the LDAP settings", "LdapServices", found, self._controllers, _CONTROLLERS)

    def _certificate_services(self) -> Iterator[Lack]:
        evidence, every = self._evidence, self._principals.find("EnterpriseCA")
        files = self._files["enterprisecas"]
        if not every and not files:
            yield Lack("certification authorities (CAs) and templates", f"-c {_CERT_SERVICES}")
            return
        # A run of a collector writes one file of each type, so some run left certificates out.
        if files < self._files["domains"]:
            domains, name = self._principals.find("Domain"), self._principals.domain
            covered = set[str]().union(*map(evidence.forest_named, set(map(name, every))))
            found = sum(name(domain) not in covered for domain in domains)
            for lack in of_some("the CAs", _CERT_SERVICES, found, domains, "domains"):
                yield lack._replace(whole=False)
        hostless = unplaced = 0
        for authority in set(every) - set(self.authorities):
            hosts = evidence.tails_into(authority, "HostsCAService")
            if not hosts:
                hostless += 1
            elif any(evidence.facts(host).get("enabled") is not False for host in hosts):
                unplaced += not self._is_known_untrusted(authority)
        noun = "CAs, which adrl takes as retired although a lookup may just have failed"
        yield from of_some("the host", _CERT_SERVICES, hostless, every, noun)
        what, noun = "the NTAuth store or root CA", "CAs, so adrl cannot tell who trusts them"
        yield from of_some(what, _CERT_SERVICES, unplaced, every, noun)

    def _is_known_untrusted(self, authority: int) -> bool:
        """Whether the NTAuth store of the CA's forest was collected, and does not list the CA."""
        evidence, name = self._evidence, self._principals.domain
        forest = evidence.forest_named(name(authority))
        lists = [
            evidence.facts(store).get("certthumbprints")
            for store, domain in evidence.pairs("NTAuthStoreFor")
            if name(domain) in forest
        ]
        thumbprint = evidence.facts(authority).get("certthumbprint")
        if not thumbprint or not lists or None in lists:
            return False
        return all(thumbprint.upper() not in map(str.upper, listed or ()) for listed in lists)

    def _templates(self) -> Iterator[Lack]:
        published, described = self._published, self._described_templates()
        if self.authorities and not published and not self._principals.find("CertTemplate"):
            if not self._files["certtemplates"]:
                yield Lack("certificate templates", f"-c {_CERT_SERVICES}", only=_ENROLLING)
            return
        found = len(published) - len(described)
        for lack in of_some("the records", _CERT_SERVICES, found, published, _TEMPLATES):
            yield lack._replace(only=_ENROLLING)
        # Properties that the same number of templates lack share one sentence.
        names_by_count = defaultdict(list)
        for name in _TEMPLATE_PROPERTIES:
            names_by_count[self._without(described, name)].append(name)
        for found, names in names_by_count.items():
            words, only = map(_TEMPLATE_PROPERTIES.__getitem__, names), attacks_reading(*names)
            what = f"the settings for {', '.join(dict.fromkeys(words))}"
            for lack in of_some(what, _CERT_SERVICES, found, published, _TEMPLATES):
                whole = lack.whole and _WITHOUT_PROPERTIES.isdisjoint(only)
                yield lack._replace(whole=whole, only=only)

    def _issuance_policies(self) -> Iterator[Lack]:
        collected = self._principals.find("IssuancePolicy") or self._files["issuancepolicies"]
        facts = map(self._evidence.facts, self._published)
        if not collected and any(each.get("certificatepolicy") for each in facts):
            yield Lack("the issuance policies that templates name", f"-c {_CERT_SERVICES}")

    def _described_templates(self) -> list[int]:
        return [x for x in self._published if "CertTemplate" in self._principals.objects[x].types]

    def _without(self, objects: list[int], fact: str) -> int:
        return sum(fact not in facts for facts in map(self._evidence.facts, objects))

    def _unreached(self, objects: list[int], *kinds: str) -> int:
        """How many of the objects have no edge of these kinds, other than by group policy."""
        heads = self._evidence.mask(objects)
        present = [kind for kind in kinds if self.has_edges(kind)]
        if not objects or not present:
            return len(objects)
        links = self._evidence.links_into_any(heads, *present)
        return len(objects) - len(np.unique(links["head"][links["how"] != How.GROUP_POLICY]))


def _knows_ldap(facts: dict[str, Any]) -> bool:
    """Whether each of a controller's two LDAP services is off, or has a known protection."""
    for service, protection in (("ldap", "ldapsigning"), ("ldaps", "ldapsepa")):
        listens = facts.get(f"{service}available", facts.get(f"{service}enabled"))
        if listens is None or (listens and protection not in facts):
            return False
    return True
