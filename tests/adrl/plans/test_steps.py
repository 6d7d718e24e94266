import csv
import json
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import entry_rates
from adrl.loading import load_scenario
from adrl.plans.making import find_plan
from adrl.plans.render.page import plan_page
from tests.helpers.directory_samples import Domain
from tests.helpers.reference import ROOT, SHARED, needs_shared, random_graph, same_rate


def plan_of(scenario, **options):
    return find_plan(scenario, np.inf, **options)


def rights(step):
    return sorted(f"{r.holder.name} {r.right} {r.place.name}" for r in step.revocations)


def office():
    """ANN and BOB share one way in, CY has two, and DEE's cannot be revoked."""
    domain = Domain().users("ANN", "BOB", "CY", "DEE")
    domain.edges("ANN MemberOf IT, BOB MemberOf IT, IT GenericAll DA, CY Owns DA, CY WriteDacl DA")
    return domain.edges("DEE Contains DA")


def with_session():
    domain = Domain().users("ANN", "ADM").add("PC", "Computer")
    return domain.edges("ANN AdminTo PC, PC HasSession ADM, ADM MemberOf DA")


def test_steps_come_by_gain_with_groups_and_the_unprotected_apart():
    plan = plan_of(office().scenario())
    first, second = plan.steps
    assert rights(first) == ["IT GenericAll DA"]
    assert rights(second) == ["CY Owns DA", "CY WriteDacl DA"]
    assert [[entry.name for entry in step.protects] for step in plan.steps] == [
        ["ANN", "BOB"],
        ["CY"],
    ]
    assert [first.exposure, second.exposure] == pytest.approx([2 * 0.95 / 4, 0.95 / 4])
    assert [attack.steps[0].kind for attack in second.paths_cut] == ["Owns", "WriteDacl"]
    (group,) = plan.unprotected
    assert (group.reason, [entry.name for entry in group.entries]) == ("unrevocable_path", ["DEE"])


def test_each_steps_figures_are_those_of_the_graph_after_it():
    grouped = 0
    for seed in range(150):
        instance = adrl.load(random_graph(seed), 4)
        plan = plan_of(Scenario(instance=instance))
        index = {(e.source, e.target, e.key): e.index for e in plan.defense.blocked}
        blocking = np.zeros(len(instance.tails))
        for step in plan.steps:
            edges = [
                index[r.holder.id, r.place.id, key_in(r.instruction)] for r in step.revocations
            ]
            before = entry_rates(instance, blocking)
            blocking[edges] = 1
            after = entry_rates(instance, blocking)
            assert step.exposure == same_rate(after.mean())
            helped = {instance.entries[i] for i in np.flatnonzero(after < before * (1 - 1e-9))}
            assert {entry.id for entry in step.protects} == helped != set()
            for edge in edges:  # No edge of a group can be spared.
                spared = np.where(np.arange(len(blocking)) == edge, 0, blocking)
                assert entry_rates(instance, spared) == pytest.approx(before)
            grouped += len(edges) > 1
        assert blocking.sum() == len(index)
    assert grouped > 10


def key_in(instruction):
    return int(instruction.partition("Its key is ")[2].rstrip(".") or 0)


@pytest.mark.parametrize("remove_admins", [False, True])
def test_ending_a_session_comes_before_other_changes(remove_admins):
    (step,) = plan_of(with_session().scenario(), remove_admins=remove_admins).steps
    assert rights(step) == ["PC HasSession ADM"]


def test_administrators_stay_unless_their_removal_is_allowed():
    scenario = with_session().scenario(keep=["*,HasSession,*", "*,AdminTo,*"])
    spared = plan_of(scenario)
    assert not spared.steps
    assert [group.reason for group in spared.unprotected] == ["administrator"]
    assert (
        "needs to be in DA, since the plan takes nobody out of it: ADM."
        in spared.scenario.findings[-1]
    )
    assert rights(plan_of(scenario, remove_admins=True).steps[0]) == ["ADM MemberOf DA"]


def test_a_budget_that_gains_nothing_grows_only_if_asked():
    scenario = Domain().users("CY").edges("CY Owns DA, CY WriteDacl DA").scenario(budget=1)
    assert not plan_of(scenario).steps
    assert plan_of(scenario, grow_budget=True).defense.exposure == 0


def test_a_policys_costs_steer_the_plan(tmp_path):
    policy = tmp_path / "costs.yaml"
    policy.write_text('block_costs: {"ANN,*,*": 2, hassession: 3, AdminTo: 9}')
    (step,) = plan_of(with_session().scenario(policy, budget=2)).steps
    assert (rights(step), step.spent) == (["ANN AdminTo PC"], 2)
    for bad in ("1.5", "-1", "0", "yes"):
        policy.write_text(f"block_costs: {{AdminTo: {bad}}}")
        with pytest.raises(adrl.InputError, match=r"costs\.yaml.*block_costs"):
            with_session().scenario(policy)


def test_a_stopped_search_and_a_short_budget_each_get_their_own_remedy(tmp_path):
    assert "Raise --time-limit" in run_plan("r500", "--time-limit", 0).stdout
    arguments = ["solve", str(ROOT / "tests/released/v2/instance.json"), "--budget", "0", "--json"]
    assert json.loads(CliRunner().invoke(main, arguments).stdout)["obstacle"] == "budget"


def test_names_stay_text_in_the_page():
    name = '<script>"&</script>'
    graph = nx.DiGraph(entries=[name], targets=["<b>"], budget=1)
    graph.add_edge(name, "<b>", failure_rate=0.1, blockable=True, kind="<i>")
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(plan_page(plan_of(Scenario(instance=adrl.load(graph)))))
    assert "svg" in tags
    assert not tags & {"script", "i"}
    assert name in texts


def run_plan(*arguments):
    return CliRunner().invoke(main, ["plan", *map(str, arguments)], catch_exceptions=False)


def test_the_command_writes_four_reports_with_the_keys_of_solve(tmp_path):
    reports = [tmp_path / f"plan.{suffix}" for suffix in ("html", "csv", "json", "txt")]
    printed = run_plan("r500", "--json", *(word for path in reports for word in ("--report", path)))
    data = json.loads(printed.stdout)
    solved = json.loads(CliRunner().invoke(main, ["solve", "r500", "--json"]).stdout)
    assert data.keys() >= {*solved, "exposure", "exposure_before"}
    assert data["exposure"] == same_rate(
        adrl.solve(adrl.load("r500"), objective="exposure").exposure
    )
    assert data == json.loads(reports[2].read_text())
    rows = list(csv.DictReader(reports[1].read_text("utf-8-sig").splitlines()))
    assert sum(row["section"] == "revoke" for row in rows) == len(data["blocked"])
    assert "Step 1" in reports[0].read_text("utf-8")
    assert "Still open" in run_plan("r500", "--since", reports[2]).stdout


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: text.replace('"revocations"', '"other"'), "not a whole plan"),
        (
            lambda text: json.dumps(json.loads(text) | {"target_ids": ["S-1-5-21-9"]}),
            "another directory",
        ),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 2}), "Upgrade adrl"),
    ],
)
def test_a_bad_earlier_plan_is_refused_and_overwrites_nothing(damage, message, tmp_path):
    old, report = tmp_path / "old.json", tmp_path / "report.txt"
    old.write_text(damage(run_plan("figure-1", "--json").stdout))
    report.write_text("as it was")
    result = run_plan("figure-1", "--since", old, "--report", report)
    assert (result.exit_code, report.read_text()) == (1, "as it was")
    assert "old.json" in result.stderr
    assert message in result.stderr
    assert (
        "would replace this input" in run_plan("figure-1", "--since", old, "--report", old).stderr
    )


def test_stored_files_with_costs_and_steps_open():
    folder = ROOT / "tests/released/v2"
    result = json.loads(
        run_plan(folder / "instance.json", "--since", folder / "rollout.json", "--json").stdout
    )
    stored = json.loads((folder / "rollout.json").read_text())
    assert result.keys() >= stored.keys()
    assert result["exposure"] == same_rate(stored["exposure"])
    assert len(result["since"]["still_open"]) == len(stored["revocations"]) > 0


@needs_shared
@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("collections/v[56]*")), ids=lambda path: path.name
)
def test_on_a_collection_every_revocation_is_needed(path):
    plan = plan_of(load_scenario(path, 10), grow_budget=True)
    instance, defense = plan.scenario.instance, plan.defense
    assert defense.exposure < plan.exposure_before or plan.lowest_exposure == plan.exposure_before
    edges = [edge.index for edge in defense.blocked]
    for spared in edges:
        blocking = np.isin(np.arange(len(instance.tails)), list({*edges} - {spared})).astype(float)
        assert entry_rates(instance, blocking).mean() > defense.exposure
