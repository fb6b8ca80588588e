"""`idxrisk backup`"""

from pathlib import Path
from typing import Annotated

import typer

from idxrisk.cli.options import home_of


def backup(
    context: typer.Context,
    output: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A new file, or a folder. Default: the home's backups/."),
    ] = None,
) -> None:
    """Save the warehouse and the settings in one zip file, and print its path."""
    from warehouse.backup import back_up

    print(back_up(home_of(context), output))
