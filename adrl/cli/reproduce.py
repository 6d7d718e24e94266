"""`adrl reproduce`."""

from pathlib import Path

import click

from adrl.cli.options import INTERRUPTED
from adrl.formats.files import naming, write_text
from adrl.reports import paper
from adrl.reports.solver_tables import run_solvers, runs_csv, solver_tables
from adrl.reports.trials import choose_trials, provenance
from adrl.solvers import METHODS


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
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write the tables (solvers.md) and every solve (solvers.csv) here.",
)
def command(
    folder: Path | None,
    families: tuple[str, ...],
    budgets: tuple[int, ...],
    methods: tuple[str, ...],
    count: int | None,
    time_limit: float,
    out: Path | None,
) -> None:
    """Put the paper's solver tables beside ours.

    Repeat --family, --budget or --method for several. Ctrl-C gives the tables so far.
    """
    trials = choose_trials(folder, families, count)
    if out is not None:
        with naming(out):  # Fail now, not after the work.
            out.mkdir(parents=True, exist_ok=True)
    runs, complete = run_solvers(trials, budgets, methods, time_limit)
    report = f"{provenance(folder)}\n\n{solver_tables(runs)}"
    if not complete:
        report += "\nInterrupted: the tables hold only the solves that had ended.\n"
    click.echo(report, nl=False)
    if out is not None and runs:
        write_text(out / "solvers.md", report)
        write_text(out / "solvers.csv", runs_csv(runs))
        click.echo(f"Wrote solvers.md and solvers.csv in {out}.", err=True)
    if not complete:
        raise SystemExit(INTERRUPTED)
