"""What several commands have in common."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

import adrl

_Command = TypeVar("_Command", bound=Callable[..., Any])

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells report it."""

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def instance_options(command: _Command) -> _Command:
    """The arguments that `load_instance` takes, but for the budget."""
    for role, plural in (("target", "targets"), ("entry", "entries")):
        hint = f"Replaces the graph's {plural}. Repeat it for several."
        command = click.option(f"--{role}", plural, multiple=True, metavar="ID", help=hint)(command)
    return click.argument("sources", nargs=-1, required=True, metavar="FILE...")(command)


def load_instance(
    sources: tuple[str, ...],
    entries: tuple[str, ...],
    targets: tuple[str, ...],
    budget: int | None = None,
) -> adrl.Instance:
    return adrl.load(sources, budget, entries=entries or None, targets=targets or None)
