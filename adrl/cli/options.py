"""The options that several commands share, and the loading of the scenario that they describe."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from adrl.cli.words import SESSIONS_FLAG
from adrl.directory.build.scenario import Scenario
from adrl.loading import load_scenario, warn_about
from adrl.plans.facts import Plan
from adrl.plans.render.files import FORMS
from adrl.solvers.interrupts import interrupt_held
from adrl.startup import INTERRUPTED
from adrl.text import printable

_Command = TypeVar("_Command", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
report_option = click.option(
    "--report",
    "reports",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write the plan as .html, .csv, .json or .txt. Repeat for several.",
)

_SOURCE_OPTIONS = (
    click.argument("sources", nargs=-1, required=True, metavar="FILE..."),
    click.option(
        "--entry",
        "entries",
        multiple=True,
        metavar="NAME",
        callback=lambda _context, _option, names: names or None,
        help="An entry, by name, SID or vertex id. Replaces the default entries. "
        "Repeat for several.",
    ),
    click.option(
        "--target",
        "targets",
        multiple=True,
        metavar="NAME",
        callback=lambda _context, _option, names: names or None,
        help="A target, by name, SID or vertex id. Replaces the default targets. "
        "Repeat for several.",
    ),
    click.option(
        "--keep",
        multiple=True,
        metavar="HOLDER,RIGHT,PLACE",
        help="Rule out a revocation. Repeat for several.",
    ),
    click.option(
        "--policy",
        metavar="FILE",
        help="Your edited copy of what `adrl policy` prints, or 'paper' for the paper's rules.",
    ),
    click.option(
        "--trial",
        default=0,
        show_default=True,
        help="The seed for the paper's random choice of entries and revocable edges.",
    ),
)
_AMENDING_OPTIONS = (
    click.option(
        "--assume-add",
        multiple=True,
        metavar="HOLDER,RIGHT,PLACE",
        help="Work as if this right were granted, and show what that changes. Repeat for several.",
    ),
    click.option(
        "--assume-remove",
        multiple=True,
        metavar="HOLDER,RIGHT,PLACE",
        help="Work as if this right were revoked where it is set. Repeat for several.",
    ),
    click.option(
        SESSIONS_FLAG,
        multiple=True,
        metavar="FILE...",
        help="Add the sessions, and nothing else, of these earlier collections. It takes every "
        "word up to the next option, so give the newest collection before it.",
    ),
)


def amending_options(command: _Command) -> _Command:
    """Give a command the options that change a directory before its attacks are derived."""
    for option in reversed(_AMENDING_OPTIONS):
        command = option(command)
    return command


def files_read(sources: tuple[str, ...], options: dict[str, Any]) -> list[Any]:
    """The paths that a command reads, and that no report may replace."""
    return [*sources, *options["sessions_from"], options["policy"], options.get("since")]


def source_options(command: _Command) -> _Command:
    """Give a command the files to read, and the options that make a game of them."""
    for option in reversed(_SOURCE_OPTIONS):
        command = option(command)
    return command


def given_flag(names: Iterable[str]) -> str | None:
    """The flag of the first of these parameters that the user gave, if any."""
    context = click.get_current_context()
    flags = {option.name: option.opts[0] for option in context.command.params}
    for name in names:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            return flags[name]
    return None


def read_scenario(sources: tuple[str, ...], **options: Any) -> Scenario:
    """Load the scenario that a command's options describe. Progress and warnings go to stderr."""
    scenario = load_scenario(sources, progress=sys.stderr.isatty(), **options)
    warn_about(scenario, printed=True)
    return scenario


def show_plan(plan: Plan, as_json: bool, reports: tuple[Path, ...]) -> None:
    """Print a plan and write its reports, even after Ctrl-C. Then exit as shells expect."""
    with interrupt_held() as pressed:
        click.echo(FORMS[".json" if as_json else ".txt"](plan), nl=False)
        for path in reports:
            plan.write(path)
            click.echo(f"Wrote {printable(path)}.", err=True)
    if plan.interrupted or pressed.is_set():
        raise SystemExit(INTERRUPTED)
