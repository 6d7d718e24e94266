"""What the four reports say of a plan's steps, its frontier and its source."""

import csv
import datetime
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.directory.build.scenario import Scenario
from adrl.plans.facts import FrontierPoint
from adrl.plans.making import find_plan
from adrl.plans.render.files import FORMS
from adrl.plans.render.frontier import steep_falls
from tests.helpers.directory_samples import Domain

CHECKED = "among the attacks that were checked"


def plan_of(domain, **options):
    return find_plan(domain.scenario(**options), np.inf)


def rows_of(plan, section):
    rows = csv.DictReader(FORMS[".csv"](plan).lstrip("\ufeff").splitlines())
    return [row for row in rows if row["section"] == section]


def cliff():
    """Twelve users share three ways in. Five others have one each, and are worth little."""
    domain = Domain().edges("IT Owns DA, IT WriteDacl DA, IT GenericAll DA")
    for number in range(12):
        domain.users(f"U{number}").edges(f"U{number} MemberOf IT", blockable=False)
    for number in range(5):
        domain.users(f"V{number}").edges(f"V{number} Owns DA")
    return domain


@pytest.mark.parametrize(
    ("other_ways", "words"),
    [
        ("", f"Cuts off 2 entries, {CHECKED}: ANN, BOB."),
        ("ANN", f"Cuts off 1 entry, {CHECKED}. Only makes the attack harder for 1 more."),
        ("ANN BOB", "Makes the attack harder for 2 entries, but cuts off none: ANN, BOB."),
    ],
)
def test_a_step_tells_cutting_off_from_making_harder(other_ways, words):
    domain = Domain().users("ANN", "BOB").edges("ANN MemberOf IT, BOB MemberOf IT, IT Owns DA")
    for user in other_ways.split():
        domain.edges(f"{user} CanRDP DA", blockable=False)
    plan = plan_of(domain, budget=1)
    assert words in FORMS[".html"](plan)
    assert words.replace(f", {CHECKED}", "") in str(plan)
    assert str(plan).count(f"leaves it no path, {CHECKED}.") == (CHECKED in words)


def test_owned_marks_are_named_with_the_way_back_to_all_users():
    domain = Domain().users("ANN", "BOB").users("EVE", owned=True).edges("USERS Owns DA")
    marked, everyone = plan_of(domain), plan_of(domain, entries=["users"])
    assert [plan.to_dict()["entry_count"] for plan in (marked, everyone)] == [1, 3]
    for suffix in (".txt", ".html", ".csv"):
        assert "add --entry users" in FORMS[suffix](marked)
        assert "Owned marks" not in FORMS[suffix](everyone)


def test_reports_show_a_steep_fall_and_what_closes_everything():
    plan = plan_of(cliff(), budget=1)
    for suffix in (".txt", ".html"):
        text = FORMS[suffix](plan)
        assert "At a budget of 3, exposure falls steeply" in text
        assert "the entries with a path from 15 to 5" in text
        assert f"Closing every path found takes 8 changes (--budget 8), {CHECKED}." in text
        assert "not proven" not in text
    # Each edge works 95% of the time, so a member of IT counts for 0.95 of another user.
    left = [12 * 0.95 + others for others in (5, 4, 3)] + [5, 4, 3, 2, 1, 0]
    exposures = [0.95 * each / 17 for each in left]
    assert [point["exposure"] for point in plan.to_dict()["frontier"]] == pytest.approx(exposures)
    rows = rows_of(plan, "frontier")
    assert [float(row["value"]) for row in rows] == pytest.approx(exposures)
    assert "Other paths may exist" in rows[-1]["coverage"]


def test_a_path_that_cannot_be_closed_is_not_said_to_be():
    text = str(plan_of(cliff().users("DEE").edges("DEE Contains DA"), budget=1))
    assert "Closing all that can be closed takes 8 changes" in text
    assert "and 1 entry with a path" in text
    assert "every path" not in text


def test_a_plan_that_spends_more_than_the_frontier_needs_says_why():
    plan = plan_of(cliff(), budget=3)
    assert "gains as much" not in str(plan)
    shifted = [point._replace(budget=point.budget - 1) for point in plan.frontier[1:]]
    for suffix in (".txt", ".html"):
        assert "A budget of 2 gains as much." in FORMS[suffix](replace(plan, frontier=shifted))


def test_unproven_points_are_marked():
    plan = plan_of(cliff(), budget=1)
    plan = replace(
        plan,
        frontier=[point._replace(optimal=point.budget < 2) for point in plan.frontier],
        closing=plan.closing._replace(optimal=False),
        frontier_stopped="time_limit",
    )
    for suffix in (".txt", ".html"):
        for words in ("steep fall, not proven", "takes at most 8 changes", "Raise --time-limit"):
            assert words in FORMS[suffix](plan)
    marks = ["not proven" in row["text"] for row in rows_of(plan, "frontier")]
    assert marks == [False] * 2 + [True] * 7


@pytest.mark.parametrize(
    ("exposures", "steep"),
    [
        ([0.4], []),
        ([0.4, 0.4], []),
        ([0.4, 0], []),
        ([0.4, 0.3, 0.2, 0.1, 0], []),
        ([0.9, 0.9, 0.9, 0.6, 0.6, 0.6, 0.55, 0], [7, 3]),
    ],
)
def test_only_a_fall_that_stands_out_is_steep(exposures, steep):
    frontier = [FrontierPoint(budget, each, True, 1) for budget, each in enumerate(exposures)]
    assert [low.budget for _, low in steep_falls(frontier)] == steep


def test_reports_state_their_source():
    domain = cliff()
    unknown = plan_of(domain, budget=1)
    assert "Collected: date unknown" in str(unknown)
    assert unknown.to_dict()["source"]["date"] is None
    days = {"old.json": datetime.date(2025, 1, 2), "new.json": datetime.date(2025, 3, 4)}
    domain.directory.files += [(name, "collector") for name in days]
    domain.directory.file_dates |= days
    plan = plan_of(domain, budget=1)
    for suffix in (".txt", ".html", ".csv"):
        for words in ("Domains", "2025-01-02 to 2025-03-04", "old.json, new.json"):
            assert words in FORMS[suffix](plan)
    source = plan.to_dict()["source"]
    assert (source["domains"], source["date"]) == (["CORP"], "2025-03-04")
    assert [file["name"] for file in source["files"]] == list(days)


def test_a_change_has_what_a_ticket_needs():
    path = "CN=IT,DC=CORP"
    domain = Domain().users("ANN", "BOB").add("IT", "Group", distinguishedname=path)
    plan = plan_of(domain.edges("ANN MemberOf IT, BOB MemberOf IT, IT Owns DA"))
    [change], [row], [data] = (
        plan.revocations,
        rows_of(plan, "revoke"),
        plan.to_dict()["revocations"],
    )
    for found in (row, data):
        assert (found["id"], found["holder_dn"], found["undo"]) == (change.id, path, change.undo)
        assert int(found["accounts"]) == 2
    assert list(row)[-1] == "format_version"
    assert change.id in str(plan)
    assert path in FORMS[".html"](plan)


def test_pictures_of_attacks_between_the_same_objects_differ():
    graph = nx.MultiDiGraph(entries=["a"], targets=["b"], budget=3)
    graph.add_edges_from([("a", "b")] * 3, failure_rate=0.1, blockable=True)
    page = FORMS[".html"](adrl.plan(graph))
    assert len(set(re.findall(r'<div class="path".*?</div>', page, re.DOTALL))) == 3


def test_a_long_attack_is_pictured_by_its_ends_and_its_cut():
    graph = nx.DiGraph(entries=[0], targets=[100], budget=1)
    nx.add_path(graph, range(101), failure_rate=0.0, blockable=False)
    graph[50][51]["blockable"] = True
    page = FORMS[".html"](adrl.plan(graph))
    [picture] = re.findall(r'<div class="path".*?</div>', page, re.DOTALL)
    drawn = list(map(int, re.findall(r'class="node[^>]*>(\d+)', picture)))
    assert drawn == [*range(7), 50, 51, *range(94, 101)]
    assert re.findall(r"(\d+) moves", picture) == ["44", "43"]


def test_the_page_says_where_it_cuts_a_list_and_the_json_has_it_all():
    graph = nx.DiGraph(entries=list(range(600)), targets=["end"], budget=1)
    graph.add_edges_from([(at, "hub") for at in range(600)], failure_rate=0.1, blockable=False)
    graph.add_edge("hub", "end", failure_rate=0.1, blockable=True)
    plan = find_plan(Scenario(instance=adrl.load(graph)), np.inf)
    page = FORMS[".html"](plan)
    assert page.count(">cut off<") == 500
    assert "the first 500 of 600. The JSON report holds them all." in page
    assert len(plan.to_dict()["exposed"]) == 600


def test_a_finding_with_a_thousand_names_is_cut_except_in_the_data():
    finding = "Check these: " + ", ".join(f"USER{number}" for number in range(1000)) + "."
    plan = find_plan(replace(cliff().scenario(budget=1), findings=(finding,)), np.inf)
    for suffix in (".txt", ".html"):
        assert "USER73 ... (cut short; the JSON has all of it)" in FORMS[suffix](plan)
    assert plan.to_dict()["findings"] == [finding] == [rows_of(plan, "finding")[0]["text"]]


@pytest.mark.filterwarnings("ignore:Paths may be missing")
def test_every_report_states_assumptions_and_accepted_risks_as_text(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("source,target,kind\nANN,IT,MemberOf\nIT,DA,Owns\nBOB,IT,MemberOf\n")
    rule = {"rule": "IT,Owns,DA", "owner": "=1+1\x1b", "reason": "<i>Month end"}
    roles = {"entries": ["ANN", "BOB"], "targets": ["DA"]}
    plan = adrl.plan(path, policy={"keep": [rule]}, assume_remove=["BOB,MemberOf,IT"], **roles)
    assert str(plan).startswith("What if")
    assert "Owner: =1+1\\x1b" in str(plan)
    for words in ("BOB loses MemberOf on IT", "&lt;i&gt;Month end"):
        assert words in FORMS[".html"](plan)
    assert "BOB loses MemberOf on IT" in rows_of(plan, "what_if")[1]["text"]
    assert rows_of(plan, "accepted")[0]["owner"] == "'=1+1\\x1b"
    assert plan.to_dict()["accepted"][0]["reason"] == rule["reason"]
    assert plan.to_dict()["what_if"]["assumed"]
