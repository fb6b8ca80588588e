"""`idxrisk backfill`"""

from datetime import date
from typing import Annotated

import typer

from idxrisk.cli.console import progress_bars
from idxrisk.cli.options import comma_list, date_option, home_of
from schemas.errors import InputError
from schemas.home import Home


def backfill(
    context: typer.Context,
    first: Annotated[
        date | None, date_option("--from", "The first day. Default: each stock's first.")
    ] = None,
    last: Annotated[date | None, date_option("--to", "The last day. Default: the newest.")] = None,
    tickers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Such as BBCA,TLKM. Default: all.")
    ] = None,
    models: Annotated[
        str | None, typer.Option(metavar="LIST", help="Such as calibrated,ewma. Default: all.")
    ] = None,
) -> None:
    """Forecast past days, each from what was known then. Days already stored are kept."""
    from idxrisk.cli.summary import print_summary
    from idxrisk.prefect_server.session import prefect_session

    home, stocks, names = home_of(context), comma_list(tickers), comma_list(models)
    _check_choices(home, first or date.min, last or date.max, stocks, names)
    with prefect_session(home), progress_bars():
        from flows.backfill import backfill as backfill_flow

        run_id = backfill_flow(str(home.root), first, last, stocks, names)
    print_summary(home, run_id, last)


def _check_choices(
    home: Home, first: date, last: date, tickers: list[str] | None, models: list[str] | None
) -> None:
    """A slip of the keyboard is reported at once, and is not recorded as a failed run."""
    from schemas.settings import load_settings
    from tasks.forecasts.tickers import known_tickers
    from warehouse.reader import open_snapshot

    if first > last:
        raise InputError(f"--from {first} is after --to {last}")
    defined = load_settings(home).models.names
    if unknown := [name for name in models or () if name not in defined]:
        raise InputError(f"there is no model {unknown[0]!r}; choose from {', '.join(defined)}")
    with open_snapshot(home) as warehouse:
        known_tickers(warehouse, tickers)
        oldest, newest = warehouse.frame("SELECT min(date), max(date) FROM returns").row(0)
    if newest is None:
        raise InputError("the warehouse has no returns; load prices with `idxrisk ingest PATH`")
    if first > newest or last < oldest:
        raise InputError(f"that period has no returns: they run from {oldest} to {newest}")
