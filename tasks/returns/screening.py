"""Finds each traded close's reference price in its own series, and holds back implausible ones.

Whether a row is held depends only on the rows before it, so a later price never changes an
earlier return. The next day decides no more than the name: a spike, or an unapplied split.
"""

from dataclasses import dataclass
from math import isnan, log

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.calendar import Calendar
from schemas.exchange import upper_limit
from schemas.settings import Settings

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

IS_TRADED = (pl.col("volume") > 0).fill_null(True)

LONGEST_GAP = 20
"""Trading days between two files beyond which their closes are not compared."""

USUAL_LIMIT, WIDEST_LIMIT, FIRST_DAY_LIMIT = 0.25, 0.35, 0.65
"""A close is judged by at least the first; after missing days by the second. A new listing's
limits have been twice the usual ones."""

MARGIN = 1.08
"""A price merely past its limit is kept. A split of one into two is caught at the widest limit."""

SPLIT_RATIOS = (2, 2.5, 3, 4, 5, 8, 10, 20, 25, 40, 50)
WRONG_SCALES = (100, 1000)
WRONG_SCALE_DAYS = 5
"""After so many rows at the new scale, it is taken to be the right one."""

BUSY_VOLUME = 1_000_000
"""Thin stocks do repeat a whole day's prices and volume; busy ones do not.

With a twentieth of this volume, it takes a second repeat to tell.
"""

CAUSES = {
    "jump": "far beyond the daily limit",
    "spike": "far beyond the daily limit, and reversed at once",
    "unapplied_split": "like a split that the source has not applied",
    "wrong_scale": "like a slip of the decimal mark",
}


def missing_days(since: pl.Series, until: pl.Series, calendar: Calendar) -> NDArray[np.int64]:
    """The trading days strictly between two dates; 0 where the first is null."""
    holidays = np.array(sorted(calendar.holidays), dtype="datetime64[D]")
    between = np.busday_count(
        since.fill_null(until).to_numpy() + np.timedelta64(1, "D"),
        until.to_numpy(),
        holidays=holidays,
    )
    return np.asarray(np.maximum(between, 0))


def screen(quotes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add `reference`, its date `since`, and the `rule` and `cause` of each held row.

    The quotes are sorted by `series`, a number for each history from one source, and `date`.
    """
    quotes = quotes.with_row_index("index").with_columns(
        splits=pl.col("split").log().fill_null(0).cum_sum().over("series")
    )
    traded = _with_last_trade(quotes.filter(IS_TRADED), settings)
    closes = _Closes.of(traded, settings)
    closes.judge()
    origin = pl.Series(closes.origin)
    verdicts = traded.select(
        "index",
        reference=pl.Series(closes.reference, nan_to_null=True),
        since=pl.when(origin >= 0).then(pl.col("date").gather(origin.clip(0))),
    )
    held = pl.DataFrame(
        [(traded["index"][row], *closes.explain(row)) for row in closes.held],
        schema={"index": quotes["index"].dtype, "rule": pl.String, "cause": pl.String},
        orient="row",
    )
    return (
        quotes.join(verdicts, "index", "left", maintain_order="left")
        .join(held, "index", "left", maintain_order="left")
        .with_columns(reference=pl.coalesce("reference", "previous"))
        .drop("index", "splits")
    )


def held_rows(accepted: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The validated rows that would be held if each `file` were all that is known."""
    rates = [name for name, it in settings.factors.series.items() if it.kind == "rate"]
    quotes = accepted.sort("file", "ticker", "date").with_columns(
        series=pl.struct("file", "ticker").rle_id(),
        source_id="file",
        released=pl.col("ticker").is_in(rates),
    )
    held = screen(quotes, settings).filter(pl.col("rule").is_not_null())
    return held.select(*accepted.columns, "rule", "cause")


def _with_last_trade(traded: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Compare with the row above, which is the last trade where `follows` is true."""

    def is_as_before(*names: str) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in names)

    gaps = missing_days(traded["date"].shift(), traded["date"], Calendar.of(settings.exchange))
    is_factor = pl.col("ticker").is_in(list(settings.factors.series))
    follows = is_as_before("series") & (is_as_before("source_id") | pl.Series(gaps <= LONGEST_GAP))
    # A source that lists a split may have applied it already, as Yahoo should: the move tells.
    split, move = pl.col("splits").diff(), pl.col("close").log().diff()
    is_unapplied = follows & (split.abs() > log(1.2)) & ((move + split).abs() < move.abs())
    repeats = is_as_before("series", "high", "low", "close", "volume")
    has_range = pl.col("high") > pl.col("low")
    is_telling = pl.any_horizontal(
        pl.col("previous") != pl.col("close"),
        (pl.col("volume") >= BUSY_VOLUME) & (has_range | pl.col("previous").is_null()),
        (pl.col("volume") >= BUSY_VOLUME / 20) & has_range & repeats.shift(),
    )
    # A file that gives every day the same volume tells nothing by repeating it.
    had_new_volume = pl.when(~repeats).then(is_as_before("series") & ~is_as_before("volume"))
    return traded.with_columns(
        is_factor=is_factor,
        follows=follows,
        skips_days=gaps > 0,
        ratio=pl.when(is_unapplied).then(split.exp()).otherwise(1.0),
        is_frozen=(repeats & is_telling & had_new_volume.forward_fill()).fill_null(False),
    )


def _is_plausible(close: Floats, reference: Floats, limit: Floats) -> Flags:
    """The band is as wide above as below, so that a move and its reversal get one verdict."""
    is_too_far = np.abs(np.log(close / reference)) > np.log(MARGIN / (1 - limit))
    is_penny_move = (np.abs(close - reference) <= 2) & (np.minimum(close, reference) >= 1)
    return np.asarray(~is_too_far | is_penny_move)


def _is_near(ratio: float, multiples: tuple[float, ...], tolerance: float) -> bool:
    return any(abs(abs(log(ratio)) - log(multiple)) < tolerance for multiple in multiples)


@dataclass
class _Closes:
    """Traded rows of many series, end to end. `origin` is the row that `reference` comes from."""

    close: Floats
    previous: Floats
    ratio: Floats
    limit: Floats
    follows: Flags
    is_frozen: Flags
    is_released: Flags
    reference: Floats
    origin: NDArray[np.int64]
    held: dict[int, str]

    @classmethod
    def of(cls, traded: pl.DataFrame, settings: Settings) -> "_Closes":
        close, previous, ratio, follows, skips_days, is_factor = (
            traded[name].to_numpy()
            for name in ("close", "previous", "ratio", "follows", "skips_days", "is_factor")
        )
        last = np.where(follows, np.roll(close, 1) / ratio, np.nan)
        reference = np.where(np.isnan(previous), last, previous)
        with np.errstate(divide="ignore"):
            limit = upper_limit(reference, traded["date"].to_numpy(), settings.exchange)
        least = np.where(skips_days, WIDEST_LIMIT, USUAL_LIMIT)
        limit = np.where(is_factor, least, np.clip(limit, least, FIRST_DAY_LIMIT))
        return cls(
            close=close,
            previous=previous,
            ratio=ratio,
            limit=np.where(follows, limit, FIRST_DAY_LIMIT),
            follows=follows,
            is_frozen=traded["is_frozen"].to_numpy(),
            is_released=traded["released"].to_numpy(),
            reference=reference,
            origin=np.where(follows, np.arange(len(close)) - 1, -1),
            held={},
        )

    def judge(self) -> None:
        """Nearly every row passes at a glance. Each of the others starts a walk, row by row."""
        with np.errstate(divide="ignore", invalid="ignore"):
            is_odd = ~_is_plausible(self.close, self.reference, self.limit)
            # A row of the exchange's whose reference price has slipped too looks fine by itself.
            step = np.abs(np.log(self.close / np.roll(self.close, 1)))
            is_odd |= self.follows & (step > log(WRONG_SCALES[0] / 2))
        settled = -1
        for row in np.flatnonzero((is_odd | self.is_frozen) & ~self.is_released).tolist():
            if row > settled:
                settled = self._walk(row)

    def explain(self, row: int) -> tuple[str, str]:
        rule = self.held[row]
        if rule == "frozen":
            return rule, "the prices and the volume repeat those of the day before"
        times = self.close[row] / self.reference[row]
        return rule, f"the close is {times:.3g} times {self.reference[row]:,.6g}, {CAUSES[rule]}"

    def _walk(self, start: int) -> int:
        """Hold rows from `start` until one can be trusted, and give the last row judged."""
        origin = int(self.origin[start])
        trusted = self.close[origin] if origin >= 0 else self.previous[start]
        for row in range(start, len(self.close)):
            if row > start and not self.follows[row]:
                return row - 1
            trusted /= self.ratio[row]
            self.origin[row] = origin
            self.reference[row] = trusted if isnan(self.previous[row]) else self.previous[row]
            is_wrong_scale = _is_near(self.close[row] / trusted, WRONG_SCALES, 0.3)
            if self.is_released[row]:
                return row
            if self.is_frozen[row]:
                self.held[row] = "frozen"
            elif is_wrong_scale and row - start < WRONG_SCALE_DAYS:
                self.held[row], self.reference[row] = "wrong_scale", trusted
            elif self._settles(row, start, trusted):
                return row
            else:
                self.held[row] = "jump"
        return len(self.close) - 1

    def _settles(self, row: int, start: int, trusted: float) -> bool:
        """Accept a close that is back at the trusted level, or stays at the held one."""
        close, last = self.close[row], self.close[row - 1] / self.ratio[row]
        stays = row > start and abs(log(close / last)) < abs(log(close / trusted))
        reference = last if stays and isnan(self.previous[row]) else self.reference[row]
        if not _is_plausible(close, reference, self.limit[start]):
            return False
        if stays:
            self.reference[row], self.origin[row] = reference, row - 1
        if self.held.get(row - 1) == "jump":
            if not stays:
                self.held[row - 1] = "spike"
            elif _is_near(last / trusted, SPLIT_RATIOS, 0.15):
                self.held[row - 1] = "unapplied_split"
        return True
