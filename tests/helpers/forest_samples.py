"""A made-up forest as collector records, and who holds an attack in its instance."""

import json
import re
import string
from collections import defaultdict

import networkx as nx

from adrl.loading import load_scenario
from tests.helpers.collector_samples import file, record, ref, wrapped

AGENT, ANY_PURPOSE = "1.3.6.1.4.1.311.20.2.1", "2.5.29.37.0"
CLIENT_LOGON, SERVER_LOGON = "1.3.6.1.5.5.7.3.2", "1.3.6.1.5.5.7.3.1"
BINDING = "DCRegistryData.StrongCertificateBindingEnforcement"
MAPPING = "DCRegistryData.CertificateMappingMethods"
ALT_NAME = "CARegistryData.IsUserSpecifiesSanEnabled"
AGENTS = "CARegistryData.EnrollmentAgentRestrictions"
OUTGOING_NTLM = "NTLMRegistryData.Result.RestrictSendingNtlmTraffic"
ENDPOINT = "HttpEnrollmentEndpoints.0"
ATTACK_KINDS = (
    *(f"ADCSESC{number}" for number in (1, 3, 4, "6a", "6b", "9a", "9b", "10a", "10b", 13)),
    *(f"CoerceAndRelayNTLMTo{service}" for service in ("SMB", "LDAP", "LDAPS", "ADCS")),
    "GoldenCert",
    "DCSync",
    "SyncLAPSPassword",
)
_SIDS = {"LAB": "S-1-5-21-1-2-3", "OTHER": "S-1-5-21-4-5-6"}
_CA_RIGHTS = ("Enroll", "ManageCA", "ManageCertificates")


def collected(**fields):
    return {"Collected": True, "FailureReason": None, **fields}


class Forest:
    """The domain LAB, in which nobody has any right and every setting is safe.

    LAB has the controller dc. It trusts each CA that `add_ca` adds, by way of ROOT and STORE.
    """

    def __init__(self):
        self.records, self.files = {}, defaultdict(list)
        self.add_domain("LAB")
        groups = {"DA": 512, "USERS": 513, "COMPUTERS": 515, "DCS": 516, "PROTECTED": 525}
        for name, rid in groups.items():
            self.add_group(name, object_id=f"{_SIDS['LAB']}-{rid}")
        self.add_group("AUTH", object_id="LAB-S-1-5-11")
        self.add_group("EVERYONE", object_id="LAB-S-1-1-0")
        self.add_controller("dc")
        root = {"certthumbprint": "ROOT", "certchain": ["ROOT"]}
        self.add("rootcas", "ROOT", root, DomainSID=_SIDS["LAB"])
        self.add("ntauthstores", "STORE", {"certthumbprints": []}, DomainSID=_SIDS["LAB"])

    def id(self, name):
        return self.records[name]["ObjectIdentifier"]

    def add(self, kind, name, properties=(), *, object_id=None, domain="LAB", **fields):
        number = 1000 + len(self.records)
        has_sid = kind in ("users", "computers", "groups")
        usual_id = f"{_SIDS[domain]}-{number}" if has_sid else f"{number:08}-AAAA-BBBB-CCCC-DDDD"
        properties = {"domain": domain, "domainsid": _SIDS[domain], **dict(properties)}
        self.records[name] = record(object_id or usual_id, name, properties, Aces=[], **fields)
        self.files[kind].append(self.records[name])

    def add_domain(self, name):
        level = {"functionallevel": "2016"}
        self.add("domains", name, level, object_id=_SIDS[name], domain=name, Trusts=[])

    def add_group(self, name, **options):
        self.add("groups", name, Members=[], **options)

    def add_user(self, name):
        self.add("users", name, {"enabled": True}, PrimaryGroupSID=self.id("USERS"))

    def add_computer(self, name, domain="LAB"):
        self.add(
            "computers",
            name,
            {"enabled": True, "isdc": False},
            domain=domain,
            IsDC=False,
            DomainSID=_SIDS[domain],
            PrimaryGroupSID=f"{_SIDS[domain]}-515",
            Sessions=wrapped(),
            SmbInfo=collected(Result={"SigningEnabled": True}),
            IsWebClientRunning=collected(Result=False),
            NTLMRegistryData=collected(Result={"RestrictSendingNtlmTraffic": 2}),
        )
        self.records[name]["LocalGroups"] = [wrapped(ObjectIdentifier=f"{self.id(name)}-544")]

    def add_controller(self, name, domain="LAB"):
        self.add_computer(name, domain)
        controller = self.records[name]
        controller["Properties"] |= dict.fromkeys(
            ("isdc", "ldapavailable", "ldapsigning", "ldapsavailable", "ldapsepa"), True
        )
        controller["IsDC"], controller["PrimaryGroupSID"] = True, f"{_SIDS[domain]}-516"
        controller["DCRegistryData"] = {
            "StrongCertificateBindingEnforcement": collected(Value=2),
            "CertificateMappingMethods": collected(Value=0x18),
        }

    def add_ca(self, name, host):
        properties = {
            "certthumbprint": name,
            "certchain": [name, "ROOT"],
            "casecuritycollected": True,
            "enrollmentagentrestrictionscollected": True,
            "isuserspecifiessanenabledcollected": True,
        }
        registry = {
            "CASecurity": collected(Data=[]),
            "EnrollmentAgentRestrictions": collected(Restrictions=[]),
            "IsUserSpecifiesSanEnabled": collected(Value=False),
        }
        endpoint = {f"ADCSWebEnrollment{part}": False for part in ("HTTP", "HTTPS", "EPA")}
        self.add(
            "enterprisecas",
            name,
            properties,
            HostingComputer=self.id(host),
            CARegistryData=registry,
            EnabledCertTemplates=[],
            HttpEnrollmentEndpoints=[collected(Result=endpoint)],
        )
        self.records["STORE"]["Properties"]["certthumbprints"].append(name)

    def add_template(self, name, **changes):
        properties = {
            "schemaversion": 2,
            "authorizedsignatures": 0,
            "requiresmanagerapproval": False,
            "authenticationenabled": True,
            "schannelauthenticationenabled": True,
            "enrolleesuppliessubject": False,
            "nosecurityextension": False,
            **{f"subjectaltrequire{part}": False for part in ("upn", "spn", "dns", "domaindns")},
            "effectiveekus": [CLIENT_LOGON],
            "applicationpolicies": [],
            "certificatepolicy": [],
        }
        self.add("certtemplates", name, properties | changes)

    def add_issuance_policy(self, name, oid):
        link = {"ObjectIdentifier": None, "ObjectType": "Base"}
        self.add("issuancepolicies", name, {"certtemplateoid": oid}, GroupLink=link)

    def change(self, text):
        """Make changes that are separated by semicolons. Each has one of four forms:

        alice Enroll T          gives a right, or makes another link, such as MemberOf
        not alice Enroll T      undoes that
        T.schemaversion = 1     sets a property or a field to JSON, in which $T is the id of T
        del T.schemaversion     removes it
        """
        for line in filter(None, map(str.strip, text.split(";"))):
            match line.split(maxsplit=2):
                case [path, "=", value]:
                    ids = {name: json.dumps(self.id(name)) for name in self.records}
                    parent, key = self._locate(path)
                    parent[key] = json.loads(string.Template(value).substitute(ids))
                case ["del", path]:
                    parent, key = self._locate(path)
                    del parent[key]
                case ["not", holder, rest]:
                    items, item = self._listing(holder, *rest.split())
                    items.remove(item)
                case link:
                    self.link(*link)
        return self

    def link(self, holder, right, place):
        items, item = self._listing(holder, right, place)
        if item not in items:
            items.append(item)

    def _locate(self, path):
        name, *keys = path.split(".")
        parent = self.records[name]["Properties"] if keys[0].islower() else self.records[name]
        for key in keys[:-1]:
            parent = parent[int(key) if key.isdigit() else key]
        return parent, keys[-1]

    def _listing(self, holder, right, place):
        """The list in which a collector writes this link, and the item that it writes there."""
        holder_id, target = self.id(holder), self.records[place]
        match right:
            case "MemberOf":
                return target["Members"], ref(holder_id)
            case "PublishedTo":
                return target["EnabledCertTemplates"], ref(holder_id)
            case "AdminTo":
                return target["LocalGroups"][0]["Results"], ref(holder_id)
            case "HasSession":
                session = {"ComputerSID": holder_id, "UserSID": self.id(place)}
                return self.records[holder]["Sessions"]["Results"], session
            case "ParentChild" | "Forest":
                return target["Trusts"], {
                    "TargetDomainSid": holder_id,
                    "TargetDomainName": holder,
                    "TrustDirection": "Bidirectional",
                    "TrustType": right,
                }
        ace = {"PrincipalSID": holder_id, "RightName": right, "IsInherited": False}
        if right in _CA_RIGHTS and "CARegistryData" in target:
            return target["CARegistryData"]["CASecurity"]["Data"], ace
        return target["Aces"], ace

    def documents(self):
        return [file(kind, *records) for kind, records in self.files.items()]


def small_forest(changes):
    """A forest with a few objects of each type, after `changes`. Accounts have lower-case names."""
    forest = Forest()
    for name in ("alice", "bob", "carol"):
        forest.add_user(name)
    for name in ("pc", "server", "host"):
        forest.add_computer(name)
    for name in ("G", "H", "LINKED"):
        forest.add_group(name, ContainedBy=ref(forest.id("LAB")))
    forest.add_group("ADMINISTRATORS", object_id="LAB-S-1-5-32-544")
    forest.add_controller("dc2")
    forest.add_domain("OTHER")
    forest.add_controller("otherdc", "OTHER")
    forest.add_ca("CA", "host")
    forest.add_ca("CA2", "host")
    forest.add("aiacas", "AIA", {"certthumbprint": "AIA", "certchain": ["AIA", "ROOT"]})
    forest.add_template("T")
    forest.add_template("A", authenticationenabled=False, effectiveekus=[AGENT])
    forest.add_issuance_policy("POLICY", "1.2.3")
    return forest.change(changes)


def disguised(documents, rng):
    """The same collection with other SIDs, another domain name and every list in another order."""
    text = json.dumps(documents)
    for sid in _SIDS.values():
        text = text.replace(sid, "S-1-5-21-" + "-".join(map(str, rng.sample(range(2**32), 3))))
    text = re.sub(r"\bLAB\b", "".join(rng.choices(string.ascii_uppercase, k=6)) + ".TEST", text)
    return shuffled(json.loads(text), rng)


def shuffled(value, rng):
    """Parsed collector files with every list in another order, except a certificate's chain."""
    if isinstance(value, list):
        return [shuffled(item, rng) for item in rng.sample(value, len(value))]
    if isinstance(value, dict):
        return {key: at if key == "certchain" else shuffled(at, rng) for key, at in value.items()}
    return value


def load_documents(folder, documents, **options):
    """Write collector files into a new folder inside `folder`, and load them."""
    folder = folder / str(len(list(folder.iterdir())))
    folder.mkdir()
    for number, document in enumerate(documents):
        (folder / f"{number:03}.json").write_text(json.dumps(document), encoding="utf-8")
    return load_scenario(folder, **options)


def accounts_of(scenario):
    return {key for key, known in scenario.objects.items() if {"User", "Computer"} & {*known.types}}


def holdings(scenario, kind):
    """Each (account, end) for which the account holds an edge of this kind to that end.

    It holds the edge if it reaches it through memberships and relays alone.
    """
    instance = scenario.instance
    before, after, marked = nx.DiGraph(), nx.DiGraph(), defaultdict(set)
    for graph in (before, after):
        graph.add_nodes_from(instance.vertices)
    for tail, head, its_kind in zip(instance.tails, instance.heads, instance.kinds, strict=True):
        tail, head = instance.vertices[tail], instance.vertices[head]
        # A plain right such as Owns is also the kind of its gate, which leads into a relay.
        if its_kind == kind and (kind in ATTACK_KINDS or head not in instance.relays):
            marked[tail].add(head)
        elif its_kind not in ATTACK_KINDS:
            if its_kind == "MemberOf" or head in instance.relays:
                before.add_edge(tail, head)
            if tail in instance.relays:
                after.add_edge(tail, head)
    accounts, found = accounts_of(scenario), set()
    for tail, heads in marked.items():
        ends = heads.union(*(nx.descendants(after, head) for head in heads)) - {*instance.relays}
        holders = accounts & {tail, *nx.ancestors(before, tail)}
        found |= {(holder, end) for holder in holders for end in ends}
    return found


def named_holdings(forest, scenario, kind):
    names = {forest.id(name): name for name in forest.records}
    return {(names[holder], names[end]) for holder, end in holdings(scenario, kind)}
