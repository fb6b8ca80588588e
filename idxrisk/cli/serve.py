"""`idxrisk serve`"""

from contextlib import suppress
from typing import Annotated

import typer

from idxrisk.cli.console import messages
from idxrisk.cli.options import home_of


def serve(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The dashboard's port.")
    ] = 8000,
    prefect_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="Prefect's port. Default: 4200, or the server in PREFECT_API_URL.",
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Any but loopback needs a user, or IDXRISK_PASSWORD."),
    ] = "127.0.0.1",
) -> None:
    """Run the schedules, the Prefect server and the dashboard, until stopped."""
    from idxrisk.service.supervisor import supervise

    supervise(home_of(context), host, port, prefect_port, _say)


def _say(message: str) -> None:
    with suppress(OSError):  # a closed terminal or a full disk is no reason to stop
        messages.print(message, soft_wrap=True)
