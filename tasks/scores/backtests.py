"""Turns frames of forecasts and their outcomes into rows of backtests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskmath.arrays import Floats, Integers
from riskmath.backtests.confidence_set import confidence_sets
from riskmath.backtests.scores import backtest_within_limits, non_overlapping

# In this order, the models that compete in one confidence set lie side by side.
KEYS = ("ticker", "confidence", "model")


@dataclass(frozen=True)
class Series:
    """Row i of `keys` names rows `bounds[i]:bounds[i + 1]` of `rows`, which are in date order."""

    keys: pl.DataFrame
    bounds: Integers
    rows: pl.DataFrame

    def floats(self, column: str) -> Floats:
        return self.rows[column].cast(pl.Float64).to_numpy()

    def days(self, column: str) -> Integers:
        return self.rows[column].cast(pl.Int64).to_numpy()


def score_frame(
    forecasts: pl.DataFrame, disabled: Sequence[str] = (), names: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Rows for `backtests`, from forecasts in any order. Those with no outcome are left out.

    Takes ticker, model, confidence, as_of, var, es, realized_return and, if it is there, mvar.
    The flags var_at_limit and mvar_at_limit, where they are given, mark the days to count apart.
    The `disabled` models are scored, but stay out of the confidence sets. Text is slow to read,
    so rows may have a number `series` in place of ticker and model, which `names` then gives.
    """
    return _score(_split(forecasts, names), disabled)


def score_periods(
    forecasts: pl.DataFrame, disabled: Sequence[str] = (), names: pl.DataFrame | None = None
) -> pl.DataFrame:
    """As `score_frame`, over periods from as_of to realized_date that do not overlap."""
    series = _split(forecasts, names)
    kept = non_overlapping(series.bounds, series.days("as_of"), series.days("realized_date"))
    bounds = np.append(0, np.cumsum(kept))[series.bounds]
    return _score(Series(series.keys, bounds, series.rows.filter(kept)), disabled)


def _split(forecasts: pl.DataFrame, names: pl.DataFrame | None) -> Series:
    """Sort by series and date. Rows come in long runs of one series, so the runs are ranked."""
    known = forecasts.drop_nulls("realized_return")
    columns = KEYS if names is None else ("series", "confidence")
    firsts = _run_starts(known, columns)
    runs = known.select(columns)[firsts]
    if names is not None:
        runs = runs.join(names, "series", "left", maintain_order="left").select(KEYS)
    keys = runs.unique().sort(KEYS)
    numbered = runs.join(keys.with_row_index(), on=KEYS, maintain_order="left")["index"]
    series = np.repeat(numbered.cast(pl.Int64).to_numpy(), np.diff(firsts, append=len(known)))
    order = np.argsort((series << 32) + known["as_of"].cast(pl.Int32).to_numpy(), kind="stable")
    bounds = np.append(0, np.cumsum(np.bincount(series)))
    return Series(keys, bounds, known.drop(columns)[order])


def _run_starts(frame: pl.DataFrame, columns: tuple[str, ...]) -> Integers:
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)
    return frame.select(pl.arg_where(changed)).to_series().cast(pl.Int64).to_numpy()


def _score(series: Series, disabled: Sequence[str]) -> pl.DataFrame:
    keys, bounds = series.keys, series.bounds
    returns, days = series.floats("realized_return"), series.days("as_of")
    probability = 1 - keys["confidence"].cast(pl.Float64).to_numpy()
    rivals = np.append(_run_starts(keys, KEYS[:2]), len(keys))
    competes = ~keys["model"].is_in(disabled).to_numpy()

    def score_measure(measure: str) -> pl.DataFrame:
        var = series.floats(measure)
        es = series.floats("es") if measure == "var" else None
        flags = series.rows.get_column(f"{measure}_at_limit", default=None)
        at_limit = np.zeros(len(var), bool) if flags is None else flags.to_numpy()
        scores = backtest_within_limits(bounds, returns, var, es, probability, at_limit)
        lights = pl.Series(scores.pop("traffic_light").tolist(), dtype=pl.String)
        return keys.select(
            "ticker",
            "model",
            pl.lit(measure).alias("measure"),
            "confidence",
            first_as_of=series.rows["as_of"][bounds[:-1]],
            last_as_of=series.rows["as_of"][bounds[1:] - 1],
            **scores,
            traffic_light=lights,
            confidence_set_p=confidence_sets(
                rivals, bounds, days, returns, var, probability, competes
            ),
        )

    measures = [measure for measure in ("var", "mvar") if measure in series.rows.columns]
    return pl.concat(map(score_measure, measures)).fill_nan(None)
