"""`/models`: which model holds its confidence level."""

from dataclasses import dataclass, replace

import polars as pl

from idxrisk.dashboard.pages.page import Choice, Confidence, Page
from idxrisk.dashboard.site import Site
from riskreports import cells
from riskreports.charts import SERIES, Chart, bars, percent_axis
from riskreports.model_tables import AT_LIMIT, MODEL_COLUMNS, MODEL_SCORES
from riskreports.tables import Column, Table
from riskreports.view import LevelView, NoForecastsError, View, choose_confidence

LIQUIDITY = {
    "liquid": "Liquid: over Rp1 bn a day",
    "middling": "Rp100 m to Rp1 bn",
    "thin": "Thin: under Rp100 m",
    "unknown": "No volumes",
}
_PATTERN = {"fillmode": "overlay", "fgcolor": "var(--surface)", "size": 6, "solidity": 0.12}
_NONE_SCORED = "No stock has enough scored forecasts yet. `idxrisk backfill` makes more."

SCORES = replace(
    MODEL_SCORES,
    name="scores",
    title="Scores by liquidity",
    chosen_by=("confidence",),
    source=lambda view: view.rows(MODEL_SCORES).filter(
        pl.col("stocks") > 0, confidence=float(view.confidence)
    ),
)
VAR = Table(
    "var",
    "VaR over all stocks",
    lambda view: view.rows(SCORES).filter(liquidity="all", measure="var"),
    MODEL_COLUMNS,
    _NONE_SCORED,
    chosen_by=("confidence",),
)
MVAR = replace(
    VAR,
    name="mvar",
    title="MVaR over all stocks",
    source=lambda view: view.rows(SCORES).filter(liquidity="all", measure="mvar"),
)
_STATE_NAMES = {
    "all": "All days",
    "rally": "After a rise of over 20%",
    "fall": "After a fall of over 5%",
    "locked": "Fell to the limit, no bid",
    "floor": "Held at the lowest price, no bid",
    "new": "Under 250 returns",
    "thin": "Thinly traded",
    "halted": "First trade after ten idle days",
}
STATES = Table(
    "states",
    "The calibrated VaR by the state of the stock",
    lambda view: view.query(
        "SELECT *, observations * (1 - confidence)::DOUBLE AS expected, "
        "breaches / nullif(expected, 0) AS times_expected FROM state_backtests "
        "WHERE confidence = $confidence ORDER BY list_position($states, state)",
        states=list(_STATE_NAMES),
    ),
    (
        Column("state", "State", cells.named(_STATE_NAMES), "See state_backtests."),
        Column("observations", "Days scored", cells.COUNT),
        Column("breaches", "Breaches", cells.COUNT),
        Column("expected", "Expected", cells.TENTHS),
        Column("times_expected", "Over expected", cells.NUMBER, "1 is right."),
        Column("es_ratio", "Loss / ES", cells.NUMBER, "The mean over the breaches. 1 is right."),
        AT_LIMIT,
    ),
    "The calibrated model has no scored forecasts yet.",
    chosen_by=("confidence",),
)
TABLES = (VAR, MVAR, SCORES, STATES)


@dataclass(frozen=True)
class LevelChoice(Choice):
    confidence: Confidence = None

    def view(self, whole: View) -> LevelView:
        stored = whole.query("SELECT DISTINCT confidence FROM backtests ORDER BY 1")["confidence"]
        if stored.is_empty():
            raise NoForecastsError(_NONE_SCORED)
        return LevelView(
            warehouse=whole.warehouse,
            settings=whole.settings,
            confidence=choose_confidence(self.confidence, stored.to_list()),
            confidences=stored.to_list(),
        )


def _liquidity_chart(groups: dict[str, pl.DataFrame], models: list[str]) -> Chart:
    patterns = ("", "/", ".", "x")
    traces = [
        bars(
            label,
            rows["model"],
            rows["pass_coverage"],
            marker={"color": colour, "pattern": _PATTERN | {"shape": pattern}},
        )
        for (label, rows), colour, pattern in zip(groups.items(), SERIES, patterns, strict=False)
    ]
    perfect = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0.95, "y1": 0.95}
    layout = {
        "xaxis": {"type": "category", "categoryarray": models},
        "yaxis": percent_axis("Stocks that pass", range=[0, 1.02]),
        "shapes": [perfect | {"line": {"color": "var(--ink)", "dash": "dot", "width": 1}}],
        "showlegend": True,
        "bargap": 0.35,
        "bargroupgap": 0.08,
    }
    return Chart("The share of stocks on which each model holds, by liquidity", traces, layout)


def _context(view: LevelView, _: Site) -> dict[str, object]:
    scores = view.rows(SCORES).filter(measure="var")
    groups = {
        label: rows
        for code, label in LIQUIDITY.items()
        if (rows := scores.filter(liquidity=code)).height
    }
    return {
        "ranking": view.rows(VAR).to_dicts(),
        "period": scores.select(pl.min("first_as_of"), pl.max("last_as_of")).row(0),
        "groups": groups,
        "liquidity_chart": _liquidity_chart(groups, view.rows(VAR)["model"].to_list()),
    }


PAGE = Page("models", "/models", "How the models held", LevelChoice, TABLES, _context)
