"""`adrl bench`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from adrl.cli.options import INTERRUPTED
from adrl.text import printable

if TYPE_CHECKING:
    from adrl_agents.bench.jobs import JobResult, Store

_MOST_SEEDS = 1000


class _Defaults(NamedTuple):
    suite_version: int
    steps: int
    agents: tuple[str, ...]


_DEFAULTS = {
    "single": _Defaults(1, 100_000, ("random", "greedy", "cut")),
    "unseen": _Defaults(2, 1_000_000, ("random", "one-rule")),
}


@click.command("bench")
@click.argument("agents", nargs=-1, metavar="[AGENT]...")
@click.option(
    "--tier",
    "tiers",
    multiple=True,
    metavar="TIER",
    help="In suite 1: easy, medium or hard. In suite 2: ladders, covers or grids. For unseen "
    "graphs: trained-size, four-times or new-family. Repeat it for several.  [default: all]",
)
@click.option(
    "--track",
    type=click.Choice(list(_DEFAULTS), case_sensitive=False),
    default="single",
    show_default=True,
    help="single trains on each graph by itself. unseen trains once, and is scored on new graphs.",
)
@click.option("--seeds", type=click.IntRange(1, _MOST_SEEDS), default=3, show_default=True)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    help="Env steps that one training may take.  [default: 100000, or 1000000 for unseen]",
)
@click.option("--suite-version", type=int, help="1 or 2.  [default: 1, or 2 for unseen]")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="How many local processes run jobs.  [default: one for each core]",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run the jobs on this dask cluster, not locally."
)
@click.option(
    "--plot-format",
    type=click.Choice(["png", "pdf", "svg"], case_sensitive=False),
    default="png",
    show_default=True,
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="bench",
    show_default=True,
    help="The folder for the results, the leaderboard and its plots. Use it again to resume.",
)
def command(
    agents: tuple[str, ...],
    tiers: tuple[str, ...],
    seeds: int,
    track: str,
    steps: int | None,
    suite_version: int | None,
    workers: int | None,
    scheduler: str | None,
    plot_format: str,
    out: Path,
) -> None:
    """Rank agents on a suite whose optima are known.

    An AGENT is your own, given as module:name, or one of the baselines: random, hill-climber,
    annealing, greedy, cut, ppo, plain-ppo, sb3-ppo, sb3-maskable-ppo or sb3-dqn. The default is
    random, greedy and cut. The controls for ppo are threshold-random, threshold-one-rule,
    threshold-logits and threshold-hill-climber. For unseen graphs, the baselines are random,
    one-rule, ppo and sb3-ppo, and the default is the first two.

    A job is one agent on one problem with one seed.
    """
    from adrl_agents.bench.benchmark import run_benchmark
    from adrl_agents.bench.entrants import find_entrant
    from adrl_agents.bench.jobs import Store
    from adrl_agents.bench.leaderboard import Leaderboard
    from adrl_envs import suite

    if scheduler and workers:
        raise click.UsageError("--workers does not go with --scheduler, which has its own workers.")
    chosen_tiers = dict.fromkeys(tier.lower() for tier in tiers) or [None]  # None is every tier.
    defaults = _DEFAULTS[track]
    version = defaults.suite_version if suite_version is None else suite_version
    problems = [problem for tier in chosen_tiers for problem in suite(tier, version, track)]
    found = [find_entrant(name, track) for name in agents or defaults.agents]
    entrants = {entrant.name: entrant for entrant in found}
    store = Store(out)
    try:
        results = run_benchmark(
            list(entrants.values()),
            problems,
            store,
            seeds=seeds,
            steps=steps or defaults.steps,
            workers=workers or _cores(),
            scheduler=scheduler,
        )
    except KeyboardInterrupt:
        click.echo(f"Interrupted. Finished jobs are in {out}: run again to resume.", err=True)
        raise SystemExit(INTERRUPTED) from None
    leaderboard = Leaderboard(results, problems)
    click.echo(leaderboard.markdown(), nl=False)
    leaderboard.write(out, plot_format)
    click.echo(f"Wrote the leaderboard and its plots in {out}.", err=True)
    for name in entrants:
        _warn_of_trouble(name, [result for result in results if result.job.agent == name], store)
    if all(result.score is None for result in results):
        raise SystemExit(1)


def _warn_of_trouble(agent: str, results: "list[JobResult]", store: "Store") -> None:
    """Say how many of one agent's jobs failed, and how many went past their steps."""
    failed = [result for result in results if result.score is None]
    if failed:
        cause = f"{failed[0].cause} (more in {store.path(failed[0].job)})"
        click.echo(printable(f"{agent} failed {len(failed)} of {len(results)}: {cause}"), err=True)
    scores = [result.score for result in results if result.score is not None]
    overruns = sum(score.policy_success_rate is None for score in scores)
    if overruns:
        warning = (
            f"{agent} went past its steps in {overruns} jobs, so those have no final policy. "
            "Stop training before a rollout would exceed the steps."
        )
        click.echo(printable(warning), err=True)


def _cores() -> int:
    """How many cores this process may use. A container or a batch system may allow only some."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
