"""Values that collectors write without having collected them."""

import pytest

from adrl.directory.model.omissions import Field
from tests.helpers.collector_samples import (
    ADMINS,
    ALL_METHODS,
    DOMAIN,
    OTHER,
    PC,
    ZOE,
    file,
    record,
    ref,
    wrapped,
)
from tests.helpers.forest_samples import collected
from tests.helpers.graph_samples import named_edges, read

OBJECT_PROPS = {Field.ALLOWED_TO_DELEGATE, Field.SID_HISTORY}
EMPTY_USER = {"AllowedToDelegate": [], "HasSIDHistory": [], "SPNTargets": [], "Aces": []}
SESSION_LISTS = ("Sessions", "PrivilegedSessions", "RegistrySessions")
EMPTY_HOST = dict.fromkeys((*SESSION_LISTS, "LocalAdmins", "DcomUsers"), wrapped())
LOGON = wrapped({"ComputerSID": PC, "UserSID": ZOE})
SQL = ["MSSQLSvc/pc.lab:1433", "MSSQLSvc/pc"]
TARGETS = {"SPNTargets": [{"ComputerSID": PC}]}


def written(kind, *records, methods=0, version=6):
    document = file(kind, *records, version=version)
    if methods is not None:
        document["meta"]["methods"] = methods
    return document


def complete(directory, object_id):
    return {field for field in Field if object_id in directory.collected(field)}


@pytest.mark.parametrize(
    ("methods", "properties", "fields", "expected"),
    [
        (ALL_METHODS, {}, {}, {*OBJECT_PROPS, Field.SPN_TARGETS}),
        (1 << 9, {}, {}, OBJECT_PROPS),
        (1 << 3, {"sidhistory": []}, {}, set()),
        (None, {}, {}, {*OBJECT_PROPS, Field.SPN_TARGETS}),
        (0, {}, {}, set()),
        (0, {"sidhistory": []}, {}, OBJECT_PROPS),
        (0, {"serviceprincipalnames": ["HTTP/pc"]}, {}, {Field.SPN_TARGETS}),
        (0, {"serviceprincipalnames": SQL}, {}, set()),
        (0, {"serviceprincipalnames": SQL}, TARGETS, {Field.SPN_TARGETS}),
        (0, {"serviceprincipalnames": [*SQL, "MSSQLSvc/db"]}, TARGETS, set()),
    ],
)
def test_a_users_empty_lists(tmp_path, methods, properties, fields, expected):
    user = record(ZOE, None, properties, **EMPTY_USER | fields)
    assert complete(read(tmp_path, written("users", user, methods=methods)), ZOE) == expected


@pytest.mark.parametrize(
    ("methods", "fields", "expected"),
    [
        (ALL_METHODS, {}, {Field.SESSIONS, Field.LOCAL_ADMINS, Field.DCOM_USERS}),
        (ALL_METHODS, {"Status": {"Connectable": False}}, set()),
        (ALL_METHODS, {"RegistrySessions": None}, {Field.LOCAL_ADMINS, Field.DCOM_USERS}),
        (0, {}, set()),
        (0, {"LocalAdmins": wrapped(ref(ZOE))}, {Field.LOCAL_ADMINS, Field.DCOM_USERS}),
        (0, {"Sessions": LOGON}, set()),
        (0, dict.fromkeys(SESSION_LISTS, LOGON), {Field.SESSIONS}),
    ],
)
def test_a_computers_lists_that_are_marked_as_collected(tmp_path, methods, fields, expected):
    computer = record(PC, **EMPTY_HOST | fields)
    assert complete(read(tmp_path, written("computers", computer, methods=methods)), PC) == expected


@pytest.mark.parametrize(
    ("meta", "fields", "is_known"),
    [
        ({}, {}, True),
        ({"collectorversion": "RustHound-CE v2.4.0"}, {}, False),
        ({}, {"DCRegistryData": {"CertificateMappingMethods": None}}, False),
    ],
)
def test_rusthound_skips_the_sid_history_of_computers(tmp_path, meta, fields, is_known):
    document = written(
        "computers", record(PC, None, {"sidhistory": []}, HasSIDHistory=[], **fields)
    )
    document["meta"] |= meta
    assert (Field.SID_HISTORY in complete(read(tmp_path, document), PC)) == is_known


def test_bloodhound_py_states_no_methods_in_its_file_of_domains_alone(tmp_path):
    domains = file("domains", record(DOMAIN, Trusts=[], GPOChanges={"LocalAdmins": []}))
    assert complete(read(tmp_path, domains), DOMAIN) == {Field.TRUSTS, Field.GPO_CHANGES}
    assert complete(read(tmp_path, domains, written("users")), DOMAIN) == set()


@pytest.mark.parametrize(
    ("group", "meta", "expected"),
    [
        (ADMINS, {}, {Field.MEMBERS}),
        (ADMINS, {"methods": None, "version": 3}, set()),
        (ADMINS, {"methods": 1 << 6}, set()),
        ("LAB-S-1-5-32-544", {"methods": ALL_METHODS}, set()),  # A stub.
    ],
)
def test_a_group_without_members(tmp_path, group, meta, expected):
    document = written("groups", record(group, Members=[], Aces=[]), **meta)
    assert complete(read(tmp_path, document), group) == expected


def test_a_right_by_group_policy_on_no_computer_is_not_known_to_be_gone(tmp_path):
    unit = record("OU", GPOChanges={"LocalAdmins": [ZOE], "AffectedComputers": []})
    assert not complete(read(tmp_path, written("ous", unit, methods=ALL_METHODS)), "OU")


@pytest.mark.parametrize(("methods", "expected"), [(ALL_METHODS, {Field.GROUP_LINK}), (0, set())])
def test_an_issuance_policy_that_links_no_group(tmp_path, methods, expected):
    document = written("issuancepolicies", record("P", GroupLink=ref(None)), methods=methods)
    assert complete(read(tmp_path, document), "P") == expected


def test_a_loop_of_logons_does_not_undo_what_the_first_run_collected(tmp_path):
    first = record(PC, LocalAdmins=wrapped(ref(ZOE)))
    loop = record(PC, LocalAdmins=wrapped(Collected=False), Sessions=LOGON)
    directory = read(tmp_path, file("computers", first), file("computers", loop))
    assert complete(directory, PC) == {Field.LOCAL_ADMINS, Field.SESSIONS}
    assert not directory.failed(*Field)


def rusthound_authority(is_read):
    names = ("enrollmentagentrestrictions", "isuserspecifiessanenabled")
    properties = {f"{name}collected": is_read for name in names}
    registry = {
        "CASecurity": collected(Data=[{"PrincipalSID": ZOE, "RightName": "ManageCA"}]),
        "EnrollmentAgentRestrictions": collected(Restrictions=[]),
        "IsUserSpecifiesSanEnabled": collected(Value=False),
    }
    return record(
        "CA",
        None,
        {**properties, "casecuritycollected": True, "dnshostname": "pc.lab"},
        Aces=[{"PrincipalSID": OTHER, "RightName": "Enroll"}],
        CARegistryData=registry,
        HostingComputer="Not found",
    )


@pytest.mark.parametrize("is_read", [False, True])
def test_a_registry_counts_only_if_the_properties_say_that_it_was_read(tmp_path, is_read):
    authorities = written("enterprisecas", rusthound_authority(is_read))
    directory = read(tmp_path, authorities, written("computers", record(PC, "PC.LAB")))
    facts, edges = directory.objects[0].facts, named_edges(directory)
    for setting in ("isuserspecifiessanenabled", "hasenrollmentagentrestrictions"):
        assert (setting in facts) == is_read
    assert (Field.CA_PERMISSIONS in complete(directory, "CA")) == is_read
    assert ((OTHER, "Enroll", "CA") in edges) != is_read
    assert {(ZOE, "ManageCA", "CA"), ("PC.LAB", "HostsCAService", "CA")} <= set(edges)


@pytest.mark.parametrize("order", [1, -1])
def test_the_text_domain_sid_stands_for_the_records_own_domain(tmp_path, order):
    unknown = {"domainsid": "DOMAIN_SID"}
    controller = record(PC, "PC", {"domainsid": DOMAIN}, IsDC=True, DomainSID="DOMAIN_SID")
    files = [
        written("ntauthstores", record("STORE", None, unknown, DomainSID="DOMAIN_SID")),
        written("rootcas", record("ROOT", None, unknown | {"domain": "B"}, DomainSID="DOMAIN_SID")),
        written("computers", controller),
        written("groups", record(ADMINS, "G", unknown, Members=["DOMAIN_SID-1105", "SID"])),
        written("domains", record(DOMAIN, "LAB"), record("S-1-5-21-2", "B", {"domain": "B"})),
    ]
    directory = read(tmp_path, *files[::order])
    assert set(named_edges(directory)) == {
        ("STORE", "NTAuthStoreFor", "LAB"),
        ("ROOT", "RootCAFor", "B"),
        ("PC", "DCFor", "LAB"),
        ("PC", "MemberOf", "G"),
    }
    assert directory.objects[directory.positions["STORE"]].facts["domainsid"] == DOMAIN
    assert Field.MEMBERS not in complete(directory, ADMINS)


@pytest.mark.parametrize("kind", ["users", "computers", "groups"])
@pytest.mark.parametrize("listed", [[], [ADMINS]])
def test_sid_history_as_a_property(tmp_path, kind, listed):
    holder = record(ZOE, None, {"sidhistory": [ADMINS, OTHER]}, HasSIDHistory=listed)
    expected = [(ZOE, "HasSIDHistory", ADMINS), (ZOE, "HasSIDHistory", OTHER)]
    assert named_edges(read(tmp_path, written(kind, holder))) == expected


@pytest.mark.parametrize(
    ("attributes", "abuses"),
    [
        (0x8, set()),
        (0x48, {"SpoofSIDHistory"}),  # A forest trust with SID history enabled.
        (0x808, {"AbuseTGTDelegation"}),
        (0x0, {"SpoofSIDHistory"}),  # An external trust without quarantine.
        (2056.0, {"AbuseTGTDelegation"}),
        (0x804, set()),
        (0x20, set()),
        (None, None),
    ],
)
def test_a_trust_is_read_from_its_attributes(tmp_path, attributes, abuses):
    trust = {"TargetDomainSid": "S-1-5-21-2", "TrustDirection": "Bidirectional"}
    trust |= {"TrustType": "Forest", "SidFilteringEnabled": True, "TrustAttributes": attributes}
    directory = read(tmp_path, written("domains", record(DOMAIN, Trusts=[trust])))
    assert {kind for kind in directory.kinds if "Trust" not in kind} == (abuses or set())
    assert directory.failed(Field.TRUSTS) == ({DOMAIN} if abuses is None else set())
    assert (Field.TRUSTS in complete(directory, DOMAIN)) == (abuses is not None)
