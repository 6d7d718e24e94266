"""`adrl curve`: show the lowest success rate that each budget can reach."""

from pathlib import Path
from typing import Any

import click

import adrl
from adrl.cli.options import (
    amending_options,
    json_option,
    read_scenario,
    source_options,
)
from adrl.directory.build.scenario import Scenario
from adrl.formats.files import to_json
from adrl.game.defense import Defense
from adrl.plans.render.coverage import caveat, coverage_lines, coverage_to_dict
from adrl.plans.render.data import as_data
from adrl.plans.render.terminal import as_text
from adrl.plans.render.what_if import what_if_lines
from adrl.plans.what_if import what_if
from adrl.reports.curve import curve_figure, curve_to_dict, describe_curve
from adrl.reports.plots import plot_format, save_figure
from adrl.solvers.interrupts import interrupt_held
from adrl.startup import INTERRUPTED
from adrl.text import printable


@click.command("curve")
@source_options
@amending_options
@click.option(
    "--max-budget",
    type=int,
    help="The largest budget to solve.  [default: go on until a larger budget cannot help]",
)
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop after this long, and give the points found so far.",
)
@json_option
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the curve, as .png, .svg or .pdf.",
)
def command(
    max_budget: int | None,
    time_limit: float | None,
    as_json: bool,
    plot: Path | None,
    **source: Any,
) -> None:
    """Show the optimum at each budget.

    FILE is anything that `adrl solve` reads.
    """
    if plot is not None:
        plot_format(plot)  # Refuses an unknown suffix before the long search.
    scenario = read_scenario(**source)
    curve = adrl.budget_curve(scenario.instance, max_budget, time_limit)
    with interrupt_held() as pressed:
        _show(curve, scenario, max_budget, as_json, plot)
    if curve[-1].stopped == "interrupt" or pressed.is_set():
        raise SystemExit(INTERRUPTED)


def _show(
    curve: list[Defense],
    scenario: Scenario,
    max_budget: int | None,
    as_json: bool,
    plot: Path | None,
) -> None:
    coverage, warning = scenario.coverage, caveat(scenario.coverage)
    assumed = what_if_lines(scenario)
    if as_json:
        remarks = {"coverage": coverage_to_dict(coverage), "what_if": as_data(what_if(scenario))}
        text = to_json({**curve_to_dict(curve), **remarks})
    else:
        lines = [warning] if warning else []
        text = as_text(assumed) + describe_curve(curve, max_budget)
        text += as_text(lines + coverage_lines(coverage))
    click.echo(text, nl=False)
    if plot is not None:
        figure = curve_figure(curve)
        if footnote := printable(" ".join([*assumed, warning or ""]).strip()):
            # Matplotlib reads what stands between two dollar signs as a formula.
            figure.supxlabel(footnote.replace("$", r"\$"), fontsize="x-small", wrap=True)
        save_figure(figure, plot)
        click.echo(f"Wrote {plot}.", err=True)
