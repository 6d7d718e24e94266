import csv
import dataclasses
import io
import json
import re
from statistics import fmean

import networkx as nx
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.generators.presets import series_trial
from adrl.reports.tabulating import csv_table, markdown_table
from adrl.reproduction import paper
from adrl.reproduction.trials import choose_trials
from tests.helpers.reference import SHARED, brute_force, needs_shared, random_graph


def run(options, *paths):
    arguments = ["reproduce", *options.split(), *map(str, paths)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def rows_of(text):
    lines = [line.split("|")[1:-1] for line in text.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture
def folder(tmp_path):
    for family in ("R4000-like", "mine"):
        (tmp_path / "trials" / family).mkdir(parents=True)
        for seed in (1, 2, 10):
            data = nx.node_link_data(random_graph(seed), edges="edges")
            (tmp_path / "trials" / family / f"trial-{seed}.json").write_text(json.dumps(data))
    return tmp_path / "trials"


@needs_shared
def test_the_papers_figures_are_those_in_its_source():
    found = {}
    source = (SHARED / "paper.tex").read_text()
    for budget, table in re.findall(r"budget=(\d+) &(.*?)\\end\{tabular", source, re.DOTALL):
        for method, row in re.findall(r"^  +\{\\sc (\S+)\} +&(.*)", table, re.MULTILINE):
            for family, cell in zip(paper.SERIES, row.split("&"), strict=True):
                if figures := tuple(map(float, re.findall(r"[\d.]+", cell))):
                    found[family, int(budget), method.lower()] = figures
    assert found == paper.SOLVER_RESULTS


def test_presets_stand_beside_the_paper_with_a_warning():
    outcome = run("--family R2000 --budget 10 --method greedy --count 2")
    ours = [adrl.solve(adrl.load(series_trial("r2000", seed), 10), "greedy") for seed in (0, 1)]
    (row,) = rows_of(outcome.stdout)
    assert (row["Trials"], row["Paper"], row["Paper (s)"]) == ("2", "0.499", "0.07")
    assert row["Ours"] == f"{fmean(defense.success_rate for defense in ours):.3f}"
    assert "our own draws" in outcome.stdout
    assert "not expected to match" in outcome.stdout
    assert outcome.stderr == ""  # No progress bar goes into a log.


def test_a_folder_of_folders_is_solved_and_written_out(folder, tmp_path):
    outcome = run("--budget 1 --method exact --trials", folder, "--out", tmp_path / "out")
    optima = [brute_force(random_graph(seed), 1) for seed in (1, 2, 10)]
    assert [(row["Graph"], row["Paper"], row["Ours"]) for row in rows_of(outcome.stdout)] == [
        (family, "-", f"{fmean(optima):.3f}") for family in ("R4000-like", "mine")
    ]
    assert (tmp_path / "out/solvers.md").read_text() == outcome.stdout
    solves = csv.DictReader((tmp_path / "out/solvers.csv").read_text().splitlines())
    assert [float(row["success_rate"]) for row in solves] == pytest.approx(optima * 2)


def test_trials_are_narrowed_by_family_and_in_numeric_order(folder):
    expected = [("R4000-like", "trial-1"), ("R4000-like", "trial-2")]
    assert [trial[:2] for trial in choose_trials(folder, ["r4000"], 2)] == expected
    assert [trial[:2] for trial in choose_trials(folder / "R4000-like", count=2)] == expected


def test_mip_lb_is_reported_by_its_bound(folder, monkeypatch):
    answer = dataclasses.replace(adrl.solve(adrl.load("figure-1")), lower_bound=0.125)
    monkeypatch.setattr("adrl.solvers.solve", lambda *_: answer)
    text = run("--family r4000 --budget 5 --method mip-f --method mip-lb --trials", folder).stdout
    assert [(row["Paper"], row["Ours"]) for row in rows_of(text)] == [
        ("0.179", "0.760"),
        ("0.176", "0.125"),
    ]


def test_solves_cut_short_are_marked():
    text = run("--family r500 --count 1 --budget 5 --method exact --time-limit 0").stdout
    assert rows_of(text)[0]["Unproven"] == "1 (time limit)"


def test_ctrl_c_ends_the_experiment_and_keeps_the_finished_solves(folder, monkeypatch):
    answer = adrl.solve(adrl.load("figure-1"))
    answers = iter([answer] * 3 + [dataclasses.replace(answer, stopped="interrupt")])
    monkeypatch.setattr("adrl.solvers.solve", lambda *_: next(answers))
    outcome = run("--method exact --trials", folder)
    assert outcome.exit_code == 130
    assert [row["Trials"] for row in rows_of(outcome.stdout)] == ["2"]
    assert "Interrupted" in outcome.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--family mnie", "did you mean 'mine'"),
        ("--count 0", "1 or more"),
        ("--time-limit -1", "0 or more"),
        ("--budget -1", "--budget"),
    ],
)
def test_bad_options_are_refused(folder, options, message):
    outcome = run(f"{options} --trials", folder)
    assert outcome.exit_code != 0
    assert message in outcome.stderr
    assert not outcome.stdout


def test_an_empty_folder_and_a_broken_trial_are_named(tmp_path):
    assert "no .json instance" in run("--trials", tmp_path).stderr
    (tmp_path / "broken.JSON").write_text("{")
    assert "broken.JSON: not valid JSON" in run("--trials", tmp_path).stderr


def test_markdown_lines_up_and_holds_no_markup():
    rows = [("a|b\n", 0.5), ("<b>_c_d", None), ("管理", 12)]
    assert markdown_table(["Name", "Rate"], rows).splitlines() == [
        r"| Name       | Rate |",
        r"| ---------- | ---: |",
        r"| a\|b\\n    |  0.5 |",
        r"| \<b\>\_c_d |    - |",
        r"| 管理       |   12 |",
    ]


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        *((text, f"'{text}") for text in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\uff1d1")),
        ("a;=1", "a;'=1"),
        ("\t=1", r"\t=1"),
        ("a\n=1", r"a\n=1"),
        ('bob@corp, "x"', 'bob@corp, "x"'),
        (-0.25, "-0.25"),
        (None, ""),
    ],
)
def test_csv_text_cannot_become_a_formula(cell, written):
    text = csv_table([cell, "b"], [(cell, 1)])
    assert list(csv.reader(io.StringIO(text))) == [[written, "b"], [written, "1"]]
