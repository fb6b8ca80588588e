"""An analysis as one HTML file, with the papers' plots."""

from pathlib import Path

import numpy as np

from idxrisk.analysis.result_tables import RETURN_KINDS, tables
from idxrisk.analysis.results import CONFIDENCES, Analysis, Paths
from riskmath.diagnostics import Correlogram
from riskreports.charts import (
    ACCENT,
    BAD,
    MUTED,
    SERIES,
    Chart,
    axis,
    bars,
    line,
    percent_axis,
    points,
)
from riskreports.rendering import render_document


def render_report(analysis: Analysis) -> str:
    paths = analysis.paths
    assert paths is not None
    kind = RETURN_KINDS[analysis.returns]
    charts = {
        "level": Chart(
            f"The level of {analysis.ticker}",
            [line(analysis.ticker, paths.dates, paths.values)],
            {"yaxis": axis("Level"), "showlegend": False},
        ),
        "returns": Chart(
            f"The {kind} of {analysis.ticker}",
            [line("Return", paths.dates, paths.returns, line={"color": ACCENT, "width": 0.8})],
            {"yaxis": percent_axis(kind.capitalize()), "showlegend": False},
        ),
        "correlogram": _correlogram(analysis.correlogram, "returns"),
        "squared_correlogram": _correlogram(analysis.squared_correlogram, "squared returns"),
        "qq": _quantiles(paths),
        "volatility": Chart(
            "The model's standard deviation for each day",
            [line("Sigma", paths.scored_dates, paths.sigma)],
            {"yaxis": percent_axis("Sigma", rangemode="tozero"), "showlegend": False},
        ),
        "var": _var_against_returns(paths),
    }
    return render_document(
        Path(__file__).with_name("report.html"),
        simulated=analysis.simulated,
        analysis=analysis,
        kind=kind,
        tables=tables(analysis),
        charts=charts,
    )


def _correlogram(found: Correlogram, series: str) -> Chart:
    lags, ends = np.arange(1, len(found.acf) + 1), [0.5, len(found.acf) + 0.5]
    traces = [
        bars("ACF", lags, found.acf),
        bars("PACF", lags, found.pacf, SERIES[1]),
        line("95% band", ends, [found.band] * 2, MUTED, "dash"),
        line("95% band", ends, [-found.band] * 2, MUTED, "dash", showlegend=False),
    ]
    layout = {"xaxis": axis("Lag"), "yaxis": axis("Correlation"), "barmode": "group"}
    return Chart(f"Autocorrelation and partial autocorrelation of {series}", traces, layout)


def _quantiles(paths: Paths) -> Chart:
    ends = np.concatenate([paths.model_quantiles[:1], paths.model_quantiles[-1:]])
    traces = [
        points("Residuals", paths.model_quantiles, paths.residual_quantiles, size=4),
        line("The model", ends, ends, MUTED, "dash"),
    ]
    layout = {
        "xaxis": axis("The model's quantile"),
        "yaxis": axis("Standardised residual"),
        "hovermode": "closest",
    }
    return Chart("Quantiles of the standardised residuals against the model's", traces, layout)


def _var_against_returns(paths: Paths) -> Chart:
    dates, returns = paths.scored_dates, paths.scored_returns
    var_95, var_99 = (paths.var[:, CONFIDENCES.index(level)] for level in (0.95, 0.99))
    breached = returns < -var_99
    traces = [
        points("Return", dates, returns, MUTED, size=3),
        line("95% VaR", dates, -var_95),
        line("99% VaR", dates, -var_99, SERIES[1]),
        points("Breach at 99%", dates[breached], returns[breached], BAD, "x", 7),
    ]
    layout = {"yaxis": percent_axis("Return")}
    return Chart("Each day's return against the VaR made the day before", traces, layout, 360)
