"""An analysis as tables of text, which the terminal and the HTML report both show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from idxrisk.analysis.results import Analysis, Equation, Score
from riskmath.diagnostics import SIGNIFICANCE, Finding
from riskreports.formats import count, level, number, p_value, percent, rupiah, significant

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


@dataclass(frozen=True)
class Table:
    """`align` has an `l` or an `r` for each column. `chosen` is a row to highlight."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    note: str = ""
    chosen: int | None = None


def tables(analysis: Analysis) -> dict[str, Table]:
    """In the order of the procedure. A step that does not apply to the model has no table."""
    found = {
        "description": _description(analysis),
        "stationarity": _findings("Stationarity", analysis.stationarity),
        "correlogram": _correlogram(analysis),
        "long_memory": _long_memory(analysis),
        "candidates": _candidates(analysis),
        "mean_equation": _equation("The mean alone", analysis.mean_equation),
        "equation": _equation("Estimates", analysis.equation),
        "tests": _findings("Residual tests", analysis.tests),
        "risk": _risk(analysis),
        "scores": _scores(analysis),
    }
    return {name: table for name, table in found.items() if table and table.rows}


def _description(analysis: Analysis) -> Table:
    seen = analysis.description
    rows = [
        ("Returns", count(seen.observations), "Zero returns", percent(seen.zero_share, 1)),
        ("Mean", significant(seen.mean, 3), "Standard deviation", significant(seen.std)),
        ("Median", significant(seen.median, 3), "Skewness", number(seen.skewness)),
        ("Maximum", number(seen.maximum, 5), "Excess kurtosis", number(seen.excess_kurtosis)),
        ("Minimum", number(seen.minimum, 5), "", ""),
    ]
    return Table("Descriptive statistics", ("Statistic", "Value") * 2, rows, "lrlr")


def _findings(title: str, findings: Sequence[Finding]) -> Table:
    rows = [
        (one.test, one.series, significant(one.statistic), p_value(one.p_value), one.reading)
        for one in findings
    ]
    return Table(title, ("Test", "On", "Statistic", "p", "Reading"), rows, "llrrl")


def _correlogram(analysis: Analysis) -> Table:
    plain, squared = analysis.correlogram, analysis.squared_correlogram
    columns = plain.acf, plain.pacf, squared.acf, squared.pacf
    rows = [
        [str(lag), *(number(value, 3) + " *"[abs(value) > plain.band] for value in values)]
        for lag, values in enumerate(zip(*columns, strict=True), start=1)
    ]
    headers = "Lag", "ACF", "PACF", "ACF of squares", "PACF of squares"
    note = f"* lies outside {plain.band:.3f} either way, the 95% band of white noise."
    return Table("Autocorrelation", headers, rows[:CORRELOGRAM_LAGS], "rrrrr", note)


def _long_memory(analysis: Analysis) -> Table:
    rows = [
        (
            _METHODS[one.method],
            one.series,
            number(one.d, 4),
            number(one.std_error, 4),
            p_value(one.p_value),
            one.reading,
        )
        for one in analysis.long_memory
    ]
    return Table("Long memory", ("Method", "On", "d", "Std error", "p", "Reading"), rows, "llrrrl")


def _candidates(analysis: Analysis) -> Table:
    rows = []
    for one in analysis.candidates:
        remarks = {
            "chosen": one.chosen,
            "roots cancel": one.roots_cancel,
            "not converged": not one.converged,
        }
        figures = (number(value, 1) for value in (one.loglikelihood, one.aic, one.aicc, one.bic))
        terms = one.specification.removeprefix("CAPM ").rpartition(" ")[0]
        rows.append((terms, *figures, ", ".join(filter(remarks.get, remarks))))
    chosen = next((row for row, one in enumerate(analysis.candidates) if one.chosen), None)
    headers = "Model", "Log-lik", "AIC", "AICc", "BIC", ""
    note = f"Ranked by {_CRITERIA[analysis.criterion]}; lower is better."
    note += " The options or the settings fix the chosen terms." * bool(chosen)
    return Table("Candidates", headers, rows, "lrrrrl", note, chosen)


def _equation(title: str, equation: Equation | None) -> Table | None:
    if equation is None:
        return None
    estimates = equation.estimates
    robust = any(math.isfinite(one.robust_std_error) for one in estimates)
    errors = [one.robust_std_error if robust else one.std_error for one in estimates]
    t = [one.value / (error or math.nan) for one, error in zip(estimates, errors, strict=True)]
    columns = {"Estimate": [significant(one.value, 6) for one in estimates]}
    if any(map(math.isfinite, t)):
        columns["Std error"] = [significant(one.std_error) for one in estimates]
        if robust:
            columns["Sandwich"] = [significant(error) for error in errors]
        columns["t"] = [number(value) for value in t]
        columns["p"] = [p_value(math.erfc(abs(value) / math.sqrt(2))) for value in t]
    facts = {"log-likelihood": equation.loglikelihood, **equation.statistics}
    said = [f"{name} {significant(x, 7)}" for name, x in facts.items() if math.isfinite(x)]
    said += ["t and p use the sandwich errors"] * robust
    rows = list(zip((one.name for one in estimates), *columns.values(), strict=True))
    title, align = f"{title}: {equation.specification}", "l" + "r" * len(columns)
    return Table(title, ("Parameter", *columns), rows, align, "; ".join(said))


def _risk(analysis: Analysis) -> Table:
    headers = ["Confidence", "VaR", "MVaR", "ES"]
    rows = [
        [level(one.confidence), *(percent(loss, 3) for loss in (one.var, one.mvar, one.es))]
        for one in analysis.risk
    ]
    ahead = analysis.forecast
    note = f"Mean {significant(ahead.mean)}, sigma {significant(ahead.sigma, 5)}. "
    if math.isfinite(analysis.amount_idr):
        note += f"Rupiah are the loss on {rupiah(analysis.amount_idr)}. "
        headers += ["VaR, Rp", "MVaR, Rp", "ES, Rp"]
        for row, one in zip(rows, analysis.risk, strict=True):
            row += map(count, (one.var_idr, one.mvar_idr, one.es_idr))
    note += _MVAR_METHODS.get(analysis.mvar_method, "")
    title = f"Forecast made on {analysis.last_date}"
    return Table(title, headers, rows, "r" * len(headers), note.strip())


def _scores(analysis: Analysis) -> Table:
    rows = [
        (
            f"{_MEASURES[one.measure]} {level(one.confidence)}",
            count(one.breaches),
            number(one.expected_breaches, 1),
            number(one.lopez),
            number(one.qps, 4),
            number(one.qps_correct, 4),
            p_value(one.kupiec_p),
            _verdict(one),
        )
        for one in analysis.scores
    ]
    days = analysis.scores[0].observations if analysis.scores else 0
    how = {
        "in_sample": f"In sample, as in the papers: {days:,} days, with parameters that saw them.",
        "walk_forward": f"The last {days:,} days, each forecast from the days before it.",
    }[analysis.scoring]
    headers = "Measure", "Breaches", "Expected", "Lopez", "QPS", "Correct", "Kupiec", "Reading"
    note = (
        f"{how} A QPS below the correct one means too large a VaR, not a better one. "
        "Kupiec's p-value says whether there are too many or too few breaches."
    )
    return Table("Backtest", headers, rows, "lrrrrrrl", note)


def _verdict(score: Score) -> str:
    if score.kupiec_p < SIGNIFICANCE:
        return "too many" if score.breaches > score.expected_breaches else "too few"
    return "holds" if score.expected_breaches >= 1 else "untested"
