"""Seeded random forests, and who holds each attack in them, worked out one account at a time."""

import itertools
import random
from collections import defaultdict

import networkx as nx

from tests.helpers.forest_samples import (
    AGENT,
    ANY_PURPOSE,
    CLIENT_LOGON,
    Forest,
    collected,
    ref,
)

USERS = ("ann", "ben", "cat", "dan", "eve")
CONTROLLERS = ("dc", "dc2")
COMPUTERS = ("pc1", "pc2", "pc3", *CONTROLLERS)
ACCOUNTS = (*USERS, *COMPUTERS, "admin")
GROUPS = ("G1", "G2", "G3", "G4", "G5")
CAS, TEMPLATES = ("CA1", "CA2"), ("T1", "T2", "T3", "T4")
CONTROL = ("GenericAll", "WriteDacl", "WriteOwner", "Owns")
_FLAGS = ("WritePKINameFlag", "WritePKIEnrollmentFlag")


class RandomForest(Forest):
    """One domain with nested groups, two CAs that serve it, and many unsafe settings."""

    def __init__(self, seed):
        super().__init__()
        self.links = set()
        self._random = random.Random(seed)
        self._add_accounts()
        self._add_certificate_services()
        self._add_links()

    def link(self, *link):
        if link[0] != link[2]:
            super().link(*link)
            self.links.add(link)

    def _chance(self, probability):
        return self._random.random() < probability

    def _add_accounts(self):
        choice = self._random.choice
        for name in (*USERS, "admin"):
            self.add_user(name)
        for name in (*GROUPS, "LINKED"):
            self.add_group(name, ContainedBy=ref(self.id("LAB")))
        self.add_controller("dc2")
        for name in COMPUTERS:
            if name not in CONTROLLERS:
                self.add_computer(name)
            computer = self.records[name]
            computer["SmbInfo"]["Result"]["SigningEnabled"] = self._chance(0.6)
            computer["IsWebClientRunning"]["Result"] = self._chance(0.25)
            computer["NTLMRegistryData"]["Result"]["RestrictSendingNtlmTraffic"] = choice((0, 2))
        for name in CONTROLLERS:
            for protection in ("ldapsigning", "ldapsepa"):
                self.records[name]["Properties"][protection] = self._chance(0.75)
            self.records[name]["DCRegistryData"] = {
                "StrongCertificateBindingEnforcement": collected(Value=choice((1, 2))),
                "CertificateMappingMethods": collected(Value=choice((31, 24, 24, -1))),
            }

    def _add_certificate_services(self):
        chance, choice = self._chance, self._random.choice
        self.add_issuance_policy("POLICY", "1.2.3")
        self.records["POLICY"]["GroupLink"] = ref(self.id("LINKED")) | {"ObjectType": "Group"}
        for name in TEMPLATES:
            self.add_template(
                name,
                schemaversion=choice((1, 2, 2)),
                authorizedsignatures=int(chance(0.2)),
                requiresmanagerapproval=chance(0.15),
                authenticationenabled=chance(0.8),
                schannelauthenticationenabled=chance(0.7),
                enrolleesuppliessubject=chance(0.2),
                nosecurityextension=chance(0.4),
                subjectaltrequireupn=chance(0.5),
                subjectaltrequiredns=chance(0.45),
                effectiveekus=choice(([CLIENT_LOGON], [CLIENT_LOGON], [AGENT], [ANY_PURPOSE])),
                applicationpolicies=choice(([], [AGENT])),
                certificatepolicy=["1.2.3"] * chance(0.25),
            )
        for name in CAS:
            self.add_ca(name, choice(("pc3", "dc")))
            registry = self.records[name]["CARegistryData"]
            registry["IsUserSpecifiesSanEnabled"]["Value"] = chance(0.25)
            endpoint = self.records[name]["HttpEnrollmentEndpoints"][0]["Result"]
            endpoint["ADCSWebEnrollmentHTTP"] = chance(0.3)
            if chance(0.3):
                restriction = {"AccessType": "AccessAllowedCallback", "AllTemplates": True}
                restriction["Agent"] = ref(self.id(choice(GROUPS)))
                restriction["Targets"] = [ref(self.id("EVERYONE"))]
                registry["EnrollmentAgentRestrictions"]["Restrictions"] = [restriction]

    def _add_links(self):
        holders = (*USERS, *GROUPS, *GROUPS, "pc1", "pc2")
        wide = (*holders, "USERS", "COMPUTERS", "AUTH")
        self.link("admin", "MemberOf", "DA")
        self.link("LINKED", "MemberOf", "DA")
        for count, *choices in (
            (10, (*USERS, *COMPUTERS[:3]), ["MemberOf"], GROUPS),
            (3, GROUPS, ["MemberOf"], GROUPS),
            (1, (*COMPUTERS, *GROUPS), ["MemberOf"], ["PROTECTED"]),
            (5, TEMPLATES, ["PublishedTo"], CAS),
            (4, (*wide, "AUTH"), ["Enroll"], CAS),
            (8, wide, ["Enroll", "Enroll", "Enroll", "AllExtendedRights"], TEMPLATES),
            (2, holders, (*CONTROL, "GenericWrite", *_FLAGS, *_FLAGS), TEMPLATES),
            (3, holders, (*CONTROL, "GenericWrite"), (*USERS, "pc1", "pc2")),
            (1, USERS, CONTROL, COMPUTERS[:3]),
            (1, ["COMPUTERS"], ["Enroll"], TEMPLATES),
            (3, (*GROUPS, "pc1", "pc2"), ["AdminTo"], COMPUTERS[:3]),
            (2, COMPUTERS[:3], ["HasSession"], (*USERS, "admin", "admin")),
            (2, GROUPS, ["GetChanges", "GetChangesAll"], ["LAB"]),
        ):
            for _ in range(count):
                self.link(*map(self._random.choice, choices))


class Definitions:
    """The attacks of a `RandomForest`, by their definitions. `held[kind]` has (account, end)."""

    def __init__(self, forest):
        self._forest, self.held = forest, defaultdict(set)
        nesting = nx.DiGraph([(a, b) for a, right, b in forest.links if right == "MemberOf"])
        nesting.add_edges_from((name, "USERS") for name in (*USERS, "admin"))
        nesting.add_edges_from(
            (pc, "DCS" if pc in CONTROLLERS else "COMPUTERS") for pc in COMPUTERS
        )
        nesting.add_edges_from((name, "AUTH") for name in ACCOUNTS)
        self._identities = {name: {name, *nx.descendants(nesting, name)} for name in ACCOUNTS}
        for account, ca, template in itertools.product(ACCOUNTS, CAS, TEMPLATES):
            if (template, "PublishedTo", ca) in forest.links and self._has(account, ca, "Enroll"):
                self._rewrite(account, template)
                if self._enrols(account, template):
                    self._act_as_agent(account, ca, template)
                    if self._is_issued_at_once(template):
                        self._enrol(account, ca, template)
        for computer in filter(self._is_coercible, COMPUTERS):
            self._relay(computer)

    def _add(self, kind, condition, accounts, end="LAB"):
        if condition:
            self.held[kind] |= {(account, end) for account in accounts}

    def _facts(self, name):
        return self._forest.records[name]["Properties"]

    def _has(self, account, place, *rights):
        wanted = itertools.product(self._identities[account], rights, [place])
        return not self._forest.links.isdisjoint(wanted)

    def _enrols(self, account, template):
        return self._has(account, template, "Enroll", "AllExtendedRights", "GenericAll")

    def _is_unsigned(self, template):
        facts = self._facts(template)
        return facts["schemaversion"] == 1 or facts["authorizedsignatures"] == 0

    def _is_issued_at_once(self, template):
        return self._is_unsigned(template) and not self._facts(template)["requiresmanagerapproval"]

    def _passes_dns(self, account, template):
        return account in COMPUTERS or not self._facts(template)["subjectaltrequiredns"]

    def _is_coercible(self, name):
        return (
            name in COMPUTERS
            and self._forest.records[name]["NTLMRegistryData"]["Result"][
                "RestrictSendingNtlmTraffic"
            ]
            != 2
            and "PROTECTED" not in self._identities[name]
        )

    def _on_controllers(self, setting):
        records = self._forest.records
        return {records[name]["DCRegistryData"][setting]["Value"] for name in CONTROLLERS}

    def _rewrite(self, account, template):
        facts = self._facts(template)
        names, approves = (self._has(account, template, flag) for flag in _FLAGS)
        by_flags = (
            (names or approves)
            and (names or facts["enrolleesuppliessubject"])
            and (approves or not facts["requiresmanagerapproval"])
            and facts["authenticationenabled"]
            and self._is_unsigned(template)
        )
        writes = by_flags or self._has(account, template, "GenericWrite")
        controls = self._has(account, template, *CONTROL)
        self._add("ADCSESC4", controls or (writes and self._enrols(account, template)), [account])

    def _act_as_agent(self, account, ca, template):
        forest, facts = self._forest, self._facts(template)
        listed = forest.records[ca]["CARegistryData"]["EnrollmentAgentRestrictions"]["Restrictions"]
        agents = {restriction["Agent"]["ObjectIdentifier"] for restriction in listed}
        if agents and agents.isdisjoint(map(forest.id, self._identities[account])):
            return
        for agent, its_ca in itertools.product(TEMPLATES, CAS):
            uses = self._facts(agent)["effectiveekus"]
            can_sign = uses != [CLIENT_LOGON]
            if facts["schemaversion"] > 1:
                asks = facts["authorizedsignatures"] and AGENT in facts["applicationpolicies"]
                can_sign = asks and uses == [AGENT] and agent != template
            conditions = (
                can_sign,
                facts["authenticationenabled"] and not facts["requiresmanagerapproval"],
                (agent, "PublishedTo", its_ca) in forest.links,
                self._has(account, its_ca, "Enroll") and self._enrols(account, agent),
                self._is_issued_at_once(agent) and self._passes_dns(account, agent),
            )
            self._add("ADCSESC3", all(conditions), [account])

    def _enrol(self, account, ca, template):
        facts, record = self._facts(template), self._forest.records[ca]
        kerberos = facts["authenticationenabled"]
        bare = kerberos and facts["nosecurityextension"]
        weak = bare and 1 in self._on_controllers("StrongCertificateBindingEnforcement")
        maps_upn = 31 in self._on_controllers("CertificateMappingMethods")
        mapped = facts["schannelauthenticationenabled"] and maps_upn
        web = record["HttpEnrollmentEndpoints"][0]["Result"]["ADCSWebEnrollmentHTTP"]
        relayed = kerberos and web and self._is_coercible(account)
        self._add("CoerceAndRelayNTLMToADCS", relayed, ACCOUNTS, account)
        self._add("ADCSESC1", kerberos and facts["enrolleesuppliessubject"], [account])
        if not self._passes_dns(account, template):
            return
        any_name = record["CARegistryData"]["IsUserSpecifiesSanEnabled"]["Value"]
        self._add("ADCSESC6a", any_name and bare, [account])
        self._add("ADCSESC6b", any_name and mapped, [account])
        self._add("ADCSESC13", kerberos and facts["certificatepolicy"], [account], "LINKED")
        if not facts["enrolleesuppliessubject"]:
            writers = [who for who in ACCOUNTS if self._has(who, account, *CONTROL, "GenericWrite")]
            for letter, name in (("a", "subjectaltrequireupn"), ("b", "subjectaltrequiredns")):
                self._add(f"ADCSESC9{letter}", weak and facts[name], writers)
                self._add(f"ADCSESC10{letter}", mapped and facts[name], writers)

    def _relay(self, computer):
        records = self._forest.records
        for other in set(COMPUTERS) - {computer}:
            signs = records[other]["SmbInfo"]["Result"]["SigningEnabled"]
            is_open = self._has(computer, other, "AdminTo") and not signs
            self._add("CoerceAndRelayNTLMToSMB", is_open, ACCOUNTS, other)
            if other in CONTROLLERS and records[computer]["IsWebClientRunning"]["Result"]:
                for service, protection in (("LDAP", "ldapsigning"), ("LDAPS", "ldapsepa")):
                    is_open = not self._facts(other)[protection]
                    self._add(f"CoerceAndRelayNTLMTo{service}", is_open, ACCOUNTS, computer)
