"""`idxrisk restore`"""

from pathlib import Path
from typing import Annotated

import typer

from idxrisk.cli.console import messages
from idxrisk.cli.options import home_of


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file made by `idxrisk backup`.")],
) -> None:
    """Bring back a backup's warehouse and settings. The present ones are backed up first."""
    from warehouse.backup import restore_backup

    home = home_of(context)
    replaced = restore_backup(home, file)
    messages.print(f"Restored {file} into {home.root}", soft_wrap=True)
    if replaced:
        messages.print(f"What it replaced is in {replaced}", soft_wrap=True)
