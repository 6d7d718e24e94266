"""`adrl policy`."""

from importlib import resources

import click


@click.command("policy")
@click.argument("name", type=click.Choice(["default", "paper"], False), default="default")
def command(name: str) -> None:
    """Print a built-in policy, to edit and pass to --policy.

    A policy sets the failure rates, what can be revoked, the entries and the targets.
    """
    path = resources.files("adrl.directory").joinpath(f"{name}.yaml")
    click.echo(path.read_text(encoding="utf-8"), nl=False)
