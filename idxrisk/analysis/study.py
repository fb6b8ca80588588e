"""The papers' procedure from end to end: describe, identify, estimate, check, forecast, score."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from pydantic import ValidationError

from idxrisk.analysis import checks, estimation
from idxrisk.analysis.estimation import WALKED_DAYS, Estimation
from idxrisk.analysis.results import CONFIDENCES, Analysis, Forecast, Paths, Risk, Score
from idxrisk.analysis.sample import Sample, load_sample
from marketfiles.series_names import series_of_cell
from riskmath import diagnostics
from riskmath.arrays import Floats, Integers
from riskmath.backtests import backtest
from riskmath.factors.market import Market
from riskmath.models.apt import AptModel
from riskmath.models.capm import CapmModel
from riskmath.models.interface import Model
from riskmath.models.safeguards import keep_in_order
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.models import ModelDefinition
from tasks.factors.stored_fits import build_market
from tasks.models import compose, definitions, factors_of, lacking_factors, named_model
from warehouse.connection import Warehouse

MANY_ZEROS = 0.3


@dataclass(frozen=True)
class Study:
    """What to analyse. `terms` replace those of the named model's `ModelDefinition`.

    Without `criterion` or `returns`, the settings decide.
    """

    ticker: str
    model: str = "arma_garch"
    first: date | None = None
    last: date | None = None
    terms: Mapping[str, object] = field(default_factory=dict)
    criterion: str | None = None
    returns: str | None = None
    keep_untraded: bool = False
    amount_idr: float = 100_000_000


def analyse(warehouse: Warehouse, settings: Settings, study: Study) -> Analysis:
    if study.criterion:
        models = settings.models.model_copy(update={"criterion": study.criterion})
        settings = settings.model_copy(update={"models": models})
    definition = _definition(settings, study)
    model = (
        compose(definition, settings.models) if definition else named_model(settings, study.model)
    )
    sample = load_sample(
        warehouse,
        settings,
        series_of_cell(study.ticker, settings.factors.definitions) or study.ticker,
        study.first,
        study.last,
        kind=study.returns,
        keep_untraded=study.keep_untraded,
    )
    market = _market(warehouse, settings, study, sample, model)
    returns, mean_equation = sample.history.returns, None
    tests: list[diagnostics.Finding] = []
    found = _estimate(sample, model, definition, market, settings)
    if definition and definition.mean == "arma":
        mean_equation, tests = checks.mean_alone(returns, found.arma, settings.models.criterion)
        if definition.volatility in ("gjr", "egarch", "aparch"):
            tests.append(checks.asymmetry_under_garch(returns, found.arma))
    forecasts = found.forecasts
    keep_in_order(forecasts, sample.history.tick[found.days])
    paths = _paths(sample, found)
    return Analysis(
        ticker=sample.ticker,
        model=study.model,
        simulated=settings.simulated,
        first_date=sample.first_date,
        last_date=sample.history.dates[-1].item(),
        returns=sample.kind,
        description=diagnostics.describe(returns),
        stationarity=checks.stationarity(sample.values, returns),
        correlogram=diagnostics.correlogram(returns),
        squared_correlogram=diagnostics.correlogram((returns - returns.mean()) ** 2),
        long_memory=checks.memories(returns),
        criterion=settings.models.criterion,
        candidates=found.candidates,
        mean_equation=mean_equation,
        equation=found.equation,
        tests=tests + checks.residual_tests(found),
        forecast=Forecast(float(forecasts.mean[-1]), float(forecasts.sigma[-1])),
        mvar_method=forecasts.mvar_method[-1],
        amount_idr=np.nan if sample.kind == "change" else study.amount_idr,
        risk=_risk(found, sample.kind, study.amount_idr),
        scoring=found.scoring,
        scores=_scores(found, paths.scored_returns),
        notes=_notes(sample, found),
        paths=paths,
    )


def _definition(settings: Settings, study: Study) -> ModelDefinition | None:
    definition = definitions(settings.models).get(study.model)
    if definition is None:
        named_model(settings, study.model)
        if study.terms:
            option = "--" + next(iter(study.terms)).replace("_", "-")
            raise InputError(f"{study.model} has no {option}; drop it, or use --model arma_garch")
        return None
    try:
        return definition.changed(**study.terms)
    except ValidationError as error:
        fault = error.errors()[0]
        option = f"--{fault['loc'][0]}: ".replace("_", "-") if fault["loc"] else ""
        raise InputError(option + fault["msg"].removeprefix("Value error, ")) from error


def _market(
    warehouse: Warehouse, settings: Settings, study: Study, sample: Sample, model: Model
) -> Market:
    """With forecasts of the model's own factors, for the days that will be scored."""
    wanted, dates = factors_of(model), sample.history.dates
    if not wanted:
        return Market()
    if sample.ticker in wanted or sample.kind == "change":
        raise InputError(
            f"{study.model} explains an asset's return by {', '.join(wanted)}, so it does not "
            f"suit {sample.ticker}; use --model arma_garch or arma_gjr"
        )
    start = dates[-WALKED_DAYS - 1 :][0] if isinstance(model, AptModel) else dates[0]
    market, _, _ = build_market(warehouse, settings, start.item(), dates[-1].item(), wanted)
    if obstacle := lacking_factors(model, market):
        raise InputError(f"{study.model} cannot run up to {dates[-1]}: {obstacle}")
    return market


def _estimate(
    sample: Sample,
    model: Model,
    definition: ModelDefinition | None,
    market: Market,
    settings: Settings,
) -> Estimation:
    try:
        if definition and isinstance(model, CapmModel):
            return estimation.estimate_capm(sample.history, model, definition, market)
        if definition:
            return estimation.estimate_arma(sample.history, definition, settings.models)
        if isinstance(model, AptModel):
            return estimation.estimate_apt(sample.history, model, market)
        return estimation.estimate_by_walk(sample.history, model, market, sample.limits)
    except ValueError as error:
        raise InputError(f"{sample.ticker}: {error}") from error


def _notes(sample: Sample, found: Estimation) -> list[str]:
    """What a reader should know before trusting the figures."""
    reason, zeros = found.forecasts.reason[-1], np.mean(sample.history.returns == 0)
    notes = [f"About the forecast: {reason}."] if reason else []
    if any(one.chosen and one.roots_cancel for one in found.candidates):
        notes.append("An AR and an MA root nearly cancel, so they mean little; try lower orders.")
    if zeros > MANY_ZEROS:
        notes.append(
            f"{zeros:.0%} of the returns are zero, which no continuous distribution describes; "
            "check the backtest before using these figures."
        )
    if sample.kind == "change":
        notes.append(f"{sample.ticker} is a rate: a loss of 1% is a fall of one percentage point.")
    return notes


def _risk(found: Estimation, kind: str, amount: float) -> list[Risk]:
    forecasts = found.forecasts
    losses = np.column_stack([forecasts.var[-1], forecasts.mvar[-1], forecasts.es[-1]])
    share = {"log": -np.expm1(-losses), "simple": losses, "change": losses * np.nan}[kind]
    rows = np.column_stack([CONFIDENCES, losses, np.round(amount * share)])
    return [Risk(*row) for row in rows.tolist()]


def _scores(found: Estimation, outcomes: Floats) -> list[Score]:
    scores, rows = [], _scored_rows(found)
    for measure in ("var", "mvar") if len(rows) else ():
        for column, confidence in enumerate(CONFIDENCES):
            result = backtest(outcomes, getattr(found.forecasts, measure)[rows, column], confidence)
            figures = {k: v for k, v in vars(result).items() if k in Score.__annotations__}
            scores.append(Score(measure, **figures))
    return scores


def _scored_rows(found: Estimation) -> Integers:
    """The forecasts that exist and whose outcome is in the sample."""
    return np.flatnonzero(np.isfinite(found.forecasts.sigma[:-1]))


def _paths(sample: Sample, found: Estimation) -> Paths:
    history, rows = sample.history, _scored_rows(found)
    outcomes = found.days[rows] + 1
    return Paths(
        history.dates,
        sample.values,
        history.returns,
        history.dates[outcomes],
        history.returns[outcomes],
        found.forecasts.sigma[rows],
        found.forecasts.var[rows],
        *checks.quantile_pairs(found),
    )
