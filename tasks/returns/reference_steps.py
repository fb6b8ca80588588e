"""Tells which steps from a close to the exchange's next reference price are corporate actions.

The exchange adjusts the reference price for splits, rights and bonus issues. But a wrong close, a
wrong reference price or a missing day leaves a step too, so the rest of the data must bear it out.
"""

from math import log
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.calendar import Calendar
from schemas.exchange import price_limits, tick_size
from schemas.settings import Settings
from schemas.settings.exchange import ExchangeSettings
from tasks.returns.market_days import Verdict
from tasks.returns.moves import (
    IS_TRADED,
    LONGEST_GAP,
    SMALL_STEP,
    SPLIT_RATIOS,
    SPLIT_SIZED,
    Flags,
    Floats,
    log_size,
    missing_days,
    nearest_ratio,
)
from tasks.returns.screening import IS_USABLE

LEAST_STEP = 0.001
"""A smaller log step is rounding. The smallest real rights issue moved the price by 0.35%."""

LEAST_RISE = log(1.2)
"""Only a reverse split raises the reference price, and never by less."""

HIDDEN_MOVE = 0.1
"""How far, as a log ratio, an unseen move may take a step from the ratio of its split."""

UNDONE = 0.2
"""A step is undone if it and its neighbour leave less than this share of it."""

LEAST_EXACT_PRICE = 50
"""Below this, one price is a whole multiple of another by chance too often."""

_LAST = ("date", "close", "previous", "low", "listed_shares", "index_shares")


def exchange_days(screened: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The exchange's usable rows beside the `last_` one, with the `step` and the `gap` to it."""
    follows_held = ~IS_USABLE.shift() & (pl.col("previous") == pl.col("close").shift())
    rows = (
        screened.filter(kind="exchange")
        .select(
            "stock", "reference", "verdict", "compared_with", "source_id", "volume", "rule", *_LAST
        )
        .with_columns(follows_held=follows_held.fill_null(False))
        .filter(IS_USABLE)
        .with_columns(
            pl.col(_LAST).shift().name.prefix("last_"),
            last_traded=pl.when(IS_TRADED).then("date").shift().forward_fill().over("stock"),
            verdict=pl.when(compared_with=pl.col("date").shift()).then("verdict"),
        )
        .filter(pl.col("stock").diff() == 0, pl.col("previous").is_not_null())
    )
    gaps = missing_days(rows["last_date"], rows["date"], Calendar.of(settings.exchange))
    return rows.with_columns(
        step=pl.col("last_close") / pl.col("reference"),
        # Where the other stocks' prices carry on, the exchange was shut whatever the calendar says.
        gap=pl.when(verdict=Verdict.SOUND.value).then(0).otherwise(pl.Series(gaps)),
    )


def reference_steps(days: pl.DataFrame, rules: ExchangeSettings) -> pl.DataFrame:
    """The days with a step. `share_ratio` is null where nothing bears it out."""
    step = pl.col("step")
    is_undone = pl.any_horizontal(
        (pl.col("stock").diff(way) == 0)
        & (log_size(step * step.shift(way)) < UNDONE * log_size(step))
        for way in (1, -1)
    )
    rows = days.with_columns(is_undone=is_undone.fill_null(False)).filter(
        log_size(step) > LEAST_STEP
    )
    steps = _Steps(rows, rules)
    is_seen = (steps.gap == 0) & rows["verdict"].ne_missing(Verdict.CONTRADICTS.value).to_numpy()
    ratio = np.where(is_seen, steps.after_a_known_close(), steps.after_an_unseen_move())
    is_exact = (ratio == steps.whole_ratio) | (ratio == steps.listed_ratio)
    return rows.with_columns(
        share_ratio=pl.Series(ratio, nan_to_null=True),
        is_split=pl.Series(is_exact),
        is_estimate=pl.Series(~is_seen & ~is_exact),
        is_seen=pl.Series(is_seen),
        tick=pl.Series(steps.tick, dtype=pl.Float64),
        index_ratio=pl.Series(steps.index_ratio, nan_to_null=True),
        listed_ratio=pl.Series(steps.listed_ratio, nan_to_null=True),
    )


class _Steps:
    """Each method gives a share ratio, or a flag, for every step. Unknown values are NaN."""

    def __init__(self, rows: pl.DataFrame, rules: ExchangeSettings) -> None:
        self.rows, self.rules = rows, rules
        self.step, self.gap = self["step"], self["gap"]
        self.size = np.log(self.step)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.listed_ratio, self.index_ratio = (
                np.where(self[name] * self[f"last_{name}"] > 0, self[name], np.nan)
                / self[f"last_{name}"]
                for name in ("listed_shares", "index_shares")
            )
        self.tick = tick_size(self["reference"], self["date"], rules)
        self.whole_ratio = self._whole_ratio()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.rows[name].to_numpy()

    def after_a_known_close(self) -> Floats:
        """The last close is final, so the step is the ratio if it is an action at all."""
        is_below_range = ~(self["reference"] >= self["last_low"])
        has_witnesses = self.rows["verdict"].eq_missing(Verdict.SOUND.value).to_numpy()
        # A file that counts shares, and shows no new ones, needs more than the smallest typo.
        is_one_tick = ~np.isnan(self.listed_ratio) & (
            self["last_close"] - self["reference"] <= self.tick
        )
        is_clear = np.where(
            self.size > 0,
            (has_witnesses & ~is_one_tick) | ((self.size > SMALL_STEP) & is_below_range),
            self.size < -LEAST_RISE,
        )
        # The index counts new shares from the ex-date, so an unchanged count speaks against one.
        is_shown = (np.abs(self.size) > SPLIT_SIZED) | (is_clear & (self.index_ratio != 1))
        is_action = self._shares_follow() | (is_shown & ~self._looks_mistyped())
        ratio = np.where(np.isnan(self.whole_ratio), self.step, self.whole_ratio)
        return np.where(is_action, ratio, np.nan)

    def after_an_unseen_move(self) -> Floats:
        """Days are missing, or the last close is not final. The step hides an unknown move."""
        is_near_listed = np.abs(np.log(self.listed_ratio / self.step)) < SPLIT_SIZED / 2
        is_recent_split = (np.abs(self.size) > SPLIT_SIZED) & (self.gap <= LONGEST_GAP)
        is_dear = np.minimum(self["reference"], self["last_close"]) > LEAST_EXACT_PRICE
        # A reference price that only repeats a quarantined close states nothing.
        is_stated = ~(self.rows["is_undone"] | self.rows["follows_held"]).to_numpy()
        is_certain = is_stated & self._is_beyond_reach()
        ratio: Floats = np.select(
            [
                is_near_listed & is_recent_split,
                is_stated & is_dear & ~np.isnan(self.whole_ratio),
                is_certain & self._shares_follow(),
                is_certain & np.isnan(self.index_ratio),
            ],
            [
                self.listed_ratio,
                self.whole_ratio,
                self.step,
                nearest_ratio(self.step, SPLIT_RATIOS, HIDDEN_MOVE),
            ],
            np.nan,
        )
        return ratio

    def _whole_ratio(self) -> Floats:
        """The exchange rounds a split's reference price to a tick: 5 shows as 4.997."""
        larger = np.maximum(self.step, 1 / self.step)
        whole = np.where(np.abs(larger - 2.5) < 0.25, 2.5, np.rint(larger))
        ratio = np.where(self.step > 1, whole, 1 / whole)
        fits = np.abs(self["last_close"] / ratio - self["reference"]) < self.tick
        is_sized = (whole > 1) & (np.abs(np.log(ratio / self.step)) < SMALL_STEP / 2)
        return np.where(fits & is_sized, ratio, np.nan)

    def _shares_follow(self) -> Flags:
        """The listed or the index shares change the same way, by at least half as much."""
        changes = np.log([self.listed_ratio, self.index_ratio]) / self.size
        return np.asarray((changes > 0.5).any(axis=0))

    def _looks_mistyped(self) -> Flags:
        """One of the two prices breaks a limit that the other keeps, or the step is undone."""
        last_close, reference, close = self["last_close"], self["reference"], self["close"]

        def allows(previous: Floats, day: str, price: Floats) -> Flags:
            lowest, highest = price_limits(previous, self[day], self.rules, None)
            return (lowest <= price) & (price <= highest)

        before = self["last_previous"]
        return np.asarray(
            (~allows(before, "last_date", last_close) & allows(before, "last_date", reference))
            | (~allows(reference, "date", close) & allows(last_close, "date", close))
            | self.rows["is_undone"].to_numpy()
        )

    def _is_beyond_reach(self) -> Flags:
        """No trading within the limits could have led to the reference price."""
        start = np.where(self.gap == 0, self["last_previous"], self["last_close"])
        lowest, highest = price_limits(start, self["last_date"], self.rules, None, self["date"])
        days = np.clip(self.gap, 1, 10 * LONGEST_GAP)
        moved = np.log(self["reference"] / start) / days
        return np.asarray((moved < np.log(lowest / start)) | (moved > np.log(highest / start)))
