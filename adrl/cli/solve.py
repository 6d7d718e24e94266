"""`adrl solve`: find a defence, and print it as a revocation plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import adrl
from adrl.cli.options import (
    amending_options,
    files_read,
    json_option,
    read_scenario,
    report_option,
    show_plan,
    source_options,
)
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.plans.making import make_plan
from adrl.plans.render.files import check_report
from adrl.solvers import (
    ANYTIME,
    DEFAULT_REGIONS,
    LEARNED,
    METHODS,
    deadline_after,
    without_needless_edges,
)
from adrl.solvers.search import DEFAULT_MEMORY_GIB

_EXACT_SHARE = 0.1  # With no --method, exact works alone for this share of the time limit.


@click.command("solve")
@source_options
@amending_options
@click.option(
    "--budget", type=int, help="The most revocations to make.  [default: the graph's, or 5]"
)
@click.option(
    "--method",
    type=click.Choice([*METHODS, LEARNED, ANYTIME], case_sensitive=False),
    help="The solver to use. learned plays the policy that ships with adrl, and proves nothing. "
    "anytime runs that policy and exact together.  "
    "[default: exact, which goes on as anytime if it is slow and there is a --time-limit]",
)
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop after this long, and give the best defence found so far.",
)
@click.option(
    "--memory-limit",
    default=DEFAULT_MEMORY_GIB,
    metavar="GIB",
    show_default=True,
    help="The most memory for the tables of tdcycle and exact.",
)
@click.option(
    "--regions",
    default=DEFAULT_REGIONS,
    show_default=True,
    help="How many linear pieces mip-f and mip-lb use in their approximation.",
)
@json_option
@report_option
def command(
    method: str | None,
    time_limit: float | None,
    memory_limit: float,
    regions: int,
    as_json: bool,
    reports: tuple[Path, ...],
    **source: Any,
) -> None:
    """Make the single best attack as unlikely as possible.

    FILE is a BloodHound collection (a zip, a folder or JSON files), a graph export, an edge list,
    a node-link JSON instance, or a preset such as r2000.
    """
    for path in reports:
        check_report(path, files_read(source["sources"], source))
    scenario = read_scenario(**source)
    instance, deadline = scenario.instance, deadline_after(time_limit)
    if method == LEARNED:
        from adrl_agents.defending.search import defend_until

        defense = without_needless_edges(instance, defend_until(deadline, instance), deadline)
    elif method == ANYTIME:
        from adrl_agents import best_defense

        defense = best_defense(instance, time_limit, memory_limit=memory_limit, progress=True)
    elif method is None and time_limit is not None:
        defense = _exact_then_anytime(instance, time_limit, memory_limit)
    else:
        defense = adrl.solve(
            instance,
            method or "exact",
            time_limit,
            memory_limit=memory_limit,
            regions=regions,
            progress=True,
        )
    show_plan(make_plan(scenario, defense, deadline=deadline), as_json, reports)


def _exact_then_anytime(instance: Instance, time_limit: float, memory_limit: float) -> Defense:
    """The result of `anytime`, under the name `exact` where the policy made no difference."""
    from adrl_agents.anytime.method import HEAD_START, search_together

    head_start = max(HEAD_START, _EXACT_SHARE * time_limit)
    defense = search_together(
        instance, time_limit, memory_limit=memory_limit, progress=True, head_start=head_start
    )
    if defense.found_by == "exact" and (defense.optimal or time_limit <= head_start):
        return replace(defense, method="exact", found_by=None)
    return defense
