"""An analysis as declared tables, which the terminal and the HTML report both show."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from idxrisk.analysis.results import Analysis, Equation, Score
from riskmath.diagnostics import SIGNIFICANCE, Finding
from riskreports.cells import (
    COUNT,
    ESTIMATE,
    LEVEL,
    NUMBER,
    P_VALUE,
    PERCENT,
    PROSE,
    TENTHS,
    Kind,
    badges,
)
from riskreports.formats import count, level, number, percent, rupiah, significant
from riskreports.tables import Column, Table

CORRELOGRAM_LAGS = 10
RETURN_KINDS = {"log": "log returns", "simple": "simple returns", "change": "changes"}
_METHODS = {"gph": "GPH", "rs": "R/S"}
_MEASURES = {"var": "VaR", "mvar": "MVaR"}
_CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
_MVAR_METHODS = {
    "cornish_fisher": "MVaR is the Cornish-Fisher quantile.",
    "residual_quantile": "The tails are too heavy for Cornish-Fisher, so MVaR is the "
    "residuals' own quantile.",
    "moment_matched": "The moments are beyond Cornish-Fisher's range, so MVaR is that of the "
    "nearest valid expansion.",
}

_FIGURE = Kind(str, str, "num")
"""Text in a column of figures that differ in their format."""
_FOUR_PLACES = replace(NUMBER, html=lambda value: number(value, 4))
_LOSS = replace(PERCENT, html=lambda value: percent(value, 3))
_READING = Column("reading", "Reading", PROSE)
_P = Column("p_value", "p", P_VALUE)


@dataclass(frozen=True)
class Step:
    """One step of the procedure: its table, the rows, and how to read them."""

    table: Table
    rows: pl.DataFrame
    note: str


def tables(analysis: Analysis) -> dict[str, Step]:
    """In the order of the procedure. A step that does not apply to the model has no table."""
    steps = [
        _description(analysis),
        _findings("stationarity", "Stationarity", analysis.stationarity),
        _correlogram(analysis),
        _long_memory(analysis),
        _candidates(analysis),
        _equation("mean_equation", "The mean alone", analysis.mean_equation),
        _equation("equation", "Estimates", analysis.equation),
        _findings("tests", "Residual tests", analysis.tests),
        _risk(analysis),
        _scores(analysis),
    ]
    return {step.table.name: step for step in steps if step and step.rows.height}


def _step(
    name: str, title: str, columns: Sequence[Column], rows: Iterable[Sequence[Any]], note: str = ""
) -> Step:
    schema = {column.name: column.kind.python_type for column in columns}
    frame = pl.DataFrame(list(rows), schema, orient="row").fill_nan(None)
    return Step(Table(name, title, lambda _: frame, tuple(columns)), frame, note)


def _description(analysis: Analysis) -> Step:
    seen = analysis.description
    columns = [
        column
        for side in ("left", "right")
        for column in (Column(side, "Statistic"), Column(f"{side}_value", "Value", _FIGURE))
    ]
    rows = [
        ("Returns", count(seen.observations), "Zero returns", percent(seen.zero_share, 1)),
        ("Mean", significant(seen.mean, 3), "Standard deviation", significant(seen.std)),
        ("Median", significant(seen.median, 3), "Skewness", number(seen.skewness)),
        ("Maximum", number(seen.maximum, 5), "Excess kurtosis", number(seen.excess_kurtosis)),
        ("Minimum", number(seen.minimum, 5), "", ""),
    ]
    return _step("description", "Descriptive statistics", columns, rows)


def _findings(name: str, title: str, findings: Sequence[Finding]) -> Step:
    columns = (
        Column("test", "Test"),
        Column("series", "On"),
        Column("statistic", "Statistic", ESTIMATE),
    )
    rows = [(one.test, one.series, one.statistic, one.p_value, one.reading) for one in findings]
    return _step(name, title, (*columns, _P, _READING), rows)


def _correlogram(analysis: Analysis) -> Step:
    plain, squared = analysis.correlogram, analysis.squared_correlogram
    starred = replace(NUMBER, html=lambda value: number(value, 3) + "*" * (abs(value) > plain.band))
    labels = "ACF", "PACF", "ACF of squares", "PACF of squares"
    columns = [Column("lag", "Lag", COUNT), *(Column(label, label, starred) for label in labels)]
    lags = range(1, CORRELOGRAM_LAGS + 1)
    rows = zip(lags, plain.acf, plain.pacf, squared.acf, squared.pacf, strict=False)
    note = f"* lies outside {plain.band:.3f} either way, the 95% band of white noise."
    return _step("correlogram", "Autocorrelation", columns, rows, note)


def _long_memory(analysis: Analysis) -> Step:
    columns = (
        Column("method", "Method"),
        Column("series", "On"),
        Column("d", "d", _FOUR_PLACES),
        Column("std_error", "Std error", _FOUR_PLACES),
    )
    rows = [
        (_METHODS[one.method], one.series, one.d, one.std_error, one.p_value, one.reading)
        for one in analysis.long_memory
    ]
    return _step("long_memory", "Long memory", (*columns, _P, _READING), rows)


def _candidates(analysis: Analysis) -> Step:
    figures = {"loglikelihood": "Log-lik", **_CRITERIA}
    chosen = badges({"chosen": ("good", "chosen")})
    columns = (
        Column("model", "Model"),
        *(Column(name, label, TENTHS) for name, label in figures.items()),
        Column("remarks", "Remarks", replace(chosen, html=lambda text: text and chosen.html(text))),
    )
    rows = []
    for one in analysis.candidates:
        remarks = {
            "chosen": one.chosen,
            "roots cancel": one.roots_cancel,
            "not converged": not one.converged,
        }
        terms = one.specification.removeprefix("CAPM ").rpartition(" ")[0]
        values = (getattr(one, name) for name in figures)
        rows.append((terms, *values, ", ".join(filter(remarks.get, remarks))))
    note = f"Ranked by {_CRITERIA[analysis.criterion]}; lower is better."
    if any(one.chosen for one in analysis.candidates[1:]):
        note += " The options or the settings fix the chosen terms."
    return _step("candidates", "Candidates", columns, rows, note)


def _equation(name: str, title: str, equation: Equation | None) -> Step | None:
    if equation is None:
        return None
    robust = any(math.isfinite(one.robust_std_error) for one in equation.estimates)
    has_errors = robust or any(math.isfinite(one.std_error) for one in equation.estimates)
    columns = (
        Column("name", "Parameter"),
        Column("value", "Estimate", replace(ESTIMATE, html=lambda value: significant(value, 6))),
        Column("std_error", "Std error", ESTIMATE, shown=has_errors),
        Column("robust_std_error", "Sandwich", ESTIMATE, shown=robust),
        Column("t", "t", NUMBER, shown=has_errors),
        replace(_P, shown=has_errors),
    )
    rows = []
    for one in equation.estimates:
        t = one.value / ((one.robust_std_error if robust else one.std_error) or math.nan)
        p = math.erfc(abs(t) / math.sqrt(2))
        rows.append((one.name, one.value, one.std_error, one.robust_std_error, t, p))
    facts = {"log-likelihood": equation.loglikelihood, **equation.statistics}
    said = [f"{fact} {significant(x, 7)}" for fact, x in facts.items() if math.isfinite(x)]
    said += ["t and p use the sandwich errors"] * robust
    return _step(name, f"{title}: {equation.specification}", columns, rows, "; ".join(said))


def _risk(analysis: Analysis) -> Step:
    measures, has_amount = _MEASURES | {"es": "ES"}, math.isfinite(analysis.amount_idr)
    whole = replace(NUMBER, html=count)
    columns = (
        Column("confidence", "Confidence", LEVEL),
        *(Column(name, label, _LOSS) for name, label in measures.items()),
        *(
            Column(f"{name}_idr", f"{measures[name]}, Rp", whole, shown=has_amount)
            for name in measures
        ),
    )
    rows = [[getattr(one, column.name) for column in columns] for one in analysis.risk]
    ahead = analysis.forecast
    note = f"Mean {significant(ahead.mean)}, sigma {significant(ahead.sigma, 5)}. "
    if has_amount:
        note += f"Rupiah are the loss on {rupiah(analysis.amount_idr)}. "
    note += _MVAR_METHODS.get(analysis.mvar_method, "")
    return _step("risk", f"Forecast made on {analysis.last_date}", columns, rows, note.strip())


def _scores(analysis: Analysis) -> Step:
    figures = (
        Column("breaches", "Breaches", COUNT),
        Column("expected_breaches", "Expected", TENTHS),
        Column("lopez", "Lopez", NUMBER),
        Column("qps", "QPS", _FOUR_PLACES),
        Column("qps_correct", "Correct", _FOUR_PLACES),
        Column("kupiec_p", "Kupiec", P_VALUE),
    )
    rows = [
        (
            f"{_MEASURES[one.measure]} {level(one.confidence)}",
            *(getattr(one, column.name) for column in figures),
            _verdict(one),
        )
        for one in analysis.scores
    ]
    days = analysis.scores[0].observations if analysis.scores else 0
    how = {
        "in_sample": f"In sample, as in the papers: {days:,} days, with parameters that saw them.",
        "walk_forward": f"The last {days:,} days, each forecast from the days before it.",
    }[analysis.scoring]
    note = (
        f"{how} A QPS below the correct one means too large a VaR, not a better one. "
        "Kupiec's p-value says whether there are too many or too few breaches."
    )
    columns = Column("measure", "Measure"), *figures, _READING
    return _step("scores", "Backtest", columns, rows, note)


def _verdict(score: Score) -> str:
    if score.kupiec_p < SIGNIFICANCE:
        return "too many" if score.breaches > score.expected_breaches else "too few"
    return "holds" if score.expected_breaches >= 1 else "untested"
