"""`adrl inspect`: describe the input without solving it."""

from typing import Any

import click

from adrl.cli.options import json_option, read_scenario, source_options
from adrl.formats.files import to_json
from adrl.plans.inspection import describe_inspection, inspection


@click.command("inspect")
@source_options
@json_option
def command(as_json: bool, **source: Any) -> None:
    """Show what was read, and the best attack.

    FILE is anything that `adrl solve` reads.
    """
    scenario = read_scenario(**source)
    text = to_json(inspection(scenario)) if as_json else describe_inspection(scenario)
    click.echo(text, nl=False)
