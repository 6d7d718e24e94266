"""`adrl solve`, `inspect` and `policy`, as a defender runs them."""

import csv
import io
import json
import os
import re
import runpy
import subprocess
import sys
import zipfile
from html.parser import HTMLParser

import networkx as nx
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.directory.build.scenario import Revocation
from adrl.directory.remedies.instructions import instruction
from tests.helpers.reference import ROOT

PASSWORD = "Winter2031!"
HOSTILE = {
    "ADM-SERVERS": "</p><script>alert(1)</script><img src=x>{{7*7}}",
    "SVC-BACKUP": "=HYPERLINK(1);@SUM(1)\x1b[2J\r\n\u202e",
    "SVC-DEPLOY": "$(id) `id` \"a\" 'b' %PATH% !x, *",
    "STAFF23": "-管理者 Łukasz",
    "DOMAIN ADMINS": "+<b>admins</b>",
}
PASTABLE = re.compile(r"[A-Za-z0-9 @._,:+/=~-]+")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def solved(*arguments):
    return json.loads(run("solve", *arguments, "--json").stdout)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "example.zip"
    runpy.run_path(ROOT / "examples" / "small_domain.py")["main"](path)
    return path


@pytest.fixture(scope="module")
def hostile(example):
    """The example domain, with names that could be read as code and a password in free text."""
    path = example.with_name("hostile.zip")
    with zipfile.ZipFile(example) as plain, zipfile.ZipFile(path, "w") as archive:
        for member in plain.namelist():
            document = json.loads(plain.read(member))
            for properties in (record["Properties"] for record in document["data"]):
                name = HOSTILE.get(properties["name"].split("@")[0], properties["name"])
                properties.update(name=name, description=PASSWORD, userpassword=PASSWORD)
            archive.writestr(member, json.dumps(document))
    return path


@pytest.fixture(scope="module")
def outputs(hostile):
    files = {kind: hostile.with_name(f"plan.{kind}") for kind in ("HTML", "csv", "json", "txt")}
    outcome = run("solve", hostile, "--budget", 3, *(f"--report={path}" for path in files.values()))
    return {
        **{kind.lower(): path.read_bytes().decode() for kind, path in files.items()},
        "terminal": outcome.output,
        "inspect": run("inspect", hostile).output,
        "inspect json": run("inspect", hostile, "--json").output,
    }


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_no_output_holds_a_description_or_a_control_character(outputs):
    for name, text in outputs.items():
        assert "script>alert" in text or "script&gt;alert" in text or "HYPERLINK" in text, name
        assert PASSWORD not in text
        assert text.removeprefix("\ufeff").replace("\r\n", "").replace("\n", "").isprintable()


def test_names_are_text_in_a_page_that_fetches_nothing(outputs):
    page = Page(outputs["html"])
    assert HOSTILE["ADM-SERVERS"] in page.text
    assert "svg" in page.tags
    assert not page.tags & {"script", "img", "link", "iframe"}
    assert all(link.startswith("#") for link in page.links)
    assert not re.search(r"@import|url\((?!#)", outputs["html"])


def test_names_are_text_in_a_spreadsheet(outputs):
    assert outputs["csv"].startswith("\ufeffsection,")
    rows = list(csv.DictReader(io.StringIO(outputs["csv"][1:])))
    cells = [part for row in rows for cell in row.values() for part in cell.split(";")]
    assert any(cell.startswith("'=HYPERLINK") for cell in cells)
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert {row["format_version"] for row in rows} == {"1"}
    revocations = json.loads(outputs["json"])["revocations"]
    assert [row["holder_id"] for row in rows if row["section"] == "revoke"] == [
        revocation["holder"]["id"] for revocation in revocations
    ]


@pytest.mark.parametrize("kind", ["html", "csv", "json", "txt", "terminal"])
def test_every_form_states_the_proof_and_the_assumption(outputs, kind):
    assert "proven optimal" in outputs[kind] or '"optimal": true' in outputs[kind]
    assert "assumptions, not measurements" in outputs[kind]


@pytest.mark.parametrize("method", ["exact", "mixed"])
def test_json_keeps_every_key_of_the_defence(example, method):
    defense = adrl.solve(adrl.load(example, 2), method).to_dict()
    printed = solved(example, "--budget", 2, "--method", method)
    assert {key: printed[key] for key in defense} == json.loads(json.dumps(defense))


def check_keeps(path, budget):
    """Each --keep argument of the plan is safe to paste, and rules out only its own revocation."""

    def offered(plan):
        return [
            (revocation["holder"]["id"], revocation["right"], revocation["place"]["id"])
            for revocation in plan["revocations"]
        ]

    plan = solved(path, "--budget", budget)
    assert plan["revocations"]
    blockable = json.loads(run("inspect", path, "--json").stdout)["graph"]["blockable"]
    for revocation, triple in zip(plan["revocations"], offered(plan), strict=True):
        assert PASTABLE.fullmatch(revocation["keep"])
        keep = ["--keep", revocation["keep"]]
        assert triple not in offered(solved(path, "--budget", budget, *keep))
        left = json.loads(run("inspect", path, "--json", *keep).stdout)["graph"]["blockable"]
        assert left == blockable - 1


def test_keep_is_safe_to_paste_and_rules_out_just_that_revocation(example, hostile):
    check_keeps(example, 9)
    check_keeps(hostile, 9)


def test_keep_works_for_hostile_ids_too(tmp_path):
    users = [*HOSTILE.values(), "*", "a,b", " padded ", 7]
    graph = nx.DiGraph(entries=users, targets=["DA"])
    graph.add_edges_from(((user, "DA") for user in users), failure_rate=0.1, blockable=True)
    path = tmp_path / "graph.json"
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    check_keeps(path, len(users))


@pytest.mark.parametrize(
    ("right", "how", "enables", "words"),
    [
        ("MemberOf", "direct", "MemberOf", "Remove H from the group P."),
        ("HasSession", "direct", "HasSession", "End the session of P on H, and prevent"),
        ("AdminTo", "group_policy", "AdminTo", "group policy sets it for the computers in P"),
        ("GenericAll", "inherited", "GenericAll", "H has on P. It is set there and inherited"),
        ("WriteDacl", "inherited_from_unknown", "WriteDacl", "'Inherited from' column"),
        ("GetChangesAll", "computed", "DCSync", "Changes All' (GetChangesAll) that H has on P"),
        ("Custom{0}", "direct", "Custom{0}", "Block H -> P (Custom{0})."),
    ],
)
def test_instructions_name_the_real_right_and_place(right, how, enables, words):
    assert words in " ".join(instruction(Revocation("H", right, "P", how, enables), ()))


def test_instructions_say_what_the_place_is_and_what_the_right_gives():
    enroll = Revocation("H", "Enroll", "P", "computed", "ADCSESC1")
    action, note, tool = instruction(enroll, ("CertTemplate",))
    assert action.endswith("that H has on the certificate template P.")
    assert "logs on as anyone (ADCSESC1)" in note
    assert "certtmpl.msc" in tool


def test_a_computed_step_is_one_step_and_names_its_right(example):
    facts = json.loads(run("inspect", example, "--entry", "svc-backup", "--json").stdout)
    (step,) = facts["best_attack"]["steps"]
    assert (step["kind"], step["to"]["name"]) == ("DCSync", "CORP.EXAMPLE")
    assert step["granted_by"] == "GetChangesAll of SVC-BACKUP@CORP.EXAMPLE on CORP.EXAMPLE"


def test_keeping_a_whole_path_gives_that_path_as_the_obstacle(example):
    plan = solved(example, "--keep", "STAFF23,WriteDacl,Domain Admins")
    assert (plan["obstacle"], plan["budget_to_close"]) == ("unrevocable_path", None)
    assert plan["best_attack"]["start"]["name"] == "STAFF23@CORP.EXAMPLE"
    assert "No budget can lower the success rate:" in plan["explanation"]


def test_inspect_counts_what_the_example_holds(example):
    facts = json.loads(run("inspect", example, "--json").stdout)
    assert len(facts["files"]) == 4
    assert facts["objects_by_type"]["User"] == 28
    read = facts["edges_by_kind"]
    assert (read["MemberOf"], read["AdminTo"], read["HasSession"]) == (24 + 28, 3, 3)
    assert "DCSync" not in read
    assert facts["added_by_kind"]["DCSync"] == 1
    assert "DOMAIN ADMINS@CORP.EXAMPLE" in [target["name"] for target in facts["targets"]]
    assert facts["success_rate"] == solved(example)["success_rate_before"]


def test_inspect_takes_a_preset():
    text = run("inspect", "figure-1").stdout
    assert "Edges read: 5\n" in text
    assert "Best attack: 5 -> 1 -> 0\n" in text
    assert "Kernel: 4 vertices, 3 edges, 3 that can be revoked" in text


def test_the_printed_policy_is_the_default_one(example, tmp_path):
    (tmp_path / "mine.yaml").write_text(run("policy").stdout, encoding="utf-8")
    assert solved(example, "--policy", tmp_path / "mine.yaml") == solved(example)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.zip --report plan.pdf", "plan.pdf: a report's name must end in one of"),
        ("solve missing.zip --report edges.csv/plan.html", "is not a folder"),
        ("solve edges.csv --report ./edges.csv", "would replace this input"),
        ("solve . --report plan.json", "read as part of that collection"),
        ("solve EXAMPLE --policy edges.csv --report edges.csv", "would replace this input"),
        ("solve missing.zip --report .", "is a directory"),
        ("inspect missing.zip", "missing.zip"),
        ("inspect EXAMPLE --entry NOBODY", "NOBODY"),
        ("curve EXAMPLE --policy missing.yaml", "missing.yaml"),
        ("solve EXAMPLE --keep HELPDESK", "HOLDER,RIGHT,PLACE"),
        ("inspect \x1b[2J.zip", r"\x1b[2J.zip"),
    ],
)
def test_bad_input_is_refused_before_any_output(example, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text("source,target\n")
    outcome = run(*(example if word == "EXAMPLE" else word for word in arguments.split()))
    assert outcome.exit_code != 0
    assert message in outcome.stderr
    assert not outcome.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["edges.csv"]


def test_solve_loads_nothing_heavy_and_escapes_letters_that_the_console_lacks(hostile):
    program = (
        "import sys, adrl.cli; adrl.cli.main(sys.argv[1:], standalone_mode=False); "
        "sys.exit(' '.join({'torch', 'numba', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    outcome = subprocess.run(
        [sys.executable, "-c", program, "solve", hostile, "--budget", "9"],
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "cp437"},
    )
    assert outcome.returncode == 0, outcome.stderr
    assert rb"\u0141ukasz" in outcome.stdout
