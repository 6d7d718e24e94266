"""The leaderboard's tables and plots, from made-up results."""

import csv
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from adrl.reports.tabulating import latex_table
from adrl_agents.bench.jobs import Job, JobResult
from adrl_agents.bench.leaderboard import Leaderboard, figures
from adrl_agents.bench.leaderboard.standings import ranked_tiers
from adrl_envs import suite
from tests.helpers.scores import score_with

ODD_NAMES = ["_my_agent:train", r"=$x^2$ & 5% #1 \input{a}~", "[b]<i>--|é雪"]


def problems_on(track, **changes):
    scale = {"undefended_success_rate": 1.0, "optimal_success_rate": 0.5}
    return [replace(each, **scale, **changes) for each in suite(None, 2, track)[:4]]


def results_of(agent, problems, regrets, packaged=False, **changes):
    results = []
    for problem, row in zip(problems, regrets, strict=True):
        for seed, regret in enumerate(row):
            names = {"agent": agent, "problem": problem.name, "revision": "", "fingerprint": ""}
            job = Job(**names, suite_version=2, steps=100, seed=seed)
            fields = {"timeline": ((0.1, 0.9), (2.0, 0.5 + regret / 2))} | changes
            score = score_with(regret, proven=problem.proven, **fields)
            results.append(JobResult(job=job, score=score, packaged=packaged))
    return results


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def tables_of(markdown):
    """Each table, as a dict from the first cell of a row to that row."""
    tables = []
    for block in markdown.split("\n\n"):
        if block.startswith("|"):
            header, _, *rows = (
                [cell.strip() for cell in line.strip("|").split("|")] for line in block.splitlines()
            )
            tables.append({row[0]: dict(zip(header, row, strict=True)) for row in rows})
    return tables


@pytest.fixture(scope="module")
def open_folder(tmp_path_factory):
    folder, problems = tmp_path_factory.mktemp("open"), problems_on("unseen", lower_bound=0.3)
    exact = [[-0.1] * 3, [0] * 3, [0] * 3, [0.1] * 3]
    results = [
        *results_of("mine", problems, [[0.1] * 3, [0.2] * 3, [0.3] * 3, [0.5] * 3]),
        *results_of("exact", problems, exact, used_solver=True, blocked=(4, 7)),
        *results_of("shipped", problems, [[0.6, 0.65, 0.7]] * 4, packaged=True, pretrained=True),
    ]
    Leaderboard(results, problems).write(folder, "pdf")
    return folder


def test_marks_and_records_are_shown(open_folder):
    ranking, _, records = tables_of((open_folder / "leaderboard.md").read_text())
    titles = ("Solver", "Trained beforehand", "Packaged", "Records")
    assert [(agent, *(row[title] for title in titles)) for agent, row in ranking.items()] == [
        ("exact", "yes", "no", "no", "1"),
        ("mine", "no", "no", "no", "0"),
        ("shipped", "no", "yes", "yes", "0"),
    ]
    assert [(row["Agent"], row["Success rate"]) for row in records.values()] == [("exact", "0.45")]
    record = next(row for row in rows_of(open_folder / "runs.csv") if row["is_record"] == "True")
    assert (record["blocked"], float(record["regret"])) == ("4 7", pytest.approx(-0.1))
    columns = ("used_solver", "pretrained", "packaged", "records")
    assert [
        [row[name] for name in columns] for row in rows_of(open_folder / "leaderboard.csv")
    ] == [
        ["True", "False", "False", "1"],
        ["False", "False", "False", "0"],
        ["False", "True", "True", "0"],
    ]
    assert r"shipped & 0.650 (0.600 to 0.700) & 0.650 & 0\% & 0 & 1.0 & T P \\" in (
        (open_folder / "leaderboard.tex").read_text()
    )


def test_the_first_agent_is_compared_with_each_other(open_folder):
    expected = stats.ttest_rel([0.1, 0.2, 0.3, 0.5], [-0.1, 0, 0, 0.1])
    low, high = expected.confidence_interval()
    shown = tables_of((open_folder / "leaderboard.md").read_text())[1]
    assert [row["mine minus"] for row in shown.values()] == ["exact", "shipped"]
    assert shown["exact"]["Difference"] == f"0.275 ({low:.3f} to {high:.3f})"
    pairs = {
        (row["agent"], row["against"]): row for row in rows_of(open_folder / "comparisons.csv")
    }
    assert len(pairs) == 6
    assert float(pairs["exact", "mine"]["p_value"]) == pytest.approx(expected.pvalue)
    assert float(pairs["exact", "mine"]["difference_high"]) == pytest.approx(-low)


def test_a_pdf_has_no_font_that_publishers_refuse(open_folder):
    plots = [path.read_bytes() for path in open_folder.glob("*.pdf")]
    assert len(plots) == 2
    assert all(plot.startswith(b"%PDF") and b"/Type3" not in plot for plot in plots)


def test_order_does_not_matter_and_a_failed_job_counts_as_no_defence():
    problems = problems_on("single")
    results = results_of("mine", problems, [[0, 0.1], [0.2, 0.3], [0.4, 0.5], [0.6, 0.7]])
    results[0] = replace(results[0], score=None, error="Lost.")
    (standing,) = ranked_tiers(results[::-1], problems)[0].standings
    regrets = [score.regret for score in standing.scores]
    assert regrets == pytest.approx([1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    assert standing.failed == 1


@pytest.mark.parametrize(("track", "last_gain"), [("single", 10), ("unseen", 2.0)])
def test_a_curve_falls_to_the_figure_in_the_table_within_a_band(track, last_gain):
    problems = problems_on(track)
    (tier,) = ranked_tiers(results_of("mine", problems, [[0.1, 0.2, 0.4]] * 4), problems)
    (axes,) = figures.curves_figure(tier).axes
    moments, regrets = axes.lines[0].get_data()
    value, low, high = tier.standings[0].summary.regret
    assert regrets[0] == 1
    assert list(np.isclose(regrets, value)) == list(moments >= last_gain)
    corners = axes.collections[0].get_paths()[0].vertices
    band = corners[corners[:, 0] == moments[-1], 1]
    assert (band.min(), band.max()) == pytest.approx((low, high), abs=0.02)


def test_a_record_is_within_the_plots_and_no_time_is_made_up():
    problems = problems_on("unseen", lower_bound=0.3)
    results = results_of("new", problems, [[-0.3]] * 4, packaged=True)
    results += results_of("old", problems, [[0.2]] * 4, timeline=None)
    (tier,) = ranked_tiers(results, problems)
    curves = figures.curves_figure(tier)
    assert [text.get_text() for text in curves.legends[0].texts] == ["new (packaged)"]
    assert {"0.1", "1"} <= {label.get_text() for label in curves.axes[0].get_xticklabels()}
    assert "left out" in curves.get_supxlabel()
    assert curves.axes[0].get_ylim()[0] < -0.3
    assert figures.regret_figure(tier).axes[0].get_xlim()[0] < -0.3


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_stay_text(tmp_path):
    problems = problems_on("single")
    results = [each for name in ODD_NAMES for each in results_of(name, problems, [[0.1]] * 4)]
    Leaderboard(results, problems).write(tmp_path, "svg")
    for kind in ("regret", "curves"):
        assert set(ODD_NAMES) <= set(
            ElementTree.parse(tmp_path / f"{kind}-ladders.svg").getroot().itertext()
        )
    for name in ("leaderboard.csv", "runs.csv", "comparisons.csv"):
        agents = {row["agent"] for row in rows_of(tmp_path / name)}
        assert agents == {ODD_NAMES[0], f"'{ODD_NAMES[1]}", ODD_NAMES[2]}
    latex = (tmp_path / "leaderboard.tex").read_text("utf-8")
    assert r"\_my\_agent:train minus &" in latex
    assert r"=\$x\textasciicircum{}2\$ \& 5\% \#1 \textbackslash{}input\{a\}" in latex
    assert r"{[}b{]}\textless{}i\textgreater{}-{}-\textbar{}é\textbackslash{}u96ea &" in latex


def test_latex_sets_every_character(open_folder, tmp_path):
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "booktabs.sty"]).returncode:
        pytest.skip("LaTeX with booktabs is not installed.")
    cells = [*map(chr, range(0x180)), *ODD_NAMES]
    tables = [latex_table([cell, "b"], [[cell, -1], [cell, None]], cell) for cell in cells]
    body = "\\clearpage\n".join([(open_folder / "leaderboard.tex").read_text(), *tables])
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-no-shell-escape", "paper.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert ran.returncode == 0, ran.stdout[-500:]
    assert b"Overfull" not in ran.stdout
