"""The step that brings every stock's forecasts up to date."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from riskmath.factors.market import Market
from riskmath.models.interface import Model
from riskmath.models.safeguards import Safeguarded
from riskreports.formats import listed
from tasks.forecasts.arrow_rows import Finished
from tasks.forecasts.dispatch import Stock, forecast_in_parallel, workers
from tasks.forecasts.plan import Period, Planner
from tasks.forecasts.stages import EVENING
from tasks.forecasts.store import store_forecasts, supersede_models
from tasks.forecasts.tickers import known_tickers
from tasks.models import choose_models, lacking_factors, named_model
from tasks.planner import forget
from tasks.progress import activity, announce
from tasks.run import Run
from tasks.step import step
from warehouse.connection import sql_file

HEADLINE = "calibrated"
PAGE_STOCKS = 1024
"""Stocks whose histories are read at once."""
CHUNK_DAYS = 250_000
CHUNK_STOCKS = 1024
"""A chunk is stored when it has this many new forecasts, or this many stocks."""


def recent_period(run: Run) -> Period:
    """Return what a daily run fills. The headline model is quick enough for the whole history."""
    terms = run.settings.forecasts
    in_full = () if "first_run_days" in terms.model_fields_set else (HEADLINE,)
    return Period(last=run.as_of, recent=terms.first_run_days, in_full=in_full)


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
    """Forecast the period under the named models, or under all that are enabled and can run."""
    warehouse, settings = run.warehouse, run.settings
    choice = choose_models(settings, market, model_names)
    for name, why in choice.skipped.items():
        run.note(f"Skipped {name}: {why}")
    forget(warehouse, [EVENING], [""])
    warehouse.execute(sql_file(__file__, "widen_spans"))
    resting = _disabled_models(run, market) if model_names is None else {}
    if model_names is None and tickers is None:
        supersede_models(run, except_for=choice.models | resting)
    is_simple = settings.forecasts.returns == "simple"
    models = {name: Safeguarded(it, is_simple) for name, it in (choice.models | resting).items()}
    planner = Planner(models, market, settings, replace(period, resting=tuple(resting)))
    chosen = known_tickers(warehouse, tickers) if models else []
    stocks = _planned(run, planner, chosen)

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
                store_forecasts(run, planner, chunk)
                chunk, days = [], 0
            advance(1)
        if chunk:
            store_forecasts(run, planner, chunk)
    warehouse.execute(sql_file(__file__, "widen_spans"))
    run.count("stocks", len(chosen))


def _disabled_models(run: Run, market: Market) -> dict[str, Model]:
    """Return the disabled models that have had forecasts and can still run."""
    used = run.warehouse.frame("SELECT DISTINCT model FROM internal.forecast_spans")["model"]
    known = run.settings.models
    names = [name for name in known.names if name in known.disabled and name in used]
    models = {name: named_model(run.settings, name) for name in names}
    return {name: model for name, model in models.items() if not lacking_factors(model, market)}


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
