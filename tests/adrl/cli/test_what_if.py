"""`adrl why`, assumed rights and earlier sessions, as a defender uses them."""

import json
import shlex
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.game.attacker import entry_rates
from adrl.plans.why import explain
from tests.helpers.forest_samples import load_documents, small_forest
from tests.helpers.nested_units import nested_units
from tests.helpers.random_forests import RandomForest

TWO_WAYS = (
    "bob MemberOf DA; pc HasSession bob; alice MemberOf G; G AdminTo pc; G ForceChangePassword bob"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def collect(name, forest, replacing=("", "")):
    Path(name).parent.mkdir(exist_ok=True)
    forest = small_forest(forest) if isinstance(forest, str) else forest
    with zipfile.ZipFile(name, "w") as archive:
        for number, document in enumerate(forest.documents()):
            archive.writestr(f"{number}.json", json.dumps(document).replace(*replacing))


def run(line, status=0):
    outcome = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def data(line):
    return json.loads(run(f"{line} --json").stdout)


def test_every_gate_can_be_described_and_each_that_can_be_blocked_has_a_right(tmp_path):
    scenario = load_documents(tmp_path, RandomForest(0).documents())
    rights = [scenario.revocation(edge).right for edge in range(scenario.gate_count)]
    assert "" in rights
    assert all(rights[edge] for edge in scenario.instance.blockable.nonzero()[0])


def test_why_says_what_each_cut_leaves():
    collect("now.zip", TWO_WAYS)
    why = data("why now.zip --entry alice")
    assert [step["kind"] for step in why["steps"]] == [
        "MemberOf",
        "ForceChangePassword",
        "MemberOf",
    ]
    left = {cut["step"]: cut["success_rate"] for cut in why["cuts"]}
    assert left == pytest.approx({1: 0, 2: 0.95**3 * 0.8, 3: 0})
    assert [(each["holder"]["name"], each["place"]["name"]) for each in why["cure"]] == [
        ("alice", "G")
    ]
    text = run("why now.zip --entry alice").stdout
    assert "G has the permission 'Reset password' on bob." in text
    assert "is left: alice -[MemberOf]-> G -[AdminTo]-> pc" in text


def test_the_cure_prefers_a_right_to_unpublishing():
    collect(
        "now.zip",
        "T.enrolleesuppliessubject = true; T PublishedTo CA; USERS Enroll T; USERS Enroll CA",
    )
    assert [each["right"] for each in data("why now.zip --entry alice")["cure"]] == ["Enroll"]


def test_why_shows_what_no_revocation_stops():
    collect("now.zip", "alice GenericAll DA")
    text = run("why now.zip --entry alice --keep alice,GenericAll,DA").stdout
    assert "Not revocable" in text
    assert "No revocations cut this account off" in text


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("DA", "DA is itself a target"),
        ("bob", "bob is an administrator"),
        ("carol", "carol is disabled"),
        ("carol", "was found in this data, among the attacks that were checked"),
        ("carol", "Coverage:"),
    ],
)
def test_why_says_how_an_account_stands(entry, words):
    collect("now.zip", f"{TWO_WAYS}; carol.enabled = false")
    assert words in run(f"why now.zip --entry {entry}").stdout


def test_why_says_where_an_inherited_right_is_set():
    collect("now.zip", nested_units("OUTER"))
    assert (
        "G has GenericAll. It is inherited from OUTER." in run("why now.zip --entry alice").stdout
    )


def test_why_explains_a_plain_graph():
    assert "5 -> 1" in run("why figure-1 --entry 5").stdout


@pytest.mark.parametrize("seed", range(10))
def test_the_cure_is_a_smallest_cut(tmp_path, seed):
    scenario = load_documents(tmp_path, RandomForest(seed).documents(), entries="ann")
    instance, why = scenario.instance, explain(scenario)
    graph = nx.DiGraph([(target, "end") for target in instance.target_indices])
    graph.add_node(start := instance.entry_indices[0])
    for edge, (tail, head) in enumerate(zip(instance.tails, instance.heads, strict=True)):
        graph.add_edge(tail, f"edge {edge}", capacity=1 if instance.blockable[edge] else 10**6)
        graph.add_edge(f"edge {edge}", head)
    assert len(why.cure) == nx.maximum_flow_value(graph, start, "end")
    named = {(each.holder.id, each.right, each.place.id) for each in why.cure}
    blocking = np.zeros(len(instance.tails))
    blocking[
        [e for e in instance.blockable.nonzero()[0] if scenario.revocation(e)[:3] in named]
    ] = 1
    assert entry_rates(instance, blocking) == [0]


@pytest.mark.parametrize("command", ["plan", "solve", "inspect", "curve", "why --entry carol"])
def test_every_command_states_what_was_assumed(command):
    collect("now.zip", TWO_WAYS)
    line = f"{command} now.zip --assume-add carol,AdminTo,pc"
    assert run(line).stdout.startswith("What if")
    found = data(line)["what_if"]
    assert found["exposure_with"] - found["exposure_without"] == pytest.approx(
        0.95**2 * 0.8 / found["entry_count"]
    )


@pytest.mark.parametrize("suffix", ["html", "csv", "txt"])
def test_every_report_states_what_was_assumed(suffix):
    collect("now.zip", TWO_WAYS)
    run(f"plan now.zip --assume-remove G,AdminTo,pc --report plan.{suffix}")
    assert "Assumed: G loses AdminTo on pc." in Path(f"plan.{suffix}").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*may be missing")
def test_assuming_a_plans_steps_gives_its_promise_but_does_none_of_them():
    collect("now.zip", TWO_WAYS)
    plan = adrl.plan("now.zip")
    plan.write("plan.json")
    steps = [each.keep for each in plan.revocations]
    assumed = adrl.plan("now.zip", assume_remove=steps, since="plan.json")
    found = assumed.to_dict()
    assert found["exposure_before"] == plan.defense.exposure < plan.exposure_before
    assert (found["since"]["done"], len(found["since"]["still_open"])) == ([], len(steps))
    assumed.write("assumed.json")
    assert "--assume-remove" in run("plan now.zip --since assumed.json", 1).stderr


@pytest.mark.parametrize("earlier", ["old/1.zip old/2.zip", "old", "old/1.zip old now.zip"])
def test_only_the_sessions_of_earlier_collections_count(earlier):
    collect("now.zip", "bob MemberOf DA; alice AdminTo pc")
    collect("old/1.zip", "pc HasSession bob; carol MemberOf DA")
    forest = small_forest("pc HasSession bob")
    forest.add_user("leaver")
    collect("old/2.zip", forest.change("pc HasSession leaver"))
    assert data("plan now.zip")["exposure_before"] == 0
    plan = data(f"plan now.zip --sessions-from {earlier} --keep *,AdminTo,*")
    assert plan["exposure_before"] == pytest.approx(0.95**2 * 0.8 / 2)
    seen = "seen in 2 of 3 collections, but not in the newest"
    assert seen in plan["revocations"][0]["note"]
    assert any(text.endswith("no longer in the data: 1.") for text in plan["warnings"])
    assert seen in run(f"why now.zip --sessions-from {earlier} --entry alice").stdout


def test_an_earlier_session_is_not_taken_for_one_that_is_still_open():
    collect("old.zip", "bob MemberOf DA; alice AdminTo pc; pc HasSession bob")
    collect("now.zip", "bob MemberOf DA; alice AdminTo pc")
    run("plan old.zip --keep *,AdminTo,* --report plan.json")
    since = data("plan now.zip --sessions-from=old.zip --since plan.json")["since"]
    assert [len(since[state]) for state in ("done", "still_open", "missing")] == [0, 0, 1]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("why now.zip", 2, "Name one account"),
        ("why now.zip --entry users", 1, "chose 2"),
        ("why now.zip --entry alcie", 1, "Did you mean 'ALICE'"),
        ("plan --sessions-from other.zip now.zip", 2, "takes every file after it"),
        ("plan now.zip --sessions-from other.zip", 1, "other.zip: this collection is of another"),
        ("plan now.zip --sessions-from none/*.zip", 1, "no such file"),
        ("plan now.zip --sessions-from old.json --report old.json", 1, "old.json"),
        ("plan now.zip --since a.json --fail-if worse --assume-remove G,AdminTo,pc", 2, "hide"),
    ],
)
def test_bad_input_is_a_message(line, status, message):
    collect("now.zip", TWO_WAYS)
    collect("other.zip", TWO_WAYS, ("S-1-5-21-", "S-1-5-21-9"))
    Path("old.json").write_text(json.dumps(small_forest("").documents()[0]))
    assert message in run(line, status).stderr
