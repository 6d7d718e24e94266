"""`adrl solve`: find a defence, and print it as a revocation plan."""

from pathlib import Path
from typing import Any

import click

import adrl
from adrl.cli.options import json_option, read_scenario, report_option, show_plan, source_options
from adrl.plans.making import EXTRA_SECONDS, make_plan
from adrl.plans.render.files import check_report
from adrl.solvers import DEFAULT_REGIONS, LEARNED, METHODS, deadline_after, without_needless_edges
from adrl.solvers.search import DEFAULT_MEMORY_GIB


@click.command("solve")
@source_options
@click.option(
    "--budget", type=int, help="The most revocations to make.  [default: the graph's, or 5]"
)
@click.option(
    "--method",
    type=click.Choice([*METHODS, LEARNED], case_sensitive=False),
    default="exact",
    show_default=True,
    help="The solver to use. learned plays the policy that ships with adrl, and proves nothing.",
)
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop after this long, and give the best defence found so far.",
)
@click.option(
    "--memory-limit",
    default=DEFAULT_MEMORY_GIB,
    metavar="GIB",
    show_default=True,
    help="The most memory for the tables of tdcycle and exact.",
)
@click.option(
    "--regions",
    default=DEFAULT_REGIONS,
    show_default=True,
    help="How many linear pieces mip-f and mip-lb use in their approximation.",
)
@json_option
@report_option
def command(
    method: str,
    time_limit: float | None,
    memory_limit: float,
    regions: int,
    as_json: bool,
    reports: tuple[Path, ...],
    **source: Any,
) -> None:
    """Find the revocations that make the single best attack least likely.

    FILE is a BloodHound collection (a zip, a folder or JSON files), a graph export, an edge list,
    a node-link JSON instance, or a preset such as r2000.
    """
    for path in reports:
        check_report(path, [*source["sources"], source["policy"]])
    scenario = read_scenario(**source)
    instance = scenario.instance
    if method == LEARNED:
        from adrl_agents.defending.search import defend_until

        found = defend_until(deadline_after(time_limit), instance)
        defense = without_needless_edges(instance, found)
    else:
        defense = adrl.solve(
            instance, method, time_limit, memory_limit=memory_limit, regions=regions, progress=True
        )
    seconds = 0 if defense.stopped == "interrupt" else EXTRA_SECONDS
    show_plan(make_plan(scenario, defense, seconds), as_json, reports)
