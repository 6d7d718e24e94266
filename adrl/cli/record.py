"""`adrl record`: write optimal episodes as a Minari dataset."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np

from adrl.cli.options import given_flag, read_scenario, source_options
from adrl.errors import InputError, require_extra
from adrl.startup import INTERRUPTED, ctrl_c_calls, quit_at_once
from adrl.text import printable

_FAMILY_OPTIONS = ("episodes", "seed")


@click.command("record")
@source_options
@click.option(
    "--id",
    "dataset_id",
    required=True,
    metavar="ID",
    help="The new dataset's id, such as adrl/covers-v0.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder of datasets to add it to.  [default: Minari's local folder]",
)
@click.option("--budget", type=int, help="The most edges to block.  [default: the graph's own]")
@click.option(
    "--max-decisions",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    help="For a large graph, decide at most this many edges. The episode is the best among those.",
)
@click.option(
    "--episodes",
    type=click.IntRange(min=1),
    metavar="INTEGER",
    default=100,
    show_default=True,
    help="How many episodes to draw from a family.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="INTEGER",
    default=0,
    show_default=True,
    help="The seed from which a family's graphs and thresholds are drawn.",
)
def command(
    sources: tuple[str, ...],
    dataset_id: str,
    out: Path | None,
    episodes: int,
    seed: int,
    max_decisions: int | None,
    **graph_options: Any,
) -> None:
    """Record optimal episodes as a Minari dataset.

    Files or a preset give one episode of ADBlock-v0. A family's name, such as covers/train, gives
    many episodes of ADThreshold-v0.
    """
    with ctrl_c_calls(quit_at_once):
        require_extra("minari", "minari", "h5py")
        from adrl_envs.recording import NewDataset

    dataset = NewDataset(dataset_id, out)
    try:
        if _is_one_family(sources):
            _refuse([*graph_options, "max_decisions"], "applies to one graph, not to a family")
            steps = dataset.record_family(sources[0], _seeds_with_progress(seed, episodes))
        else:
            _refuse(_FAMILY_OPTIONS, "applies to a family: on one graph, nothing is random")
            instance = read_scenario(sources, **graph_options).instance
            steps = dataset.record_graph(instance, max_decisions)
    except KeyboardInterrupt:
        click.echo("Interrupted. Nothing was recorded.", err=True)
        raise SystemExit(INTERRUPTED) from None
    click.echo(f"Wrote {printable(str(dataset.folder))}. Steps recorded: {steps:,}.")


def _is_one_family(sources: tuple[str, ...]) -> bool:
    from adrl_envs.families import is_family
    from adrl_envs.threshold.source import names_a_family

    families = [name for name in sources if is_family(name) and names_a_family(name)]
    if families and len(sources) > 1:
        raise InputError(f"{families[0]} is a family. Record it alone, in a dataset of its own.")
    return bool(families)


def _refuse(names: Iterable[str], reason: str) -> None:
    """Raise an error if the user gave one of the options that have these parameter names."""
    if flag := given_flag(names):
        raise InputError(f"{flag} {reason}. Leave it out.")


def _seeds_with_progress(seed: int, episodes: int) -> Iterable[int]:
    """A seed for each episode. They are drawn, so that nearby values of `seed` share none."""
    from tqdm import trange

    rng = np.random.default_rng(seed)
    for _ in trange(episodes, unit="episode", disable=None, leave=False):
        yield int(rng.integers(2**63))
