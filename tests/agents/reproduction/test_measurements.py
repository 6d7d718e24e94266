import csv

import pytest
from click.testing import CliRunner

from adrl.cli import main
from adrl_agents.reproduction.measurements import LearningMeasurement, learning_figure


def test_the_learning_tables_show_the_ablations_random_search_and_cut(tmp_path):
    pytest.importorskip("tianshou")
    arguments = "reproduce --learning --family star-40 --family ads10 --count 1 --seeds 2"
    result = CliRunner().invoke(main, [*arguments.split(), "--steps=5000", f"--out={tmp_path}"])
    assert result.exit_code == 0, result.output
    rows = list(csv.DictReader((tmp_path / "learning.csv").read_text().splitlines()))
    assert len(rows) == 2 * (4 + 2)
    for row in rows:
        rates = [float(row[name]) for name in ("optimum", "episode_optimum", "success_rate")]
        assert rates == pytest.approx(sorted(rates))
    ours = [
        float(row["success_rate"])
        for row in rows
        if (row["family"], row["agent"]) == ("star-40", "PPO")
    ]
    line = next(line for line in result.stdout.splitlines() if "0.298, then 0.117" in line)
    assert f"{sum(ours) / 2:.3f}" in line
    assert result.stdout.count("| random search") == result.stdout.count("| cut") == 2
    assert (tmp_path / "learning-ads10.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("arguments", ["--seeds 2", "--learning --budget 5"])
def test_an_option_of_the_other_tables_is_refused(arguments):
    result = CliRunner().invoke(main, ["reproduce", *arguments.split()])
    assert result.exit_code == 2
    assert "--learning" in result.stderr


def test_the_step_axis_is_labelled_in_plain_numbers():
    measurement = LearningMeasurement(
        family="star-40",
        trial="0",
        budget=1,
        agent="PPO",
        seed=0,
        steps=100_000,
        success_rate=0.5,
        policy_success_rate=0.5,
        steps_to_optimum=2000,
        optimum=0.5,
        episode_optimum=0.5,
        greedy=0.5,
        cut=0.5,
        seconds=0.5,
        improvements=((0, 1.0), (2000, 0.5)),
    )
    figure = learning_figure([measurement])
    figure.draw_without_rendering()
    labels = {label.get_text() for label in figure.axes[0].get_xticklabels(which="both")}
    assert {"1,000", "100,000"} <= labels
    assert not any("$" in label for label in labels)
