"""The `idxrisk` command."""

import atexit
import gc
import os
import shlex
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from idxrisk.cli.console import messages
from schemas.errors import IdxriskError, InputError
from warehouse.authors import Authorship, attributed, login_name

# Each is the function, or the group of commands, of that name in the module of that name.
# Every module is imported for `--help`, so each keeps its heavy imports inside the command.
COMMANDS = (
    "demo",
    "run",
    "backfill",
    "rebalance",
    "orders",
    "holdings",
    "portfolio",
    "what-if",
    "ingest",
    "withdraw",
    "quarantine",
    "sql",
    "preview",
    "fit",
    "report",
    "status",
    "alerts",
    "serve",
    "user",
    "backup",
    "restore",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"idxrisk {version('idxrisk')}")
        raise typer.Exit


def _options(
    context: typer.Context,
    home: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder of all state. Default: IDXRISK_HOME, else ~/.idxrisk."
        ),
    ] = None,
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Daily value at risk, backtests and portfolios for the Indonesia Stock Exchange."""
    context.obj = home


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name in COMMANDS:
        identifier = name.replace("-", "_")
        command = getattr(import_module(f"idxrisk.cli.{identifier}"), identifier)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _command_line() -> str:
    """A file's name may hold bytes that are not text, and a folder may give thousands of names."""
    line = shlex.join(["idxrisk", *sys.argv[1:]]).encode(errors="replace").decode()
    return line if len(line) <= 500 else f"{line[:500]} ..."


def main() -> None:
    # Imports make millions of objects that all stay. Looking for garbage among them, as they come
    # and again at the exit, is a quarter of a short command's time.
    gc.set_threshold(100_000, 50)
    atexit.register(gc.freeze)
    try:
        with attributed(Authorship(login_name(), "command", _command_line())):
            build_app()(prog_name="idxrisk")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (IdxriskError, OSError) as error:
        messages.print(f"Error: {error}", style="red", soft_wrap=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
