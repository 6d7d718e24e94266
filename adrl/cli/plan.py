"""`adrl plan`: the revocations that lower exposure most, in the order to make them."""

from pathlib import Path
from typing import Any

import click

import adrl
from adrl.cli.options import json_option, report_option, show_plan, source_options
from adrl.plans.making import DEFAULT_SECONDS, FIRST_BUDGET
from adrl.plans.render.files import check_report


@click.command("plan")
@source_options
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
    help="Compare with an earlier plan: what was done, what is still open and what is new.",
)
@json_option
@report_option
def command(
    sources: tuple[str, ...], as_json: bool, reports: tuple[Path, ...], **options: Any
) -> None:
    """Plan what to revoke, step by step. Start here.

    The plan minimises exposure: the attacker's chance of success from an account, averaged over
    all accounts. FILE is anything that `adrl solve` reads.
    """
    for path in reports:
        check_report(path, [*sources, options["policy"], options["since"]])
    show_plan(adrl.plan(sources, progress=True, **options), as_json, reports)
