"""The command line. Each command is a module with a `command`; it imports what it needs only when it runs."""

from importlib import import_module
from typing import Any

import click

_COMMANDS = {"solve": "solve", "run": "run", "report": "report", "list": "listing", "check": "check"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{_COMMANDS[cmd_name]}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            from truncbench._contracts import InputError

            from .common import say

            if not isinstance(error, InputError):
                raise
            say(f"Error: {error}")
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="truncbench")
def main() -> None:
    """Stationary laws of huge Markov chains, with guaranteed error bounds.

    Exit status: 0 for success; 1 if a cell failed, a bound was violated or the tolerance was not reached; 2 for bad
    usage or input.
    """
