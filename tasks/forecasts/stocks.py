"""The step that brings every stock's forecasts up to date."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from riskmath.factors.market import Market
from riskmath.models.safeguards import Safeguarded
from riskreports.formats import listed
from tasks.forecasts.arrow_rows import Finished
from tasks.forecasts.dispatch import Stock, forecast_in_parallel, workers
from tasks.forecasts.plan import Period, Planner
from tasks.forecasts.store import store_forecasts
from tasks.forecasts.tickers import known_tickers
from tasks.models import choose_models
from tasks.progress import activity, announce
from tasks.run import Run
from tasks.step import step
from warehouse.connection import sql_file

PAGE_STOCKS = 128
"""Stocks whose histories are read at once."""
CHUNK_DAYS = 250_000
CHUNK_STOCKS = 1024
"""A chunk is stored when it has this many new forecasts, or this many stocks."""


def recent_period(run: Run) -> Period:
    """What a daily run fills."""
    return Period(last=run.as_of, recent=run.settings.forecasts.first_run_days)


def first_day_needed(run: Run, period: Period) -> date:
    """The earliest day that may have to be forecast, or forecast again."""
    first: date | None = run.warehouse.scalar(
        sql_file(__file__, "first_day_needed"),
        first=period.first or date.min,
        last=period.last or date.max,
        recent=period.recent,
    )
    return first or date.today()


@step("Forecast stocks")
def forecast_stocks(
    run: Run,
    market: Market,
    period: Period,
    tickers: Sequence[str] | None = None,
    model_names: Sequence[str] | None = None,
) -> None:
    choice = choose_models(run.settings, market, model_names)
    for name, why in choice.skipped.items():
        run.note(f"Skipped {name}: {why}")
    is_simple = run.settings.forecasts.returns == "simple"
    models = {name: Safeguarded(model, is_simple) for name, model in choice.models.items()}
    chosen = known_tickers(run.warehouse, tickers)
    stocks = _planned(run, Planner(models, market, run.settings, period), chosen)

    chunk: list[list[Finished]] = []
    days = 0
    with (
        workers(run, len(chosen)) as submit,
        activity(f"{len(chosen):,} stocks", total=len(chosen)) as advance,
    ):
        for stock in forecast_in_parallel(stocks, len(chosen), submit):
            chunk.append(stock)
            days += sum(job.request.days for series in stock for job in series.plan.jobs)
            if days >= CHUNK_DAYS or len(chunk) >= CHUNK_STOCKS:
                store_forecasts(run, chunk)
                chunk, days = [], 0
            advance(1)
        if chunk:
            store_forecasts(run, chunk)
    run.count("stocks", len(chosen))


def _planned(run: Run, planner: Planner, tickers: list[str]) -> Iterator[Stock]:
    for start in range(0, len(tickers), PAGE_STOCKS):
        page = planner.plan(run.warehouse, tickers[start : start + PAGE_STOCKS])
        if start == 0:
            _announce_replacements(run, page)
        yield from page


def _announce_replacements(run: Run, stocks: list[Stock]) -> None:
    """Warn of a long run where most of the first stocks must have their whole history remade."""
    models = Counter(
        plan.model_name
        for stock in stocks
        for plan in stock
        if plan.outdated_from is not None and not plan.kept.any()
    )
    if remade := [name for name, count in models.items() if count > len(stocks) / 2]:
        message = (
            f"This run takes longer than usual: the stored forecasts of {listed(remade)} are made "
            "again, because the model, its settings or the prices changed. The old figures stay in "
            "superseded_forecasts."
        )
        announce(message)
        run.note(message)
