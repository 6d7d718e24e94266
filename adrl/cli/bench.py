"""`adrl bench`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click
from click.core import ParameterSource

from adrl.errors import InputError
from adrl.startup import INTERRUPTED
from adrl.text import printable

if TYPE_CHECKING:
    from adrl_agents.bench.jobs import JobResult, Store
    from adrl_envs import Problem

_MOST_SEEDS = 1000


class _Defaults(NamedTuple):
    suite_version: int
    agents: tuple[str, ...]


_DEFAULTS = {
    "single": _Defaults(1, ("random", "greedy", "cut")),
    "unseen": _Defaults(2, ("random", "one-rule")),
}


@click.command("bench")
@click.argument("agents", nargs=-1, metavar="[AGENT]...")
@click.option(
    "--tier",
    "tiers",
    multiple=True,
    metavar="TIER",
    help="In suite 1: easy, medium or hard. In suites 2 and 3: ladders, covers or grids. For "
    "unseen graphs: trained-size, four-times or new-family, and in suite 3 also directories or "
    "open. Repeat it for several.  [default: all]",
)
@click.option(
    "--track",
    type=click.Choice(list(_DEFAULTS), case_sensitive=False),
    default="single",
    show_default=True,
    help="single trains on each graph by itself. unseen trains once, and is scored on new graphs.",
)
@click.option(
    "--seeds",
    type=click.IntRange(1, _MOST_SEEDS),
    default=3,
    show_default=True,
    metavar="INTEGER",
    help="How many seeds each agent runs with.",
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    help="Env steps that one training may take.  [default: 100000, or 2000000 in suite 3, or "
    "1000000 for unseen]",
)
@click.option(
    "--suite-version",
    type=int,
    help="Which suite to play: 1, 2 or 3.  [default: 1, or 2 for unseen]",
)
@click.option(
    "--graphs",
    multiple=True,
    metavar="GRAPH...",
    help="Play your own graphs instead of a suite: files, patterns such as 'graphs/*.json', or "
    "the names of presets. Repeat it, or list several files.",
)
@click.option(
    "--proof-seconds",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    default=60,
    show_default=True,
    help="How long exact may take to find the reference of each of your own graphs.",
)
@click.option(
    "--packaged/--no-packaged",
    default=True,
    show_default=True,
    help="Whether the leaderboard also shows the baselines' results that come with adrl.",
)
@click.option(
    "--check",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Run no agent, but score every defence in this results folder again.",
)
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="INTEGER",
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
    help="The file type of the plots.",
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
    graphs: tuple[str, ...],
    proof_seconds: int,
    packaged: bool,
    check: Path | None,
    workers: int | None,
    scheduler: str | None,
    plot_format: str,
    out: Path,
) -> None:
    """Rank agents on a suite, or on your own graphs.

    An AGENT is your own, given as module:name or as a run folder, or one of the baselines.

    \b
    On the track single (default: random, greedy and cut):
      random, hill-climber, annealing, greedy, cut, one-rule, shipped,
      ppo, plain-ppo, sb3-ppo, sb3-maskable-ppo, sb3-dqn
    The controls for ppo, on that track:
      threshold-random, threshold-one-rule, threshold-logits,
      threshold-hill-climber
    On the track unseen (default: random and one-rule):
      random, one-rule, always-keep, beam-search, shipped, ppo,
      graph-network, sb3-ppo, cut, exact, anytime

    A job is one agent on one problem with one seed.
    """
    from adrl_agents.bench.benchmark import run_benchmark
    from adrl_agents.bench.entrants import find_entrant
    from adrl_agents.bench.gathering import Gathering
    from adrl_agents.bench.jobs import Store
    from adrl_agents.bench.leaderboard import Leaderboard
    from adrl_agents.bench.own_graphs import own_problems
    from adrl_envs.suites.problems import allowed_steps

    _refuse_idle_options(click.get_current_context())
    if check:
        _check(Store(check))
        return
    if scheduler and workers:
        raise click.UsageError("--workers does not go with --scheduler, which has its own workers.")
    defaults = _DEFAULTS[track]
    if graphs:  # The shell turns a pattern into several files, and --graphs takes only the first.
        files = tuple(word for word in agents if Path(word).is_file())
        graphs, agents = graphs + files, tuple(word for word in agents if word not in files)
    found = [find_entrant(name, track) for name in agents or defaults.agents]
    entrants = {entrant.name: entrant for entrant in found}
    problems: Sequence[Problem]
    if graphs:
        problems = own_problems(graphs, track, out, proof_seconds, _say)
    else:
        problems = _suite_problems(tiers, suite_version, track)
    store = Store(out)
    try:
        results = run_benchmark(
            list(entrants.values()),
            problems,
            store,
            seeds=seeds,
            steps=steps or allowed_steps(problems[0].version, track),
            workers=workers or _cores(),
            scheduler=scheduler,
            say=_say,
        )
    except KeyboardInterrupt:
        click.echo(f"Interrupted. Finished jobs are in {out}: run again to resume.", err=True)
        raise SystemExit(INTERRUPTED) from None
    gathering = Gathering.of(results, problems)
    gathering.add_stored(store)
    if packaged:
        gathering.add_packaged()
    for warning in gathering.warnings:
        _say(warning)
    leaderboard = Leaderboard(gathering.results, gathering.problems, gathering.notes)
    click.echo(leaderboard.markdown(), nl=False)
    leaderboard.write(out, plot_format)
    click.echo(f"Wrote the leaderboard and its plots in {out}.", err=True)
    for name in entrants:
        _warn_of_trouble(name, [result for result in results if result.job.agent == name], store)
    if all(result.score is None for result in results):
        raise SystemExit(1)


def _refuse_idle_options(context: click.Context) -> None:
    """Refuse an option that another would leave without effect."""
    given = {
        parameter.name: parameter.opts[0]
        for parameter in context.command.params
        if context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
    }
    if "check" in given and len(given) > 1:
        raise click.UsageError("--check takes a folder, and goes with no agent or other option.")
    for name in ("tiers", "suite_version"):
        if "graphs" in given and name in given:
            raise click.UsageError(f"{given[name]} does not go with --graphs, which is no suite.")
    if "proof_seconds" in given and "graphs" not in given:
        raise click.UsageError("--proof-seconds needs --graphs. A suite has its references.")


def _suite_problems(tiers: tuple[str, ...], version: int | None, track: str) -> "list[Problem]":
    from adrl.generators.problems import VERSIONS
    from adrl_envs import suite

    chosen = _DEFAULTS[track].suite_version if version is None else version
    chosen_tiers = dict.fromkeys(tier.lower() for tier in tiers) or [None]  # None is every tier.
    problems = [problem for tier in chosen_tiers for problem in suite(tier, chosen, track)]
    if version is None and chosen < VERSIONS[-1]:
        _say(
            f"This is suite {chosen}, and a newer suite exists. "
            f"For new work, give --suite-version {VERSIONS[-1]}."
        )
    return problems


def _check(store: "Store") -> None:
    """Score a folder's results again. Exit with 1 if any does not hold."""
    from adrl_agents.bench.checking import Checker

    paths, checker = store.paths(), Checker(store)
    if not paths:
        raise InputError(f"{store.folder} has no results. Give the --out of a benchmark.")
    scores = [result.score for result, _ in checker.sound_results(paths)]
    for fault in checker.faults:
        _say(fault)
    failed = scores.count(None)
    without_edges = sum(score is not None and score.blocked is None for score in scores)
    counts = {
        "hold when scored again": len(scores) - failed - without_edges,
        "do not hold": len(checker.faults),
        "record no edges, so only their figures were checked": without_edges,
        "are of jobs that failed": failed,
    }
    click.echo(f"Checked {len(paths)} results.")
    for verdict, count in counts.items():
        if count:
            click.echo(f"{count} {verdict}.")
    if checker.faults:
        raise SystemExit(1)


def _say(message: str) -> None:
    click.echo(printable(message), err=True)


def _warn_of_trouble(agent: str, results: "list[JobResult]", store: "Store") -> None:
    """Say how many of one agent's jobs failed, went past their steps or ran older code."""
    failed = [result for result in results if result.score is None]
    if failed:
        cause = f"{failed[0].cause} (more in {store.path(failed[0].job)})"
        _say(f"{agent} failed {len(failed)} of {len(results)}: {cause}")
    scores = [result.score for result in results if result.score is not None]
    overruns = sum(score.policy_success_rate is None for score in scores)
    if overruns:
        warning = (
            f"{agent} went past its steps in {overruns} jobs, so those have no final policy. "
            "Stop training before a rollout would exceed the steps. A solver must also keep to "
            "its time limit."
        )
        _say(warning)
    if outdated := sum(result.is_outdated for result in results):
        _say(f"{agent} was edited after {outdated} of its jobs began. Run again to replace those.")


def _cores() -> int:
    """How many cores this process may use. A container or a batch system may allow only some."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
