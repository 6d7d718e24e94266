"""`adrl generate`: write a preset or a freshly drawn domain as node-link JSON."""

from pathlib import Path

import click

from adrl.errors import InputError, suggestion
from adrl.formats.nodelink import node_link_text, write_node_link
from adrl.game.instance import Instance
from adrl.generators.domain import MAX_SIZE, MIN_SIZE, generate
from adrl.generators.presets import PRESETS, SERIES, series_trial
from adrl.generators.styles import STYLES
from adrl.loading import load

_DEFAULT_SIZE = 500


@click.command(
    "generate", epilog=f"Presets: {', '.join(PRESETS)}. Generators: {', '.join(STYLES)}."
)
@click.argument("name")
@click.option(
    "--size",
    type=int,
    help="How many computers a generator makes, with as many users and as many groups: "
    f"{MIN_SIZE} to {MAX_SIZE}.  [default: {_DEFAULT_SIZE}]",
)
@click.option(
    "--seed", type=int, help="The seed from which a generator draws the graph.  [default: 0]"
)
@click.option("--trial", type=int, help="The seed for entries and blockable edges.  [default: 0]")
@click.option(
    "--budget", type=int, help="The most edges to block.  [default: the preset's own, or 5]"
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write.  [default: standard output]",
)
def command(
    name: str,
    size: int | None,
    seed: int | None,
    trial: int | None,
    budget: int | None,
    out: Path | None,
) -> None:
    """Write an instance as node-link JSON. NAME is a preset or a generator."""
    instance = load(_build(name.lower(), size, seed, trial), budget)
    if out is None:
        click.echo(node_link_text(instance), nl=False)
    else:
        write_node_link(instance, out)
        click.echo(f"Wrote {out}: {instance!r}", err=True)


def _build(name: str, size: int | None, seed: int | None, trial: int | None) -> Instance:
    """The instance that `name` stands for. Options that do not apply to it are refused."""
    if name in STYLES:
        size = _DEFAULT_SIZE if size is None else size
        return generate(name, size, seed=seed or 0, trial=trial or 0)
    if name not in PRESETS:
        known = [*PRESETS, *STYLES]
        raise InputError(f"There is no preset or generator {name!r}; {suggestion(name, known)}")
    if size is not None or seed is not None:
        raise InputError(
            f"The preset {name} is one fixed graph. For --size and --seed, name a generator: "
            f"{' or '.join(STYLES)}."
        )
    if trial is None:
        return PRESETS[name]()
    if name not in SERIES:
        raise InputError(f"{name} has fixed entries and blockable edges. Leave out --trial.")
    return series_trial(name, trial)
