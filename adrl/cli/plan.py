"""`adrl plan`: the revocations that lower exposure most, in the order to make them."""

from pathlib import Path
from typing import Any

import click

import adrl
from adrl.cli.options import (
    amending_options,
    files_read,
    json_option,
    report_option,
    show_plan,
    source_options,
)
from adrl.errors import suggestion
from adrl.plans.comparison.gate import CONDITIONS, failures
from adrl.plans.making import DEFAULT_SECONDS, FIRST_BUDGET
from adrl.plans.render.files import check_report
from adrl.text import printable

GATE_FAILED = 3
"""The exit status when a condition of --fail-if holds."""


def _only_one(_context: object, _option: object, paths: tuple[Path, ...]) -> Path | None:
    if len(paths) > 1:
        raise click.BadParameter("a plan is compared with one earlier plan. Give it only once.")
    return paths[0] if paths else None


def _conditions(_context: object, _option: object, lists: tuple[str, ...]) -> list[str]:
    words = [word.strip().lower() for text in lists for word in text.split(",")]
    for word in words:
        if word not in CONDITIONS:
            raise click.BadParameter(f"{word!r} is not a condition; {suggestion(word, CONDITIONS)}")
    return words


@click.command("plan")
@source_options
@amending_options
@click.option(
    "--budget",
    type=int,
    help="How much to spend. A revocation usually costs 1.  [default: a graph's own; for a "
    f"directory {FIRST_BUDGET}, doubled up to six times until it gains something]",
)
@click.option(
    "--time-limit",
    default=DEFAULT_SECONDS,
    show_default=True,
    metavar="SECONDS",
    help="Stop this long after the files are read, and give the best plan found so far.",
)
@click.option(
    "--remove-admins",
    is_flag=True,
    help="Let the plan take users out of Domain Admins and groups like it.",
)
@click.option(
    "--since",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OLD.json",
    multiple=True,
    callback=_only_one,
    help="Compare with an earlier plan: what was done, what is still open and what is new.",
)
@click.option(
    "--fail-if",
    metavar="CONDITIONS",
    multiple=True,
    callback=_conditions,
    help=f"With --since: write the reports, and then exit with status {GATE_FAILED} if any of "
    f"these holds or cannot be judged. Give any of {', '.join(CONDITIONS)}, joined by commas.",
)
@json_option
@report_option
def command(
    sources: tuple[str, ...],
    as_json: bool,
    reports: tuple[Path, ...],
    fail_if: list[str],
    **options: Any,
) -> None:
    """Plan what to revoke, step by step. Start here.

    The plan minimises exposure: the attacker's chance of success from an account, averaged over
    all accounts. FILE is anything that `adrl solve` reads.
    """
    if fail_if and options["since"] is None:
        raise click.UsageError("--fail-if judges a comparison. Give the earlier plan with --since.")
    if fail_if and options["assume_remove"]:
        raise click.UsageError(
            "--assume-remove could hide what --fail-if looks for. Leave out one of the two."
        )
    for path in reports:
        check_report(path, files_read(sources, options))
    plan = adrl.plan(sources, progress=True, **options)
    show_plan(plan, as_json, reports)
    if plan.since is not None and (failed := failures(plan.since, fail_if)):
        for sentence in failed:
            click.echo(printable(sentence), err=True)
        raise SystemExit(GATE_FAILED)
