"""`adrl plan`: the revocations that lower exposure most, in the order to make them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from adrl.cli.options import INTERRUPTED, json_option, read_scenario, report_option, source_options
from adrl.formats.files import naming, to_json
from adrl.plans.files import check_report, write_report
from adrl.plans.rollout.data import rollout_to_dict
from adrl.plans.rollout.facts import make_rollout
from adrl.plans.rollout.progress import check_same_directory, read_earlier_plan
from adrl.plans.rollout.terminal import describe_rollout
from adrl.solvers import deadline_after
from adrl.text import printable

_FIRST_BUDGET = 10


@click.command("plan")
@source_options
@click.option(
    "--budget",
    type=int,
    help="How much to spend. A revocation usually costs 1.  [default: a graph's own; for a "
    f"directory {_FIRST_BUDGET}, doubled up to six times until it gains something]",
)
@click.option(
    "--time-limit",
    default=40.0,
    show_default=True,
    metavar="SECONDS",
    help="Stop searching after this long, and give the best plan found so far.",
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
    time_limit: float,
    remove_admins: bool,
    since: Path | None,
    as_json: bool,
    reports: tuple[Path, ...],
    **source: Any,
) -> None:
    """Plan what to revoke, step by step. Start here.

    The plan minimises exposure: the attacker's chance of success from an account, averaged over
    all accounts. FILE is anything that `adrl solve` reads.
    """
    from adrl.solvers.progress import bounds_shown

    inputs = [str(name) for name in (*source["sources"], source["policy"], since) if name]
    for path in reports:
        check_report(path, inputs)
    deadline_after(time_limit)  # Refuses a bad limit before the long read.
    earlier = None if since is None else read_earlier_plan(since)
    scenario = read_scenario(**source)
    if since is not None and earlier is not None:
        with naming(since):
            check_same_directory(earlier, scenario)
    grow_budget = source["budget"] is None and bool(scenario.objects)
    if grow_budget:
        scenario = replace(scenario, instance=replace(scenario.instance, budget=_FIRST_BUDGET))
    with bounds_shown("exposure") as watcher:
        rollout = make_rollout(
            scenario,
            deadline_after(time_limit),
            remove_admins=remove_admins,
            grow_budget=grow_budget,
            earlier=earlier,
            watcher=watcher,
        )
    click.echo(
        to_json(rollout_to_dict(rollout)) if as_json else describe_rollout(rollout), nl=False
    )
    for path in reports:
        write_report(rollout, path)
        click.echo(f"Wrote {printable(path)}.", err=True)
    if rollout.plan.defense.stopped == "interrupt":
        raise SystemExit(INTERRUPTED)
