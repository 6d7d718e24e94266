"""The statement of coverage: what it finds missing, and that every output carries it."""

import csv
import json
import warnings

import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.directory.attacks import ATTACKS
from adrl.loading import load_scenario
from tests.helpers.collector_samples import ALL_METHODS, file, filled_in
from tests.helpers.forest_samples import ALT_NAME, BINDING, ENDPOINT, MAPPING, Forest

LDAP = {"CoerceAndRelayNTLMToLDAP", "CoerceAndRelayNTLMToLDAPS"}
SMB, WEB = "CoerceAndRelayNTLMToSMB", "CoerceAndRelayNTLMToADCS"
CERTIFICATES = {each.kind for each in ATTACKS if "ADCS" in each.kind} | {"GoldenCert"}
ENROLLING = CERTIFICATES - {"GoldenCert"}
ESC6 = {"ADCSESC6a", "ADCSESC6b"}
CERTIFICATE_FILES = ("enterprisecas", "certtemplates", "rootcas", "ntauthstores")
CAVEAT = "Other paths may exist"


def complete_forest(changes=""):
    """A forest of which everything was collected, and in which alice has no path."""
    forest = Forest()
    forest.add_user("alice")
    forest.add_computer("pc")
    forest.add_ca("CA", "pc")
    forest.add_template("T")
    forest.add("containers", "HOLDER", {"distinguishedname": "CN=ADMINSDHOLDER,CN=SYSTEM,DC=LAB"})
    forest.change(
        "DA AdminTo dc; DA AdminTo pc; pc HasSession alice; DA Enroll CA; T PublishedTo CA"
    )
    for document in filled_in(forest.documents()):
        for full in document["data"]:
            forest.records[full["Properties"]["name"]].update(full)
    return forest.change(changes)


def write(tmp_path, forest, without=(), extra=(), **meta):
    folder = tmp_path / "collection"
    folder.mkdir()
    kept = [each for each in forest.documents() if each["meta"]["type"] not in without]
    for number, document in enumerate([*kept, *extra]):
        document["meta"] |= meta
        (folder / f"{number}.json").write_text(json.dumps(document), encoding="utf-8")
    return folder


def coverage_of(*arguments, **files):
    return load_scenario(write(*arguments, **files)).coverage


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_complete_collection_has_no_gap_and_no_caveat(tmp_path):
    folder = write(tmp_path, complete_forest())
    coverage = load_scenario(folder).coverage
    assert coverage.gaps == coverage.not_checked == coverage.checked_in_part == ()
    assert {each.kind for each in ATTACKS} < set(coverage.checked)
    with warnings.catch_warnings(action="error"):
        adrl.load(folder)
    text = run("solve", folder)
    assert "Best attack left: none\n" in text
    assert "Kerberoasting" in text
    assert CAVEAT not in text


@pytest.mark.parametrize(
    ("change", "unchecked", "in_part", "option", "count"),
    [
        (f"{ALT_NAME}.Collected = false", {"ADCSESC6a", "ADCSESC6b"}, (), "CARegistry", (1, 1)),
        (f"{BINDING}.Collected = false", {"ADCSESC9a", "ADCSESC9b"}, (), "DCRegistry", (1, 1)),
        (f"del {MAPPING}", {"ADCSESC6b", "ADCSESC10a", "ADCSESC10b"}, (), "DCRegistry", (1, 1)),
        (f"{ENDPOINT}.Collected = false", {WEB}, (), "CertServices", (1, 1)),
        ("del pc.SmbInfo", (), {SMB}, "SmbInfo", (1, 2)),
        ("del pc.SmbInfo; del dc.SmbInfo", {SMB}, (), "SmbInfo", (2, 2)),
        ("del pc.NTLMRegistryData", (), {SMB, WEB, *LDAP}, "NTLMRegistry", (1, 2)),
        ("del pc.IsWebClientRunning", (), LDAP, "WebClientService", (1, 2)),
        ("del dc.ldapsigning", LDAP, (), "LdapServices", (1, 1)),
        ("pc.LocalGroups = []", (), {"local groups", SMB}, "LocalGroup", (1, 2)),
        ("dc.Sessions.Collected = false", (), {"sessions"}, "Session,LoggedOn", (1, 2)),
        ("del pc.Sessions", {"sessions"}, (), "Session,LoggedOn", (None, None)),
        ("LAB.Aces = []", (), {"permissions", "DCSync", "SyncLAPSPassword"}, "ACL", (1, 1)),
        ("alice.Aces = []", (), {"permissions"}, "ACL", (1, 11)),
        ("del DA.Members", (), {"group memberships"}, "Group", (1, 5)),
        ("alice.PrimaryGroupSID = null", (), {"group memberships"}, "Group", (1, 3)),
        ("del alice.AllowedToDelegate", (), {"other edges"}, "ObjectProps", (1, 1)),
        ("alice.HasSIDHistory = null", (), {"other edges"}, "ObjectProps", (1, 1)),
        ("del pc.AllowedToAct", (), {"other edges"}, "ObjectProps", (1, 2)),
        ("del alice.SPNTargets", (), {"other edges"}, "SPNTargets", (1, 1)),
        ("del pc.ContainedBy", (), {"other edges"}, "Container", (1, 10)),
        ("del LAB.Trusts", (), {"trusts"}, "Trusts", (1, 1)),
        ("del CA.EnabledCertTemplates", (), ENROLLING, "ObjectProps", (1, 1)),
        ("CA.isuserspecifiessanenabledcollected = false", ESC6, (), "CARegistry", (1, 1)),
        ("del HOLDER.distinguishedname", {"ProtectAdminGroups"}, (), "Container", (1, 1)),
        ("T.Aces = []", (), ENROLLING, "ACL", (1, 1)),
        ("CA.HostingComputer = null", CERTIFICATES, (), "CertServices", (1, 1)),
        ("del STORE.certthumbprints", CERTIFICATES, (), "CertServices", (1, 1)),
        ("del T.certificatepolicy", {"ADCSESC13"}, (), "CertServices", (1, 1)),
        ("del T.requiresmanagerapproval", (), ENROLLING, "CertServices", (1, 1)),
        ('T.certificatepolicy = ["1.2"]', {"ADCSESC13"}, (), "CertServices", (None, None)),
    ],
)
def test_one_missing_thing_is_one_gap(tmp_path, change, unchecked, in_part, option, count):
    for path, name in ((ALT_NAME, "CA"), (ENDPOINT, "CA"), (BINDING, "dc"), (MAPPING, "dc")):
        change = change.replace(path, f"{name}.{path}")
    coverage = coverage_of(tmp_path, complete_forest(change))
    assert set(coverage.not_checked) == set(unchecked)
    assert set(coverage.checked_in_part) == set(in_part)
    [gap] = coverage.gaps
    assert (gap.collector_option, gap.missing, gap.total) == (f"-c {option}", *count)


@pytest.mark.parametrize(
    ("left_out", "in_part"),
    [(0, set()), (1 << 5, {"trusts"}), (1 << 9, {"other edges"}), (1 << 13, {"other edges"})],
)
def test_an_empty_list_is_checked_only_if_its_method_ran(tmp_path, left_out, in_part):
    coverage = coverage_of(tmp_path, complete_forest(), methods=ALL_METHODS - left_out)
    assert (set(coverage.checked_in_part), coverage.not_checked) == (in_part, ())


@pytest.mark.parametrize(
    "change",
    [
        "pc.enabled = false; del pc.SmbInfo; del CA.CARegistryData",
        "STORE.certthumbprints = []; del dc.DCRegistryData",
        "dc.ldapsavailable = false; del dc.ldapsepa",
    ],
)
def test_data_that_could_change_nothing_is_not_missed(tmp_path, change):
    assert coverage_of(tmp_path, complete_forest(change)).gaps == ()


@pytest.mark.parametrize(
    ("without", "extra", "unchecked"),
    [
        (CERTIFICATE_FILES, [], CERTIFICATES),
        (CERTIFICATE_FILES, [file("enterprisecas")], set()),
        (["ntauthstores"], [], CERTIFICATES),
        (["rootcas"], [], CERTIFICATES),
        (["certtemplates"], [], ENROLLING),
    ],
)
def test_missing_certificate_files(tmp_path, without, extra, unchecked):
    coverage = coverage_of(tmp_path, complete_forest(), without=without, extra=extra)
    assert set(coverage.not_checked) == unchecked
    assert CERTIFICATES.isdisjoint(coverage.checked_in_part)


@pytest.mark.parametrize(
    ("policy", "unchecked", "in_part"),
    [
        ("failure_rates: {adcsesc4: 1}", {"ADCSESC4"}, ()),
        ("failure_rates: {CanRDP: 1}", set(), ("local groups",)),
        ("implicit_memberships: false", set(), ("group memberships",)),
        (
            "only_kinds: [MemberOf, HasSession, Owns, DCSync]",
            {"local groups", "trusts", "other edges", *(x.kind for x in ATTACKS)} - {"DCSync"},
            ("permissions",),
        ),
    ],
)
def test_a_policy_that_leaves_attacks_out(tmp_path, policy, unchecked, in_part):
    (tmp_path / "policy.yaml").write_text(policy)
    folder = write(tmp_path, complete_forest())
    coverage = load_scenario(folder, policy=tmp_path / "policy.yaml").coverage
    assert (set(coverage.not_checked), coverage.checked_in_part) == (unchecked, in_part)
    assert not any(gap.collector_option for gap in coverage.gaps)


def test_an_edge_list_is_checked_as_far_as_it_lists_derived_edges(tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("source,target,kind\nann,lab,ADCSESC1\nann,lab,Teleports\n")
    coverage = load_scenario(edges, entries=["ann"], targets=["lab"]).coverage
    assert coverage.checked == ()
    assert set(coverage.checked_in_part) == {"ADCSESC1", "other edges"}
    assert any("Teleports" in gap.reason for gap in coverage.gaps)
    assert any("ADCSESC1" in note for note in coverage.notes)


@pytest.mark.parametrize("path", ["", "alice GenericAll DA"])
def test_every_output_qualifies_that_no_path_is_left(tmp_path, path):
    folder = write(tmp_path, complete_forest(f"del dc.DCRegistryData; {path}"))
    reports = [tmp_path / f"plan.{suffix}" for suffix in ("txt", "html", "csv", "json")]
    plan = run("solve", folder, *(f"--report={report}" for report in reports))
    texts = [plan, run("inspect", folder), run("curve", folder)]
    for text in [*texts, *(report.read_text(encoding="utf-8") for report in reports)]:
        for words in (CAVEAT, "ADCSESC9a", "1 of 1 domain controllers", "-c DCRegistry", "ESC11"):
            assert words in text
    assert "Best attack left: none, among the attacks that were checked" in plan
    assert "nothing more is needed" not in plan

    data = json.loads(reports[3].read_text())
    assert (data["success_rate"], data["warnings"], data["format_version"]) == (0, [], 1)
    assert data["coverage"]["complete"] is False
    for command in ("inspect", "curve"):
        assert json.loads(run(command, folder, "--json"))["coverage"] == data["coverage"]

    rows = list(csv.DictReader(reports[2].read_text(encoding="utf-8-sig").splitlines()))
    assert list(rows[0])[-1] == "format_version"
    assert {row["section"] for row in rows} <= {"revoke", "summary", "curve", "finding"}
    claims = [row for row in rows if row["value"] in ("0", "0.0") or "path" in row["text"]]
    assert len(claims) >= 4
    assert all(CAVEAT in row["coverage"] for row in claims)


def test_the_curves_picture_has_the_caveat(tmp_path):
    folder = write(tmp_path, complete_forest("del dc.DCRegistryData"))
    run("curve", folder, "--plot", tmp_path / "curve.svg")
    assert CAVEAT in (tmp_path / "curve.svg").read_text(encoding="utf-8")


def test_load_warns_once(tmp_path):
    folder = write(tmp_path, complete_forest("del dc.DCRegistryData; del pc.SmbInfo"))
    with pytest.warns(UserWarning, match="5 went unchecked and 1 could be checked") as caught:
        adrl.load(folder)
    assert len(caught) == 1


def test_a_trusted_domain_that_was_not_collected_is_named_as_text(tmp_path):
    forest = complete_forest()
    trust = {"TargetDomainSid": "S-1-5-21-7-8-9", "TrustDirection": "Inbound"}
    forest.records["LAB"]["Trusts"] = [{**trust, "TargetDomainName": "<b>X\x1b;=1"}]
    page, table = tmp_path / "plan.html", tmp_path / "plan.csv"
    text = run("solve", write(tmp_path, forest), "--report", page, "--report", table)
    assert "1 of 2 domains joined by trusts (<b>X\\x1b;=1)" in text
    assert "Not checked: HasTrustKeys. The data lacks the NetBIOS names of 1 of 1 " in text
    assert "&lt;b&gt;X\\x1b" in page.read_text(encoding="utf-8")
    assert "<b>X\\x1b;'=1" in table.read_text(encoding="utf-8")


def test_a_graph_that_is_no_directory_has_no_statement():
    assert json.loads(run("solve", "r500", "--json"))["coverage"] is None
