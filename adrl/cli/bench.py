"""`adrl bench`."""

import os
from pathlib import Path

import click

from adrl.cli.options import INTERRUPTED
from adrl.text import printable

_MOST_SEEDS = 1000


@click.command("bench")
@click.argument("agents", nargs=-1, metavar="[AGENT]...")
@click.option(
    "--tier",
    "tiers",
    multiple=True,
    metavar="TIER",
    help="easy, medium or hard. Repeat it for several.  [default: all]",
)
@click.option("--seeds", type=click.IntRange(1, _MOST_SEEDS), default=3, show_default=True)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    default=100_000,
    show_default=True,
    help="Env steps that an agent may train for in each run.",
)
@click.option("--suite-version", default=1, show_default=True)
@click.option(
    "--workers", type=click.IntRange(min=1), help="Local processes.  [default: one a core]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster instead.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="bench",
    show_default=True,
    help="Keeps finished runs, the leaderboard and its plots. Use it again to resume.",
)
def command(
    agents: tuple[str, ...],
    tiers: tuple[str, ...],
    seeds: int,
    steps: int,
    suite_version: int,
    workers: int | None,
    scheduler: str | None,
    out: Path,
) -> None:
    """Rank agents on a suite whose optima are known.

    An AGENT is your own, as module:name, or a baseline: random, greedy, cut (these three are the
    default), ppo, sb3-ppo, sb3-maskable-ppo or sb3-dqn.
    """
    from adrl_agents.bench.benchmark import run_benchmark
    from adrl_agents.bench.entrants import find_entrant
    from adrl_agents.bench.jobs import Store
    from adrl_agents.bench.leaderboard import Leaderboard
    from adrl_envs import suite

    if scheduler and workers:
        raise click.UsageError("--workers does not go with --scheduler, which has its own.")
    chosen = dict.fromkeys(tier.lower() for tier in tiers) or [None]
    problems = [problem for tier in chosen for problem in suite(tier, suite_version)]
    entrants = {e.name: e for e in map(find_entrant, agents or ("random", "greedy", "cut"))}
    store = Store(out)
    try:
        runs = run_benchmark(
            list(entrants.values()),
            problems,
            store,
            seeds=seeds,
            steps=steps,
            workers=workers or _cores(),
            scheduler=scheduler,
        )
    except KeyboardInterrupt:
        click.echo(f"Interrupted. Finished runs are in {out}: run again to resume.", err=True)
        raise SystemExit(INTERRUPTED) from None
    leaderboard = Leaderboard(runs, problems)
    click.echo(leaderboard.markdown(), nl=False)
    leaderboard.write(out)
    click.echo(f"Wrote the leaderboard and its plots in {out}.", err=True)
    for name in entrants:
        own = [run for run in runs if run.job.agent == name]
        if failed := [run for run in own if run.score is None]:
            cause = f"{failed[0].cause} (more in {store.path(failed[0].job)})"
            click.echo(printable(f"{name} failed {len(failed)} of {len(own)}: {cause}"), err=True)
        if overran := sum(r.score is not None and r.score.policy_success_rate is None for r in own):
            advice = (
                "so it has no final policy there. Stop training before a rollout would pass them."
            )
            click.echo(
                printable(f"{name} went past its steps in {overran} runs, {advice}"), err=True
            )
    if not any(run.score for run in runs):
        raise SystemExit(1)


def _cores() -> int:
    """Those that this process may use, which in a container or a batch job is not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
