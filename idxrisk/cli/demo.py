"""`idxrisk demo`"""

import shlex
import sys

import typer

from idxrisk.cli.console import messages, progress_bars, results
from idxrisk.cli.run import finish
from schemas.home import Home


def demo(context: typer.Context) -> None:
    """Run everything on a simulated market, in a home of its own.

    That home is the folder `demo` in the usual one, or the one that --home names if it is free.
    """
    from idxrisk.demo.books import load_books
    from idxrisk.demo.downloads import demo_home, prepare_demo
    from idxrisk.prefect_server.session import prefect_session
    from schemas.calendar import Calendar

    home = demo_home(Home.locate(context.obj), is_named=context.obj is not None)
    messages.print(f"Simulating a market in {home.root}", soft_wrap=True)
    simulated = prepare_demo(home, Calendar().last_closed_day())
    with prefect_session(home), progress_bars():
        from flows.daily import daily
        from flows.ingest import ingest
        from flows.rebalance import rebalance

        _, notes = ingest(str(home.root), [str(simulated.files)])
        messages.print(notes[0], soft_wrap=True)
        load_books(home, simulated.books)
        rebalance(str(home.root), start=simulated.portfolios_start)
        result = daily(str(home.root))
    finish(home, result)
    command = shlex.join([sys.argv[0], "--home", str(home.root), "serve"])
    results.print(f"Open the dashboard on this data with:\n\n    {command}", soft_wrap=True)
