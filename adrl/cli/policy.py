"""The `adrl policy` command, which prints a built-in directory policy."""

import click

from adrl.directory.policy.built_in import built_in_text


@click.command("policy")
@click.argument("name", type=click.Choice(["default", "paper"], False), default="default")
def command(name: str) -> None:
    """Print a built-in policy, to edit and pass to --policy.

    A policy sets the failure rates, what can be revoked, the entries and the targets.
    """
    click.echo(built_in_text(name), nl=False)
