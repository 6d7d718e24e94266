"""The `adrl` command. Each subcommand is a module of this package that defines `command`."""

import importlib
import signal
from typing import Any

import click

from adrl.cli.failures import clean_failures
from adrl.cli.streams import guarded_streams
from adrl.cli.words import SESSIONS_FLAG, with_flag_repeated
from adrl.startup import ctrl_c_calls

_COMMANDS = (
    "plan",
    "why",
    "solve",
    "inspect",
    "curve",
    "policy",
    "train",
    "bench",
    "record",
    "generate",
    "reproduce",
)


class _Commands(click.Group):
    """Imports only the subcommand that is asked for, and lets it fail without a traceback."""

    def main(self, *args: Any, **settings: Any) -> Any:
        with guarded_streams():
            return super().main(*args, **settings)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        ctx.meta[SESSIONS_FLAG] = any(word.startswith(SESSIONS_FLAG) for word in args)
        return super().resolve_command(ctx, with_flag_repeated(args))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with clean_failures():
                return super().invoke(ctx)
        except click.MissingParameter as error:
            if ctx.meta.get(SESSIONS_FLAG):
                advice = f"{SESSIONS_FLAG} takes every file after it, so put FILE first."
                raise click.MissingParameter(advice, error.ctx, error.param) from None
            raise


@click.group("adrl", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="adrl")
def main() -> None:
    """Defend Active Directory by revoking the few permissions that matter most."""
    # The subcommand has loaded. From here on it may have work to save, so Ctrl-C raises.
    click.get_current_context().with_resource(ctrl_c_calls(signal.default_int_handler))
