"""Collector files: the edges of each field, and the pitfalls that other readers' users report."""

import csv
import json

import pytest

from adrl.directory.model.collected import EdgeNote
from adrl.directory.readers.detect import read_directory
from adrl.errors import InputError, TooLargeError
from tests.helpers.collector_samples import (
    ADMINS,
    DOMAIN,
    EDGES,
    OTHER,
    PC,
    ZOE,
    collection,
    edges,
    file,
    record,
    ref,
    texts,
    warned,
    wrapped,
    zipped,
)
from tests.helpers.graph_samples import SECRET, named_edges, read
from tests.helpers.reference import SHARED, needs_shared


@needs_shared
def test_every_reference_collection_matches_its_counts():
    folder = SHARED / "collections"
    rows = list(csv.DictReader((folder / "COUNTS.tsv").read_text().splitlines(), delimiter="\t"))
    collections = {path.name for path in folder.iterdir() if path.is_dir()}
    # This folder is not one collection. It holds several, each with BloodHound's own edges for it.
    collections.discard("bloodhound-analysed")
    assert {row["name"] for row in rows} == collections
    for row in rows:
        directory = read_directory([folder / row["name"]])
        counts = directory.edges_by_kind()
        counts["users"] = sum("User" in found.types for found in directory.objects)
        for column in ("MemberOf", "AdminTo", "HasSession", "users"):
            assert counts.get(column, 0) == int(row[column]), (row["name"], column)
        assert not warned(directory, "left out")


@pytest.mark.parametrize("version", [3, 4, 5, 6])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32-be"])
def test_every_version_and_encoding_gives_the_same_edges(tmp_path, version, encoding):
    files = {name: text.encode(encoding) for name, text in texts(version).items()}
    directory = read(tmp_path, zipped(files))
    assert set(named_edges(directory)) == EDGES
    assert not directory.warnings
    assert SECRET not in repr(vars(directory))


@pytest.mark.parametrize("version", [5, "6", None, 7])
def test_neither_the_version_nor_the_place_of_meta_decides_the_layout(tmp_path, version):
    files = [
        {"meta": {"type": kind, "version": version, "count": 9}, "data": document["data"]}
        for kind, document in collection(6).items()
    ]
    directory = read(tmp_path, *files)
    assert set(named_edges(directory)) == EDGES
    assert warned(directory, "more or fewer objects") == 3
    assert warned(directory, "read as version 6") == (3 if version == 7 else 0)


def test_keys_and_ids_in_any_letter_case(tmp_path):
    lower = json.dumps(collection(6)["computers"]).lower()
    directory = read(tmp_path, *collection(6).values(), lower)
    assert len(directory.objects) == 3
    assert directory.edges_by_kind()["AdminTo"] == 1
    assert directory.kinds.count("AdminTo") == 2


def local_group(rid, **fields):
    return [wrapped(ref("X"), ObjectIdentifier=f"LAB-S-1-5-32-{rid}", Name="IGNOREME", **fields)]


def ace(right, **fields):
    return [{"PrincipalSID": "X", "RightName": right, **fields}]


LOGON = wrapped({"ComputerSID": "THIS", "UserSID": "X"})
RIGHT = "SeRemoteInteractiveLogonRight"


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("users", {"PrimaryGroupSID": "X"}, "THIS MemberOf X"),
        ("users", {"PrimaryGroupSid": "X"}, "THIS MemberOf X"),
        ("users", {"AllowedToDelegate": [ref("X")]}, "THIS AllowedToDelegate X"),
        ("users", {"HasSIDHistory": [ref("X")]}, "THIS HasSIDHistory X"),
        ("users", {"SPNTargets": [{"ComputerSid": "X", "Service": "SQLAdmin"}]}, "THIS SQLAdmin X"),
        ("users", {"ContainedBy": ref("X")}, "X Contains THIS"),
        ("users", {"ContainedBy": None, "PrimaryGroupSID": None}, ""),
        ("users", {"ContainedBy": []}, ""),
        ("users", {"Aces": ace("Owner", AceType="")}, "X Owns THIS"),
        ("users", {"Aces": ace("ExtendedRight", AceType="All")}, "X AllExtendedRights THIS"),
        ("users", {"Aces": ace("WriteProperty", AceType="AddMember")}, "X AddMember THIS"),
        ("users", {"Aces": ace("GenericAll", AceType="All")}, "X GenericAll THIS"),
        ("users", {"Aces": ace("NewRight")}, "X NewRight THIS"),
        ("computers", {"PrivilegedSessions": LOGON}, "THIS HasSession X"),
        ("computers", {"RegistrySessions": LOGON}, "THIS HasSession X"),
        (
            "computers",
            {"Sessions": wrapped({"ComputerSID": "Y", "UserSID": "X"})},
            "Y HasSession X",
        ),
        ("computers", {"Sessions": LOGON | {"Collected": False}}, ""),
        ("computers", {"RemoteDesktopUsers": wrapped(ref("X"))}, "X CanRDP THIS"),
        ("computers", {"DcomUsers": wrapped(ref("X"))}, "X ExecuteDCOM THIS"),
        ("computers", {"PSRemoteUsers": wrapped(ref("X"))}, "X CanPSRemote THIS"),
        ("computers", {"LocalGroups": local_group(544)}, "X AdminTo THIS"),
        ("computers", {"LocalGroups": local_group(555)}, "X CanRDP THIS"),
        ("computers", {"LocalGroups": local_group(562)}, "X ExecuteDCOM THIS"),
        ("computers", {"LocalGroups": local_group(580)}, "X CanPSRemote THIS"),
        ("computers", {"LocalGroups": local_group(1544)}, ""),
        ("computers", {"LocalGroups": local_group(544, Collected=False)}, ""),
        ("computers", {"UserRights": [wrapped("X", Privilege=RIGHT)]}, f"X {RIGHT[2:]} THIS"),
        ("computers", {"AllowedToAct": [ref("X")]}, "X AllowedToAct THIS"),
        ("computers", {"DumpSMSAPassword": [ref("X")]}, "THIS DumpSMSAPassword X"),
        ("computers", {"IsDC": True, "DomainSID": "X"}, "THIS DCFor X"),
        (
            "computers",
            {"properties": {"unconstraineddelegation": True, "domainsid": "X"}},
            "THIS CoerceToTGT X",
        ),
        ("ous", {"ChildObjects": [ref("X")]}, "THIS Contains X"),
        ("ous", {"Users": ["X"], "ChildOus": ["Y"]}, "THIS Contains X, THIS Contains Y"),
        ("ous", {"Links": [{"Guid": "{x}"}]}, "X GPLink THIS"),
        ("ous", {"GPOChanges": {"LocalAdmins": ["X"], "AffectedComputers": ["Y"]}}, "X AdminTo Y"),
        ("ous", {"LocalAdmins": ["X"], "Computers": ["Y"]}, "THIS Contains Y, X AdminTo Y"),
        ("enterprisecas", {"EnabledCertTemplates": [ref("X")]}, "X PublishedTo THIS"),
        ("enterprisecas", {"HostingComputer": "X"}, "X HostsCAService THIS"),
        (
            "enterprisecas",
            {
                "Aces": ace("Enroll") + ace("Owns"),
                "CARegistryData": {"CASecurity": {"Collected": True, "Data": ace("ManageCA")}},
            },
            "X ManageCA THIS, X Owns THIS",
        ),
        (
            "enterprisecas",
            {"Aces": ace("Enroll"), "CARegistryData": {"CASecurity": {"Collected": False}}},
            "X Enroll THIS",
        ),
        ("rootcas", {"DomainSID": "X"}, "THIS RootCAFor X"),
        ("ntauthstores", {"DomainSID": "X"}, "THIS NTAuthStoreFor X"),
    ],
)
def test_the_edges_of_each_field(tmp_path, kind, fields, expected):
    found = edges(tmp_path, file(kind, record("THIS", **fields)))
    assert ", ".join(sorted(map(" ".join, found))) == expected


def test_an_ace_that_names_its_own_object_is_no_edge(tmp_path):
    assert not edges(tmp_path, file("users", record(ZOE, Aces=ace("Owns", PrincipalSID=ZOE))))


def trust(direction, kind, **fields):
    entry = {"TargetDomainSid": "S-1-5-21-2", "TargetDomainName": "B", **fields}
    entry |= {"TrustDirection": direction, "TrustType": kind}
    return file("domains", record(DOMAIN, "A", Trusts=[entry]))


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (trust(0, 0), ""),
        (trust(1, 0), "B SameForestTrust A"),
        (trust("Outbound", "TreeRoot", SidFilteringEnabled=False), "A SameForestTrust B"),
        (trust(3, 2, SidFilteringEnabled=True), "A CrossForestTrust B, B CrossForestTrust A"),
        (trust(2, 3, SidFilteringEnabled=False), "A CrossForestTrust B, B SpoofSIDHistory A"),
        (
            trust("Inbound", "Forest", TGTDelegationEnabled=True),
            "B AbuseTGTDelegation A, B CrossForestTrust A",
        ),
    ],
)
def test_trusts_in_words_or_numbers(tmp_path, document, expected):
    assert ", ".join(sorted(map(" ".join, edges(tmp_path, document)))) == expected


def test_collectors_that_disagree_give_the_edges_of_both(tmp_path):
    files = [trust(2, 2, SidFilteringEnabled=filters) for filters in (False, True)]
    assert edges(tmp_path, *files) == edges(tmp_path, *files[::-1]) == edges(tmp_path, files[0])


def test_notes_say_where_an_edge_comes_from(tmp_path):
    unit = record(
        "OU",
        Aces=ace("Owns", IsInherited=True, InheritanceHash="H"),
        Links=[{"GUID": "G", "IsEnforced": True}],
        GPOChanges={"LocalAdmins": [ref(ZOE)], "AffectedComputers": [ref(PC)]},
    )
    directory = read(
        tmp_path,
        file("ous", unit),
        file("users", record(ZOE, PrimaryGroupSID=ADMINS)),
        file("sessions", {"ComputerSID": PC, "UserSID": ZOE, "LogonType": 2}),
    )
    assert {directory.kinds[edge]: note for edge, note in directory.notes.items()} == {
        "Owns": EdgeNote(inherited=True, inheritance_hash="H"),
        "GPLink": EdgeNote(enforced=True),
        "AdminTo": EdgeNote(set_on=directory.positions["OU"]),
        "MemberOf": EdgeNote(primary_group=True),
        "HasSession": EdgeNote(session_file=True),
    }


def test_nulls_and_unknown_fields_are_counted(tmp_path):
    members = [None, ref(None), ref(ZOE)]
    group = record(ADMINS, Members=members, Aces=[None], Links=[None], Novelty=[1])
    directory = read(tmp_path, file("groups", None, record(None), group), file("deleted", "X"))
    assert named_edges(directory) == [(ZOE, "MemberOf", ADMINS)]
    assert warned(directory, "which object they mean") == 3
    for words in ("empty records", "empty items", "no SID", "novelty", "deleted"):
        assert warned(directory, words) == 1
    assert warned(directory, "others mention") == 1


@pytest.mark.parametrize(
    "name", [PC, "pc.lab", "PC", "PC$", "cifs/pc.lab:445/x", "cn=Pc,dc=lab", f"{{{PC.lower()}}}"]
)
def test_a_computer_is_found_however_it_is_named(tmp_path, name):
    user = file("users", record(ZOE, AllowedToDelegate=[name]))
    computer = file("computers", record(PC, "PC.LAB", {"distinguishedname": "CN=PC,DC=LAB"}))
    assert edges(tmp_path, user, computer) == {(ZOE, "AllowedToDelegate", "PC.LAB")}


def test_a_host_name_that_two_computers_share_is_not_guessed(tmp_path):
    user = file("users", record(ZOE, AllowedToDelegate=["PC.LAB"]))
    directory = read(
        tmp_path, user, file("computers", record(PC, "PC.LAB"), record(OTHER, "PC.LAB"))
    )
    assert not directory.objects[directory.heads[0]].types
    assert warned(directory, "others mention") == 1


def test_a_computer_with_several_uncollected_lists_is_counted_once(tmp_path):
    lists = ("Sessions", "PrivilegedSessions", "RegistrySessions", "LocalAdmins", "DcomUsers")
    failed = dict.fromkeys(lists, wrapped(Collected=False))
    computers = record(PC, **failed), record(OTHER, RegistrySessions=wrapped(Collected=False))
    assert read(tmp_path, file("computers", *computers)).warnings == {
        "computers whose logged-on users were not all collected, so paths may be missing": 2,
        "computers whose local groups were not all collected, so paths may be missing": 1,
    }


def test_records_of_one_id_are_merged(tmp_path):
    full = record(ADMINS, "DOMÄNEN-ADMINS@LAB", {"admincount": True}, Members=[ref(ZOE)])
    stub = record(ADMINS, None, Members=[])
    directory = read(tmp_path, file("groups", full, stub), file("users", record(ADMINS, "TWIN")))
    assert named_edges(directory) == [(ZOE, "MemberOf", "DOMÄNEN-ADMINS@LAB")]
    merged = directory.objects[directory.positions[ADMINS]]
    assert merged.types == ("Group", "User")
    assert merged.facts["admincount"] is True
    assert warned(directory, "two names") == 1


def test_built_in_groups_and_cloned_policies_stay_in_their_domains(tmp_path):
    files = []
    for domain in ("A", "B"):
        place = {"domain": domain, "distinguishedname": f"CN=G,DC={domain}"}
        files += [
            file("ous", record(f"OU-{domain}", None, {"domain": domain}, Links=[{"GUID": "G"}])),
            file("gpos", record("G", f"POLICY@{domain}", place)),
            file("groups", record("S-1-5-32-544", None, {"domain": domain}, Members=["S-1-5-11"])),
        ]
    assert edges(tmp_path, *files) == {
        ("POLICY@A", "GPLink", "OU-A"),
        ("POLICY@B", "GPLink", "OU-B"),
        ("A-S-1-5-11", "MemberOf", "A-S-1-5-32-544"),
        ("B-S-1-5-11", "MemberOf", "B-S-1-5-32-544"),
    }


def test_azure_data_is_left_out_by_name(tmp_path):
    directory = read(tmp_path, *collection(6).values(), file("azure", record("X", "ZOË@LAB")))
    assert len(directory.objects) == 3
    assert warned(directory, f"Azure data: {tmp_path / 'file3'}") == 1


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"data": [record(ZOE)]}, "no 'meta'.* cut short"),
        (file("users", version=2), "version 2 is too old"),
        (file("printers"), "does not know the type 'printers'"),
        ({"meta": {"type": "users"}}, "one list"),
        (file("users", record(ZOE, Aces=SECRET)), f"record 1 .*{ZOE}.* 'aces'.* must be a list"),
        (file("users", record(ZOE, None, {"enabled": SECRET})), "'enabled' must be true or false"),
        (file("users", SECRET), "record 1: a record must be an object"),
        (texts()["users.json"].encode("cp1252"), "line 1 .* code page"),
        (texts()["users.json"].replace(f'"{SECRET}"', SECRET), "not valid JSON at line 1"),
    ],
)
def test_a_bad_file_is_named_with_the_cause_but_not_its_free_text(tmp_path, document, message):
    with pytest.raises(InputError, match=f"file0: .*{message}") as error:
        read(tmp_path, document)
    assert SECRET not in str(error.value)


def test_the_limit_on_group_policy_rights(tmp_path, monkeypatch):
    monkeypatch.setattr("adrl.directory.readers.collector.edges.MAX_POLICY_EDGES", 2000)
    many = [f"{DOMAIN}-{rid}" for rid in range(50)]
    unit = record("OU", GPOChanges={"LocalAdmins": many, "AffectedComputers": many})
    with pytest.raises(TooLargeError, match="2,000 rights"):
        read(tmp_path, file("ous", unit))
