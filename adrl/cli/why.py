"""`adrl why`: show how one account reaches a target, and what would stop it."""

from typing import Any

import click

from adrl.cli.options import amending_options, json_option, read_scenario, source_options
from adrl.formats.files import to_json
from adrl.plans.render.why import describe_why, why_to_dict
from adrl.plans.why import explain


@click.command("why")
@source_options
@amending_options
@json_option
def command(as_json: bool, **source: Any) -> None:
    """Show how one account reaches a target.

    Name the account with --entry. Each step of its best attack comes with where it is set, and
    each change that stops the attack with what it leaves. FILE is anything that `adrl solve` reads.
    """
    if len(source["entries"] or ()) != 1:
        raise click.UsageError("Name one account, with --entry NAME.")
    scenario = read_scenario(**source)
    why = explain(scenario)
    text = to_json(why_to_dict(why, scenario)) if as_json else describe_why(why, scenario)
    click.echo(text, nl=False)


for _option in command.params:
    if isinstance(_option, click.Option) and _option.name == "entries":
        _option.help = "The account to explain, by name, SID or vertex id.  [required]"
