"""Time loading and solving a made-up collection of 100,000 objects against only parsing its files.

The domain has 200 certificate templates, many of them unsafe, and four CAs. The rights on templates
and on CAs go to nested groups that overlap only in part. Its computers have NTLM relay settings.
"""

import argparse
import json
import random
import sys
import tempfile
from pathlib import Path

from common import check_target
from large_export import load_and_solve, measure

USERS, COMPUTERS, GROUPS, OUS, TEMPLATES, CAS = 70_000, 24_000, 5_500, 300, 200, 4
DIVISIONS, DEPARTMENTS = 10, 200  # The first groups. The other groups are teams.
CONTROLLERS = 6  # The first computers. The hosts of the CAs come next.
NAME, SID, ROOT_NAME = "CORP.EXAMPLE", "S-1-5-21-1-2-3", "DC=CORP,DC=EXAMPLE"
DOMAIN_ADMINS, DOMAIN_USERS, DOMAIN_COMPUTERS, DOMAIN_CONTROLLERS, ENTERPRISE_ADMINS = (
    f"{SID}-{rid}" for rid in (512, 513, 515, 516, 519)
)
AUTHENTICATED, ADMINISTRATORS = f"{NAME}-S-1-5-11", f"{NAME}-S-1-5-32-544"
AGENT, CLIENT_LOGON = "1.3.6.1.4.1.311.20.2.1", "1.3.6.1.5.5.7.3.2"
WRITES = ("GenericAll", "GenericWrite", "WriteDacl", "WritePKINameFlag", "WritePKIEnrollmentFlag")


def ace(holder, right, inherited=False):
    return {
        "PrincipalSID": holder,
        "PrincipalType": "Group",
        "RightName": right,
        "IsInherited": inherited,
    }


def refs(ids, kind):
    return [{"ObjectIdentifier": object_id, "ObjectType": kind} for object_id in ids]


def collected(**fields):
    return {"Collected": True, "FailureReason": None, **fields}


def sids(first, count):
    return [f"{SID}-{first + number}" for number in range(count)]


def guids(prefix, count):
    return [f"{prefix}{number:07}-0000-4000-8000-000000000000" for number in range(count)]


class MadeUpDomain:
    """Yields the records of each of a collector's files."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.users, self.computers = sids(100_000, USERS), sids(200_000, COMPUTERS)
        self.groups = sids(300_000, GROUPS)
        self.divisions = self.groups[:DIVISIONS]
        self.departments = self.groups[DIVISIONS : DIVISIONS + DEPARTMENTS]
        self.teams = self.groups[DIVISIONS + DEPARTMENTS :]
        self.ous, self.templates = guids("A", OUS), guids("B", TEMPLATES)
        self.helpdesks = {ou: self.random.choice(self.teams) for ou in self.ous}
        self.admins = self.users[:20]

    def chance(self, probability):
        return self.random.random() < probability

    def record(self, object_id, name, properties=(), aces=(), ou=None, **fields):
        """A record with the administrators' usual rights. In an OU, it inherits some more."""
        aces = [
            ace(DOMAIN_ADMINS, "Owns"),
            ace(DOMAIN_ADMINS, "GenericAll"),
            *aces,
        ]
        if ou:
            aces.append(ace(ENTERPRISE_ADMINS, "GenericAll", inherited=True))
            aces.append(ace(ADMINISTRATORS, "WriteDacl", inherited=True))
            aces.append(ace(self.helpdesks[ou], "GenericWrite", inherited=True))
        place = f"OU={ou},{ROOT_NAME}" if ou else ROOT_NAME
        return {
            "ObjectIdentifier": object_id,
            "Properties": {
                "name": f"{name}@{NAME}",
                "domain": NAME,
                "domainsid": SID,
                "distinguishedname": f"CN={name},{place}",
                "description": None,
                "whencreated": 1_700_000_000,
                **dict(properties),
            },
            "Aces": aces,
            "IsDeleted": False,
            "IsACLProtected": False,
            "ContainedBy": refs([ou], "OU")[0] if ou else None,
            **fields,
        }

    def account(self, object_id, name, ou, properties=(), **fields):
        usual = {
            "samaccountname": name,
            "enabled": True,
            "unconstraineddelegation": False,
            "trustedtoauth": False,
            "lastlogon": 1_700_000_000,
            "lastlogontimestamp": 1_700_000_000,
            "pwdlastset": 1_700_000_000,
            "serviceprincipalnames": [],
            "sidhistory": [],
        }
        fields |= {"AllowedToDelegate": [], "HasSIDHistory": []}
        return self.record(object_id, name, usual | dict(properties), ou=ou, **fields)

    def domain_records(self):
        properties = {"name": NAME, "distinguishedname": ROOT_NAME, "functionallevel": "2016"}
        aces = [ace(ENTERPRISE_ADMINS, "GenericAll"), ace(ADMINISTRATORS, "WriteDacl")]
        aces += [ace(ADMINISTRATORS, right) for right in ("GetChanges", "GetChangesAll")]
        yield self.record(SID, NAME, properties, aces, Trusts=[])

    def ou_records(self):
        for ou, helpdesk in self.helpdesks.items():
            properties = {"distinguishedname": f"OU={ou},{ROOT_NAME}"}
            yield self.record(ou, ou, properties, [ace(helpdesk, "GenericWrite")])

    def user_records(self):
        for number, user in enumerate(self.users):
            ou = None if user in self.admins else self.random.choice(self.ous)
            yield self.account(user, f"USER{number}", ou, PrimaryGroupSID=DOMAIN_USERS)

    def computer_records(self):
        choice = self.random.choice
        for number, computer in enumerate(self.computers):
            is_controller, is_ordinary = number < CONTROLLERS, number >= CONTROLLERS + CAS
            properties, registry = {"isdc": is_controller}, {}
            if is_controller:
                properties |= {"ldapavailable": True, "ldapsigning": number > 0}
                properties |= {"ldapsavailable": True, "ldapsepa": number > 1}
                registry["StrongCertificateBindingEnforcement"] = collected(Value=1)
                registry["CertificateMappingMethods"] = collected(Value=31)
            admins, sessions = refs([DOMAIN_ADMINS], "Group"), []
            if is_ordinary:
                admins += refs([choice(self.teams)] * self.chance(0.3), "Group")
                user = choice(self.admins if self.chance(0.0002) else self.users[20:])
                sessions.append({"ComputerSID": computer, "UserSID": user})
            yield self.account(
                computer,
                f"PC{number}",
                choice(self.ous) if is_ordinary else None,
                properties,
                PrimaryGroupSID=DOMAIN_CONTROLLERS if is_controller else DOMAIN_COMPUTERS,
                IsDC=is_controller,
                DomainSID=SID,
                DCRegistryData=registry,
                Sessions=collected(Results=sessions),
                LocalGroups=[collected(ObjectIdentifier=f"{computer}-544", Results=admins)],
                SmbInfo=collected(Result={"SigningEnabled": not is_ordinary or self.chance(0.5)}),
                IsWebClientRunning=collected(Result=is_ordinary and self.chance(0.1)),
                NTLMRegistryData=collected(
                    Result={"RestrictSendingNtlmTraffic": choice((0, 0, 2))}
                ),
            )

    def group_records(self):
        members = {group: [] for group in self.groups}
        for ids, kind, groups, count in (
            (self.users, "User", self.teams, 2),
            (self.computers[CONTROLLERS + CAS :: 4], "Computer", self.teams, 1),
            (self.teams, "Group", self.departments, 1),
            (self.departments, "Group", self.divisions, 1),
        ):
            for member in refs(ids, kind):
                for group in self.random.sample(groups, count):
                    members[group].append(member)
        for number, group in enumerate(self.groups):
            yield self.record(group, f"GROUP{number}", Members=members[group])
        yield self.record(DOMAIN_ADMINS, "DOMAIN ADMINS", Members=refs(self.admins, "User"))
        for group, name in (
            (DOMAIN_USERS, "DOMAIN USERS"),
            (DOMAIN_COMPUTERS, "DOMAIN COMPUTERS"),
            (DOMAIN_CONTROLLERS, "DOMAIN CONTROLLERS"),
            (ENTERPRISE_ADMINS, "ENTERPRISE ADMINS"),
            (ADMINISTRATORS, "ADMINISTRATORS"),
            (AUTHENTICATED, "AUTHENTICATED USERS"),
        ):
            yield self.record(group, name, Members=[])

    def template_records(self):
        chance, choice = self.chance, self.random.choice
        for number, template in enumerate(self.templates):
            holders = [choice(self.departments), choice(self.departments), choice(self.teams)]
            holders += [choice(self.divisions)] * chance(0.3)
            holders += [choice((DOMAIN_USERS, DOMAIN_COMPUTERS))] * chance(0.1)
            aces = [ace(holder, "Enroll") for holder in holders]
            aces += [ace(choice(self.departments), choice(WRITES))] * chance(0.15)
            is_agent, needs_dns = chance(0.05), chance(0.3)
            properties = {
                "schemaversion": 1 if chance(0.15) else 2,
                "authorizedsignatures": int(chance(0.1)),
                "requiresmanagerapproval": chance(0.2),
                "authenticationenabled": not is_agent,
                "schannelauthenticationenabled": not is_agent,
                "enrolleesuppliessubject": chance(0.15),
                "nosecurityextension": chance(0.15),
                "subjectaltrequireupn": not needs_dns,
                "subjectaltrequirespn": False,
                "subjectaltrequiredns": needs_dns,
                "subjectaltrequiredomaindns": False,
                "effectiveekus": [AGENT if is_agent else CLIENT_LOGON],
                "applicationpolicies": [AGENT] * chance(0.5),
                "certificatepolicy": ["1.2.3"] * chance(0.03),
            }
            yield self.record(template, f"TEMPLATE{number}", properties, aces)

    def ca_records(self):
        sample = self.random.sample
        for number, ca in enumerate(guids("C", CAS)):
            holders = [*sample(self.divisions, 3), *sample(self.departments, 20)]
            aces = [ace(holder, "Enroll") for holder in (holders if number else [AUTHENTICATED])]
            yield self.record(
                ca,
                f"CA{number}",
                {
                    "certthumbprint": f"CA{number}",
                    "certchain": [f"CA{number}", "ROOT"],
                    "isuserspecifiessanenabledcollected": True,
                },
                HostingComputer=self.computers[CONTROLLERS + number],
                EnabledCertTemplates=refs(sample(self.templates, TEMPLATES // 2), "CertTemplate"),
                CARegistryData={
                    "CASecurity": collected(Data=aces),
                    "EnrollmentAgentRestrictions": collected(Restrictions=[]),
                    "IsUserSpecifiesSanEnabled": collected(Value=number == 1),
                },
                HttpEnrollmentEndpoints=[collected(Result={"ADCSWebEnrollmentHTTP": number == 2})],
            )

    def files(self):
        """The records of each type of file."""
        root = {"certthumbprint": "ROOT", "certchain": ["ROOT"]}
        store = {"certthumbprints": [f"CA{number}" for number in range(CAS)]}
        policy, link = {"certtemplateoid": "1.2.3"}, refs([ENTERPRISE_ADMINS], "Group")[0]
        root_id, store_id, policy_id = guids("D", 3)
        return {
            "domains": self.domain_records(),
            "ous": self.ou_records(),
            "users": self.user_records(),
            "computers": self.computer_records(),
            "groups": self.group_records(),
            "certtemplates": self.template_records(),
            "enterprisecas": self.ca_records(),
            "rootcas": [self.record(root_id, "ROOT", root, DomainSID=SID)],
            "ntauthstores": [self.record(store_id, "NTAUTH", store, DomainSID=SID)],
            "issuancepolicies": [self.record(policy_id, "POLICY", policy, GroupLink=link)],
        }


def write_collection(folder, seed=0):
    for kind, records in MadeUpDomain(seed).files().items():
        records = list(records)
        document = {"data": records, "meta": {"type": kind, "count": len(records), "version": 6}}
        (folder / f"{kind}.json").write_text(json.dumps(document), encoding="utf-8")


def parse_files(folder):
    for path in folder.iterdir():
        json.loads(path.read_bytes())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rounds", type=int, default=3, help="how many times to measure; the best time counts"
    )
    arguments = parser.parse_args()
    parsing, solving, gigabytes = float("inf"), float("inf"), 0
    with tempfile.TemporaryDirectory() as folder:
        write_collection(Path(folder))
        for _ in range(arguments.rounds):
            parsing = min(parsing, measure(parse_files, folder).seconds)
            usage = measure(load_and_solve, folder)
            solving = min(solving, usage.seconds)
            gigabytes = max(gigabytes, usage.peak_bytes / 1e9)
    print(f"parsing alone: {parsing:.1f} s; loading and solving: {solving:.1f} s")
    met = check_target("time, against parsing alone", solving / parsing, at_most=2.5)
    met &= check_target("peak memory in GB", gigabytes, at_most=1)
    sys.exit(not met)
