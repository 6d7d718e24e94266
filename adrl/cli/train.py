"""`adrl train`."""

from functools import cached_property
from pathlib import Path
from typing import Any

import click

from adrl.errors import InputError
from adrl.startup import INTERRUPTED, ctrl_c_calls, quit_at_once


class _WithSettings(click.Command):
    """A command with a flag for each field of `TrainConfig`.

    The flags are made on first use, to keep `adrl --help` quick.
    """

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        *own, help_option = super().get_params(ctx)
        return [*own, *self._settings, help_option]

    @cached_property
    def _settings(self) -> list[click.Option]:
        from adrl_agents import TrainConfig

        return [
            click.Option(
                [f"--{name.replace('_', '-')}"],
                metavar=_metavar(name, field.default),
                help=f"{field.description}{_default_note(field.default)}",
            )
            for name, field in TrainConfig.model_fields.items()
        ]


def _metavar(name: str, default: object) -> str:
    kinds = {bool: "true|false", int: "INTEGER", float: "NUMBER", tuple: "LIST", str: "NAME"}
    # The settings that have no default are all counts.
    return "GRAPH" if name == "graph" else kinds.get(type(default), "INTEGER")


def _default_note(default: object) -> str:
    """The default as one would type it, if there is one."""
    if default is None or default == ():
        return ""
    values = default if isinstance(default, tuple) else [default]
    return f"  [default: {','.join(map(str, values)).lower()}]"


@click.command("train", cls=_WithSettings)
@click.option(
    "--config", metavar="FILE", help="A YAML file, or a shipped config such as r2000.yaml."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="The run's folder.  [default: new, under runs/]",
)
@click.option("--resume", is_flag=True, help="Go on with the run in --out, or the latest in runs/.")
def command(config: str | None, out: Path | None, resume: bool, **flags: Any) -> None:
    """Train PPO on one graph, or across many graphs.

    To train across graphs, give --config general.yaml. Flags override the config. You can stop a
    run at any moment, and go on later with --resume.
    """
    import adrl_agents
    from adrl_agents.ppo import folders
    from adrl_agents.ppo.report import summary

    if resume:
        out = out or folders.latest_folder()
        if (out / folders.CONFIG).exists():
            config = config or str(out / folders.CONFIG)
            click.echo(f"Resuming the run in {out}.", err=True)
        elif config is None:  # A mistyped --out must not start a run on the default settings.
            raise InputError(
                f"There is no run to resume in {out}. Check --out, or leave out --resume to start."
            )
    given = {name: value for name, value in flags.items() if value is not None}
    settings = adrl_agents.load_config(config, **given)
    with ctrl_c_calls(quit_at_once):  # Torch takes seconds to load.
        train = adrl_agents.train
    try:
        click.echo(summary(train(settings, out, resume=resume)))
    except KeyboardInterrupt:
        click.echo("Interrupted. Add --resume to the same command to go on.", err=True)
        raise SystemExit(INTERRUPTED) from None
