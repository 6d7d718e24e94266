"""`adrl reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from adrl.cli.options import given_flag
from adrl.formats.files import naming, write_text
from adrl.reports.plots import save_figure
from adrl.reproduction import paper
from adrl.reproduction.solver_runs import run_solvers, solver_csv, solver_tables
from adrl.reproduction.trials import choose_trials, provenance
from adrl.solvers import METHODS
from adrl.startup import INTERRUPTED

if TYPE_CHECKING:
    from adrl_agents.reproduction.measurements import LearningMeasurement

_SOLVER_OPTIONS = ("budgets", "methods", "time_limit")
_LEARNING_OPTIONS = ("seeds", "steps", "ablate")


@click.command("reproduce")
@click.option(
    "--trials",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of .json instances, or of such folders.  [default: the presets]",
)
@click.option(
    "--family",
    "families",
    multiple=True,
    metavar="NAME",
    help="A preset, or a folder in --trials.  "
    f"[default: {', '.join(paper.SERIES)}, or all in --trials]",
)
@click.option(
    "--budget",
    "budgets",
    type=click.IntRange(min=0),
    metavar="INTEGER",
    multiple=True,
    default=paper.BUDGETS,
    show_default=True,
    help="A budget to solve at.",
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(list(METHODS), case_sensitive=False),
    multiple=True,
    default=paper.METHODS,
    show_default=True,
    help="A solver to run.",
)
@click.option(
    "--count",
    type=int,
    help=f"Trials of each family.  [default: {paper.TRIALS}, or all in --trials]",
)
@click.option(
    "--time-limit",
    default=60.0,
    metavar="SECONDS",
    show_default=True,
    help="The time limit of each solve.",
)
@click.option(
    "--learning", is_flag=True, help="Make the learning tables instead of the solver tables."
)
@click.option(
    "--seeds",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    default=3,
    show_default=True,
    help="For --learning: how many seeds to train with.",
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    help="For --learning: how many steps to train for.  [default: the config's total_steps]",
)
@click.option(
    "--ablate",
    is_flag=True,
    help="For --learning: on every graph, also train with the observation's matrices hidden.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write the tables (.md), every measurement (.csv) and learning curves (.png) here.",
)
def command(
    folder: Path | None,
    families: tuple[str, ...],
    budgets: tuple[int, ...],
    methods: tuple[str, ...],
    count: int | None,
    time_limit: float,
    learning: bool,
    seeds: int,
    steps: int | None,
    ablate: bool,
    out: Path | None,
) -> None:
    """Put the paper's tables beside ours.

    Repeat --family, --budget or --method to give several. Ctrl-C prints the tables so far.
    With --learning, each family is trained with the shipped config that has the same name.
    """
    # Refuse the options that belong to the kind of table that was not asked for.
    if flag := given_flag(_SOLVER_OPTIONS if learning else _LEARNING_OPTIONS):
        remedy = "does not go with" if learning else "needs"
        raise click.UsageError(f"{flag} {remedy} --learning.")
    if learning and folder is None:
        families = families or tuple(paper.LEARNING_RESULTS)
    trials = choose_trials(folder, families, count)
    if out is not None:
        with naming(out):  # Fail now, not after the work.
            out.mkdir(parents=True, exist_ok=True)
    if learning:
        from adrl_agents.reproduction.experiments import run_learning
        from adrl_agents.reproduction.measurements import learning_csv, learning_tables

        trained, complete = run_learning(trials, seeds, steps, ablate)
        stem, tables = "learning", learning_tables(trained)
        rows = learning_csv(trained) if trained else None
    else:
        solved, complete = run_solvers(trials, budgets, methods, time_limit)
        stem, tables = "solvers", solver_tables(solved)
        rows = solver_csv(solved) if solved else None
    report = f"{provenance(folder)}\n\n{tables}"
    if not complete:
        report += "\nInterrupted: the tables hold only the measurements that had ended.\n"
    click.echo(report, nl=False)
    if out is not None and rows is not None:
        write_text(out / f"{stem}.md", report)
        write_text(out / f"{stem}.csv", rows)
        if learning:
            _save_learning_curves(trained, out)
        click.echo(f"Wrote {stem}.md and {stem}.csv in {out}.", err=True)
    if not complete:
        raise SystemExit(INTERRUPTED)


def _save_learning_curves(measurements: "list[LearningMeasurement]", out: Path) -> None:
    from adrl_agents.reproduction.measurements import grouped, learning_figure

    for family, of_family in grouped(measurements, "family").items():
        save_figure(learning_figure(of_family), out / f"learning-{Path(family).name}.png")
