"""`adrl inspect`: describe the input without solving it."""

from pathlib import Path
from typing import Any

import click

from adrl.cli.options import amending_options, json_option, read_scenario, source_options
from adrl.directory.build.roles import NoRoleError
from adrl.directory.model.collected import Directory
from adrl.errors import InputError
from adrl.formats.files import to_json
from adrl.plans.render.inspection import (
    contents,
    describe_contents,
    describe_inspection,
    inspection,
)
from adrl.plans.render.terminal import as_text
from adrl.plans.render.what_if import what_if_lines
from adrl.text import printable


@click.command("inspect")
@source_options
@amending_options
@json_option
def command(as_json: bool, **source: Any) -> None:
    """Show what was read, and the best attack.

    FILE is anything that `adrl solve` reads.
    """
    try:
        scenario = read_scenario(**source)
    except NoRoleError as error:
        if source["assume_add"] or source["assume_remove"]:
            raise
        _show_contents(source["sources"], str(error), as_json)
        return
    if as_json:
        text = to_json(inspection(scenario))
    else:
        text = as_text(what_if_lines(scenario)) + describe_inspection(scenario)
    click.echo(text, nl=False)


def _show_contents(sources: tuple[str, ...], missing: str, as_json: bool) -> None:
    """Show what the files hold, although no instance can be built from them."""
    from adrl.directory.readers.detect import read_directory  # The readers are slow to import.

    directory = read_directory([Path(source) for source in sources])
    if not isinstance(directory, Directory):
        raise InputError(missing)
    facts = contents(directory, missing)
    for warning in facts["warnings"]:
        click.echo(f"Warning: {printable(warning)}", err=True)
    click.echo(to_json(facts) if as_json else describe_contents(facts), nl=False)
