"""What a plan says when the time limit or Ctrl-C cuts it short. Nothing here is timed."""

import itertools
import json
import math
import signal

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.game.attacker import entry_rates
from adrl.loading import load_scenario
from adrl.plans import distances, making, obstacle, ordering, steps
from adrl.plans.render import files
from adrl.plans.render.files import FORMS
from adrl.solvers import methods
from tests.helpers.reference import random_graph


def star(users, rights=1):
    """Each user has rights of its own on the target."""
    graph = nx.MultiDiGraph(entries=list(range(1, users + 1)), targets=[0], budget=users * rights)
    for user, _ in itertools.product(range(1, users + 1), range(rights)):
        graph.add_edge(user, 0, failure_rate=user / (users + 1), blockable=True)
    return graph


def rates_without(instance, edges):
    blocking = np.zeros(len(instance.tails))
    blocking[list(edges)] = 1
    return entry_rates(instance, blocking)


@pytest.mark.parametrize("few", [0, 3, 100])
def test_every_group_helps_and_only_as_a_whole(few, monkeypatch):
    monkeypatch.setattr(ordering, "FEW_EDGES", few)
    larger = 0
    for seed in range(80):
        instance = adrl.load(random_graph(seed), 4)
        edges, taken = np.flatnonzero(instance.blockable), []
        for group, after in ordering.ordered_groups(instance, edges, lambda: math.inf):
            before = rates_without(instance, taken)
            taken += group.tolist()
            assert np.exp(-after) == pytest.approx(rates_without(instance, taken))
            assert (np.exp(-after) < before * (1 - 1e-10)).any()
            for edge in group:
                assert rates_without(instance, set(taken) - {edge}) == pytest.approx(before)
            larger += len(group) > 1
        assert rates_without(instance, taken) == pytest.approx(rates_without(instance, edges))
    assert larger


@pytest.mark.parametrize("rights", [1, 2])
def test_many_changes_take_a_few_searches_each(rights, monkeypatch):
    monkeypatch.setattr(ordering, "FEW_EDGES", 10)
    instance, searches = adrl.load(star(300, rights)), itertools.count()
    without = distances.AffectedPart.without
    monkeypatch.setattr(
        distances.AffectedPart, "without", lambda *args: (next(searches), without(*args))[1]
    )
    groups = ordering.ordered_groups(instance, np.arange(300 * rights), lambda: math.inf)
    users = [[instance.vertices[tail] for tail in instance.tails[group]] for group, _ in groups]
    assert users == [[user] * rights for user in range(1, 301)]
    assert next(searches) < 5 * 300 * rights


def test_whenever_time_runs_out_no_report_claims_what_was_not_worked_out():
    whole = adrl.plan(star(4), time_limit=None)
    sizes = set()
    for looks in range(65):
        clock = itertools.count()
        plan = steps.with_steps(
            making._bare_plan(whole.scenario, whole.defense),
            lambda clock=clock, looks=looks: math.inf if next(clock) < looks else 0,
        )
        *first, last = plan.steps
        sizes.add(len(last.revocations))
        assert all(step.ordered for step in first)
        assert (len(plan.revocations), last.exposure) == (4, 0)
        for suffix in (".txt", ".csv"):
            report = FORMS[suffix](plan)
            assert "only together" not in report
            assert ("not worked out" in report) == (not last.ordered)
    assert sizes == {1, 2, 3, 4}


@pytest.mark.parametrize("objective", ["worst", "exposure"])
def test_a_plan_past_its_deadline_says_what_it_left_out(objective):
    scenario = load_scenario(star(4))
    defense = adrl.solve(scenario.instance, objective=objective)
    plan = making.make_plan(scenario, defense, deadline=-math.inf)
    assert len(plan.revocations) == 4
    assert not plan.curve
    if objective == "worst":
        assert plan.to_dict()["extras_skipped"]
    else:
        assert [step["ordered"] for step in plan.to_dict()["steps"]] == [False]
    for suffix in (".txt", ".csv", ".html"):
        phrase = "No time was left" if objective == "worst" else "not worked out"
        assert phrase in FORMS[suffix](plan)


@pytest.mark.parametrize(
    ("command", "module", "stage"),
    [
        ("plan", methods, "score"),
        ("plan", making, "named_revocations"),
        ("plan", ordering, "Shortcuts"),
        ("plan", steps, "_paths_cut"),
        ("plan", files, "to_json"),
        ("solve", making, "named_revocations"),
        ("solve", obstacle, "named_best_attack"),
        ("solve", obstacle, "minimum_cut"),
        ("solve", obstacle, "budget_curve"),
    ],
)
def test_ctrl_c_after_the_search_keeps_the_plan(command, module, stage, monkeypatch, tmp_path):
    work, calls = getattr(module, stage), itertools.count()

    def interrupted(*args, **kwargs):
        if not next(calls):
            signal.raise_signal(signal.SIGINT)
        return work(*args, **kwargs)

    monkeypatch.setattr(module, stage, interrupted)
    source, report = tmp_path / "star.json", tmp_path / "plan.json"
    source.write_text(json.dumps(nx.node_link_data(star(4), edges="edges")))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = CliRunner().invoke(main, [command, str(source), "--json", "--report", str(report)])
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.exit_code == 130
    assert json.loads(result.stdout) == json.loads(report.read_text())
    assert len(json.loads(result.stdout)["revocations"]) == 4


def test_the_time_limit_of_solve_covers_its_extras(monkeypatch):
    monkeypatch.setattr(making, "GRACE_SECONDS", 0)
    result = CliRunner().invoke(main, ["solve", "figure-1", "--json", "--time-limit", "0"])
    assert json.loads(result.stdout)["extras_skipped"]
