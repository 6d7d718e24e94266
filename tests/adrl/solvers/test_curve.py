import itertools
import json
import random
from xml.etree import ElementTree

import networkx as nx
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.generators.examples import parallel_paths
from adrl.reports.curve import curve_figure, describe_curve
from adrl.reports.plots import inline_svg
from adrl.solvers import curve as curve_module
from adrl.solvers.search import Search
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    brute_force,
    expected_rows,
    needs_shared,
    random_graph,
    same_rate,
    success_rate,
)


def run(*arguments):
    return CliRunner().invoke(main, ["curve", *map(str, arguments)], catch_exceptions=False)


def bundles(seed):
    """A graph whose edges come in parallel bundles, which make long flat stretches."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph(entries=[5, 4], targets=[0])
    graph.add_nodes_from(range(6))
    for head, tail in itertools.combinations(range(6), 2):
        edge = {"failure_rate": rng.choice([0.05, 0.2, 0.5]), "blockable": rng.random() < 0.9}
        graph.add_edges_from([(tail, head, edge)] * rng.choice([0, 1, 3, 7]))
    return graph


@pytest.fixture(params=["flat stretches proven by cuts", "flat stretches found by bisection"])
def either_route(request, monkeypatch):
    if "bisection" in request.param:
        monkeypatch.setattr(curve_module, "edges_to_beat", lambda *_: 0)


@pytest.mark.usefixtures("either_route")
def test_the_curve_is_brute_force_at_each_budget_and_ends_at_the_floor():
    for seed in range(120):
        graph = random_graph(seed)
        floor = same_rate(success_rate(graph, blockable_edges(graph)))
        curve = adrl.budget_curve(adrl.load(graph))
        assert curve[-1].success_rate == floor
        assert all(point.success_rate != floor for point in curve[:-1])
        for budget, point in enumerate(curve):
            assert (point.budget, point.optimal, point.stopped) == (budget, True, None)
            assert len(point.blocked) <= budget
            assert point.success_rate == same_rate(success_rate(graph, blocked_edges(point)))
            if budget <= 3:
                assert point.success_rate == same_rate(brute_force(graph, budget))


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("seed", range(8))
def test_long_flat_stretches_end_where_solving_each_budget_says(seed):
    graph = bundles(seed)
    curve = adrl.budget_curve(adrl.load(graph))
    alone = [adrl.solve(adrl.load(graph, budget)).success_rate for budget in range(len(curve))]
    assert [point.success_rate for point in curve] == same_rate(alone)
    assert all(point.optimal and len(point.blocked) <= point.budget for point in curve)
    assert alone[-1] == same_rate(success_rate(graph, blockable_edges(graph)))
    assert len(alone) == 1 or alone[-2] > alone[-1]
    half = len(curve) // 2
    shorter = adrl.budget_curve(adrl.load(graph), half)
    assert [point.success_rate for point in shorter] == same_rate(alone[: half + 1])


@needs_shared
def test_the_curve_passes_through_the_reference_optima():
    for row in expected_rows("r2000", "ads10-like")[::3]:
        end = adrl.budget_curve(adrl.load(row["path"]), row["budget"])[-1]
        assert end.success_rate == pytest.approx(float(row["pure_optimum"]), abs=1e-8)


def test_thousands_of_flat_budgets_take_a_few_searches(monkeypatch):
    searches = []

    def counted_search(*arguments):
        searches.append(arguments)
        return Search(*arguments)

    monkeypatch.setattr(curve_module, "Search", counted_search)
    monkeypatch.setattr(curve_module, "exact", None)
    curve = adrl.budget_curve(parallel_paths(5002))
    assert [point.success_rate for point in curve] == same_rate([0.95**2] * 5000 + [0])
    assert len(searches) < 6
    assert "| 0-4999 |" in describe_curve(curve)


@pytest.mark.usefixtures("either_route")
def test_ctrl_c_at_any_moment_leaves_true_points_and_marks_the_last(monkeypatch):
    instance = adrl.load(bundles(0))
    truth = [point.success_rate for point in adrl.budget_curve(instance)]
    ends = set()
    for moment in [*range(12), *range(12, 60, 6)]:
        calls = itertools.count()

        def check_time(_, calls=calls, moment=moment):
            if next(calls) == moment:
                raise KeyboardInterrupt

        monkeypatch.setattr(Search, "check_time", check_time)
        *proven, end = adrl.budget_curve(instance)
        assert [point.success_rate for point in proven] == same_rate(truth[: len(proven)])
        assert all(point.optimal for point in proven)
        assert (end.optimal, end.stopped) in [(False, "interrupt"), (True, None)]
        assert end.lower_bound - 1e-12 <= truth[end.budget] <= end.success_rate + 1e-12
        assert len(end.blocked) <= end.budget == len(proven)
        ends.add(end.budget)
    assert len(ends) > 2


def test_a_time_limit_is_marked_in_the_table_and_the_plot():
    curve = adrl.budget_curve(adrl.load("figure-1"), time_limit=0)
    assert [(point.optimal, point.stopped) for point in curve] == [
        (True, None),
        (False, "time_limit"),
    ]
    assert "Budget 1 is not proven optimal as the time limit" in describe_curve(curve)
    assert "not proven" in curve_figure(curve).axes[0].get_legend().get_texts()[1].get_text()


def test_a_curve_that_is_complete_is_not_marked_as_stopped():
    instance = adrl.load("figure-1", entries=[1])
    assert [point.stopped for point in adrl.budget_curve(instance, time_limit=0)] == [None]


def test_the_command_prints_a_table_or_json():
    assert run("figure-1").stdout.endswith("No budget above 3 helps.\n")
    assert run("figure-1", "--max-budget", 1).stdout.endswith("above 1 were not tried.\n")
    data = json.loads(run("star-40", "--json").stdout)
    assert [point["budget"] for point in data["points"]] == list(range(41))
    for point in data["points"]:
        defense = data["defenses"][point["defense"]]
        assert defense["success_rate"] == point["success_rate"]
        assert len(defense["blocked"]) <= point["budget"]


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_plots_format(tmp_path, suffix, start):
    assert run("figure-1", "--plot", tmp_path / f"curve.{suffix}").exit_code == 0
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_the_figure_shows_the_rates_and_embeds_as_one_element():
    figure = curve_figure(adrl.budget_curve(adrl.load("figure-1")))
    assert list(figure.axes[0].lines[0].get_ydata()) == same_rate([0.9025, 0.95**3, 0.76, 0])
    svg = inline_svg(figure)
    assert svg.startswith("<svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--plot", "a.bmp", ".png"),
        ("--max-budget", -1, "0 or more"),
        ("--time-limit", "nan", "0 or"),
    ],
)
def test_bad_options_are_refused_before_any_work(option, value, message):
    outcome = run("figure-1", option, value)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert message in outcome.stderr
