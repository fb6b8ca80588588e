"""The calibrated model beside two peers, by pinball loss and by a joint score of VaR and ES."""

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.kernel.spec import specify
from riskmath.kernel.walk import walk_forward
from riskmath.models.interface import History, floor_of
from schemas.home import Home
from tasks.forecasts.histories import load_histories
from warehouse.reader import open_snapshot

FILTERED = "GJR-t, filtered historical simulation"
CONFIDENCES = (0.95, 0.99)
SLICES = 10
"""The peer's ES is the mean of the residuals' quantiles over this many slices of the tail."""


def filtered_simulation(history: History) -> tuple[Floats, Floats]:
    """VaR and ES from the 250th return on: GJR-t fitted each day, with its residuals' own tail."""
    p = 1 - np.array(CONFIDENCES)
    tails = np.outer(p, np.append(1, (np.arange(SLICES) + 0.5) / SLICES))
    spec, first = specify(volatility="gjr", distribution="t"), MIN_RETURNS - 1
    levels, places = np.unique(1 - tails, return_inverse=True)
    walk = walk_forward(
        spec, history.dates, history.returns, first, len(history.dates), confidences=levels.tolist()
    )
    losses = -(walk.mean[:, None] + walk.sigma[:, None] * walk.residual_quantiles)
    losses = np.fmax(losses, floor_of(history.tick[first:])[:, None])
    losses = losses[:, places.reshape(tails.shape)]
    return losses[..., 0], losses[..., 1:].mean(axis=-1)


def forecasts_of(home: Home, tickers: list[str]) -> pl.DataFrame:
    """The three models' forecasts that have an outcome, from each stock's 250th return on."""
    with open_snapshot(home) as warehouse:
        histories = load_histories(warehouse, tickers)
        stored = warehouse.frame(
            "SELECT ticker, model, as_of, confidence::DOUBLE AS confidence, var, es, "
            "realized_return FROM var_history SEMI JOIN wanted USING (ticker) "
            "WHERE model IN ('calibrated', 'historical') AND status <> 'short_history' "
            "AND realized_return IS NOT NULL",
            wanted=pl.DataFrame({"ticker": tickers}),
        )
    frames = [stored]
    for ticker, history in histories.items():
        var, es = filtered_simulation(history)
        days = {"ticker": ticker, "model": FILTERED, "as_of": history.dates[MIN_RETURNS - 1 : -1]}
        outcomes = {"realized_return": history.returns[MIN_RETURNS:]}
        for k, confidence in enumerate(CONFIDENCES):
            figures = {"confidence": confidence, "var": var[:-1, k], "es": es[:-1, k]}
            frames.append(pl.DataFrame(days | figures | outcomes))
    return pl.concat(frames)


def compare(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Medians over stocks, against historical simulation. Lower is better in both scores.

    The joint score is Fissler and Ziegel's, in the form that is free of scale:
    [loss > VaR] (loss - VaR) / (p ES) + VaR / ES + ln ES - 1. So it is compared by its difference.
    """
    p, var, es = 1 - pl.col("confidence"), pl.col("var"), pl.col("es")
    excess = -pl.col("realized_return") - var
    beyond = excess.clip(lower_bound=0)
    stocks = forecasts.group_by("ticker", "model", "confidence").agg(
        pinball=(beyond - p * excess).mean(),
        joint=(beyond / (p * es) + var / es + es.log() - 1).mean(),
        breached=(excess > 0).mean(),
    )
    peer = stocks.filter(model="historical").drop("model")
    return (
        stocks.join(peer, on=("ticker", "confidence"), suffix="_peer")
        .group_by("model", "confidence")
        .agg(
            pl.len().alias("stocks"),
            (100 * pl.mean("breached")).round(2).alias("breach %"),
            (pl.col("pinball") / pl.col("pinball_peer")).median().round(3).alias("pinball ratio"),
            (pl.col("joint") - pl.col("joint_peer")).median().round(3).alias("joint score"),
        )
        .sort("confidence", "pinball ratio")
    )
