"""The risk of several portfolios taken as one book."""

from datetime import date

import numpy as np
import polars as pl

from riskmath.scenarios.book_risk import book_risk
from schemas.settings import Settings
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.engine import risk_engine
from warehouse.connection import Warehouse


def joint_risk(
    warehouse: Warehouse, settings: Settings, exposures: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """The one-day confidence, var_idr and es_idr of `exposures`: risk_ticker and risk_idr.

    A group has no breaches of its own to learn from, so it is measured like a new portfolio.
    """
    panel, confidences = Panel(warehouse, settings.exchange, as_of), settings.forecasts.confidences
    tickers = exposures["risk_ticker"].to_list()
    scenarios = risk_engine(panel, settings).scenarios(len(panel.days) - 1, tickers)
    risk = book_risk(scenarios, exposures["risk_idr"].to_numpy()[None].astype(float), confidences)
    return pl.DataFrame(
        {"confidence": confidences, "var_idr": np.ceil(risk.var[0]), "es_idr": np.ceil(risk.es[0])}
    )
