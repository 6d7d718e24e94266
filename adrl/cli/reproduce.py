"""`adrl reproduce`."""

from pathlib import Path

import click
from click.core import ParameterSource

from adrl.cli.options import INTERRUPTED
from adrl.formats.files import naming, write_text
from adrl.reports.plots import save_figure
from adrl.reproduction import paper
from adrl.reproduction.solver_tables import run_solvers, runs_csv, solver_tables
from adrl.reproduction.trials import choose_trials, provenance
from adrl.solvers import METHODS
from adrl_agents.reproduction.tables import (
    grouped,
    learning_csv,
    learning_figure,
    learning_tables,
)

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
    help=f"A preset, or a folder in --trials.  [default: {', '.join(paper.FAMILIES)}, or all]",
)
@click.option(
    "--budget",
    "budgets",
    type=click.IntRange(min=0),
    multiple=True,
    default=paper.BUDGETS,
    show_default=True,
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(list(METHODS), case_sensitive=False),
    multiple=True,
    default=paper.METHODS,
    show_default=True,
)
@click.option(
    "--count", type=int, help=f"Trials of each family.  [default: {paper.TRIALS}, or all]"
)
@click.option(
    "--time-limit", default=60.0, metavar="SECONDS", show_default=True, help="For each solve."
)
@click.option("--learning", is_flag=True, help="The learning tables, in place of the solvers'.")
@click.option(
    "--seeds", type=click.IntRange(min=1), default=3, show_default=True, help="For --learning."
)
@click.option(
    "--steps", type=click.IntRange(min=1), help="For --learning.  [default: the config's]"
)
@click.option("--ablate", is_flag=True, help="For --learning: hide the matrices on every graph.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write the tables (.md), every run (.csv) and learning curves (.png) here.",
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

    Repeat --family, --budget or --method for several. Ctrl-C gives the tables so far.
    With --learning, a family is trained with the shipped config of its name.
    """
    _refuse_if_given(_SOLVER_OPTIONS if learning else _LEARNING_OPTIONS, learning)
    if learning and folder is None:
        families = families or tuple(paper.LEARNING_RESULTS)
    trials = choose_trials(folder, families, count)
    if out is not None:
        with naming(out):  # Fail now, not after the work.
            out.mkdir(parents=True, exist_ok=True)
    if learning:
        from adrl_agents.reproduction.experiments import run_learning

        trained, complete = run_learning(trials, seeds, steps, ablate)
        stem, tables = "learning", learning_tables(trained)
        rows = learning_csv(trained) if trained else None
    else:
        solved, complete = run_solvers(trials, budgets, methods, time_limit)
        stem, tables = "solvers", solver_tables(solved)
        rows = runs_csv(solved) if solved else None
    report = f"{provenance(folder)}\n\n{tables}"
    if not complete:
        report += "\nInterrupted: the tables hold only the runs that had ended.\n"
    click.echo(report, nl=False)
    if out is not None and rows is not None:
        write_text(out / f"{stem}.md", report)
        write_text(out / f"{stem}.csv", rows)
        for family, runs in grouped(trained if learning else [], "family").items():
            save_figure(learning_figure(runs), out / f"learning-{Path(family).name}.png")
        click.echo(f"Wrote {stem}.md and {stem}.csv in {out}.", err=True)
    if not complete:
        raise SystemExit(INTERRUPTED)


def _refuse_if_given(names: tuple[str, ...], learning: bool) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(str(option.name))
        if option.name in names and source is ParameterSource.COMMANDLINE:
            remedy = "does not go with" if learning else "needs"
            raise click.UsageError(f"{option.opts[0]} {remedy} --learning.")
