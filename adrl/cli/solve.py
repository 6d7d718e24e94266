"""`adrl solve`."""

from typing import Any

import click

import adrl
from adrl.cli.options import INTERRUPTED, instance_options, json_option, load_instance
from adrl.formats.files import to_json
from adrl.reports.defense import describe
from adrl.solvers import DEFAULT_REGIONS, METHODS
from adrl.solvers.search import DEFAULT_MEMORY_GIB


@click.command("solve")
@instance_options
@click.option("--budget", type=int, help="How many edges may go.  [default: the graph's, or 5]")
@click.option(
    "--method",
    type=click.Choice(list(METHODS), case_sensitive=False),
    default="exact",
    show_default=True,
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Then give the best so far.")
@click.option(
    "--memory-limit",
    default=DEFAULT_MEMORY_GIB,
    metavar="GIB",
    show_default=True,
    help="For tdcycle.",
)
@click.option("--regions", default=DEFAULT_REGIONS, show_default=True, help="For mip-f and mip-lb.")
@json_option
def command(
    method: str,
    time_limit: float | None,
    memory_limit: float,
    regions: int,
    as_json: bool,
    **source: Any,
) -> None:
    """Choose which edges to block.

    FILE is a node-link JSON instance, or a preset such as r2000.
    """
    instance = load_instance(**source)
    defense = adrl.solve(instance, method, time_limit, memory_limit=memory_limit, regions=regions)
    click.echo(to_json(defense.to_dict()) if as_json else describe(instance, defense), nl=False)
    if defense.stopped == "interrupt":
        raise SystemExit(INTERRUPTED)
