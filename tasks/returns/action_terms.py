"""What a holder gets in a split, a bonus issue or a rights issue: `new` for each `old` shares.

A list of corporate actions prevails. Without one the terms are estimated from the exchange's index
shares, which grow by exactly 1 + new / old on the ex-date.
"""

from fractions import Fraction
from math import isclose
from typing import Any

import numpy as np
import polars as pl

from schemas.exchange import tick_size
from schemas.settings import Settings
from tasks.returns.linking import IS_FIRM
from tasks.returns.moves import SMALL_STEP, log_size
from tasks.returns.share_changes import NEARBY, SAME_RATIO

TERMS = pl.Schema(
    {
        "stock": pl.UInt32(),
        "date": pl.Date(),
        "kind": pl.String(),
        "old": pl.Float64(),
        "new": pl.Float64(),
        "price_idr": pl.Float64(),
        "last_date": pl.Date(),
        "is_estimate": pl.Boolean(),
        "source_id": pl.Int32(),
        "source_row": pl.Int64(),
    }
)
SIMPLE_DENOMINATOR = 100
SIMPLE_TOLERANCE = 1e-6
"""A ratio that is this close to a fraction with a small denominator is taken to be that one."""

_DAY = ("stock", "date")
_Row = dict[str, Any]


def with_issues(
    splits: pl.DataFrame, issues: pl.DataFrame, days: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Returns the listed splits, bonus issues and rights issues, each with its `share_ratio`.

    The ratio of rights is the last close in `days` over the theoretical price without them. An
    issue's `slack` is how far the exchange's rounding may take the log of the step from that.
    """
    closes = days.filter(IS_FIRM).select(*_DAY, close=pl.col("close") * pl.col("split_factor"))
    issues = issues.sort("date").join_asof(
        closes, on="date", by="stock", allow_exact_matches=False, check_sortedness=False
    )
    is_rights, new, old = pl.col("kind") == "rights", pl.col("new"), pl.col("old")
    free = pl.when(~is_rights).then(1 + new / old).otherwise(1.0)
    close = pl.col("close") / free.product().over(_DAY)
    without_rights = (old * close + new * pl.col("price_idr")) / (old + new)
    issues = issues.with_columns(
        share_ratio=pl.when(is_rights)
        .then((close / without_rights).clip(1).fill_null(1))
        .otherwise(free)
    )
    after = (issues["close"] / issues["share_ratio"]).fill_null(1).to_numpy()
    ticks = tick_size(after, issues["date"].to_numpy(), settings.exchange)
    issues = issues.with_columns(slack=np.log1p(ticks / after)).with_columns(
        slack=pl.when(is_rights).then(pl.col("slack").clip(SMALL_STEP)).otherwise("slack")
    )
    # Lists of splits give bonus and rights issues too, by their ratio alone.
    ratio = pl.col("share_ratio")
    repeated = splits.join(issues.select(*_DAY, "share_ratio", "source_id"), "stock").filter(
        (pl.col("date") - pl.col("date_right")).abs() <= NEARBY,
        log_size(ratio / pl.col("share_ratio_right")) < SAME_RATIO * log_size(ratio),
        pl.col("source_id") != pl.col("source_id_right"),
    )
    return pl.concat([splits.join(repeated, _DAY, "anti"), issues], how="diagonal")


def terms_of_actions(actions: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Returns the `TERMS` of the actions for which they are known."""
    of_day = listed.partition_by(_DAY, as_dict=True)
    terms: list[_Row] = []
    for action in actions.iter_rows(named=True):
        if action["is_listed"]:
            rows = of_day[action["stock"], action["stated_date"]].iter_rows(named=True)
            found = [_as_listed(row) for row in rows]
        else:
            found = _without_a_list(action)
        terms += [row | {name: action[name] for name in _DAY} for row in found]
    return pl.from_dicts(terms, TERMS)


def _as_listed(event: _Row) -> _Row:
    if event["kind"] == "split":
        event |= _split(_simple(event["share_ratio"]) or event["share_ratio"])
    return event | {"is_estimate": False}


def _without_a_list(action: _Row) -> list[_Row]:
    """A source's split column gives exact terms, unless the index shares show other ones."""
    estimate, stated = _estimate(action), action["stated_ratio"]
    exact, origin = stated and _simple(stated), {"source_id": action["source_id"]}
    if estimate is not None:
        is_stated = (
            estimate["kind"] != "rights" and exact and exact == _simple(action["index_ratio"])
        )
        return [estimate | origin | {"is_estimate": not is_stated}]
    if exact and isclose(exact, action["share_ratio"], rel_tol=SMALL_STEP / 2):
        return [_split(exact) | origin | {"is_estimate": False}]
    return []


def _estimate(action: _Row) -> _Row | None:
    growth, close, reference = action["index_ratio"], action["last_close"], action["reference"]
    if growth is None or growth == 1:
        return None
    # Each count of index shares is rounded to a whole share.
    rounding = (1 + growth) / action["last_index_shares"]
    listed_ratio = action["listed_ratio"]
    if abs(close / growth - reference) <= action["tick"]:
        ratio = _simple(growth) or _fraction(growth, rounding)
        is_whole = ratio.denominator == 1 or ratio == Fraction(5, 2)
        # A split changes the listed shares at once, and bonus shares are listed weeks later.
        return (
            _split(ratio)
            if ratio < 1 or (is_whole and listed_ratio != 1)
            else _issue("bonus", ratio)
        )
    is_split = listed_ratio is not None and isclose(listed_ratio, action["share_ratio"])
    if close / growth < reference < close and action["is_seen"] and not is_split:
        price = (reference * growth - close) / (growth - 1)
        return _issue("rights", _fraction(growth, rounding)) | {"price_idr": max(round(price), 1)}
    return None


def _split(ratio: Fraction | float) -> _Row:
    new, old = ratio.as_integer_ratio() if isinstance(ratio, Fraction) else (ratio, 1)
    return {"kind": "split", "old": old, "new": new}


def _issue(kind: str, growth: Fraction) -> _Row:
    return {"kind": kind, "old": growth.denominator, "new": growth.numerator - growth.denominator}


def _simple(ratio: float) -> Fraction | None:
    """Returns the simple fraction that a rounded ratio stands for, if there is one."""
    larger = Fraction(max(ratio, 1 / ratio)).limit_denominator(SIMPLE_DENOMINATOR)
    simple = larger if ratio > 1 else 1 / larger
    return simple if simple != 1 and isclose(simple, ratio, rel_tol=SIMPLE_TOLERANCE) else None


def _fraction(ratio: float, tolerance: float) -> Fraction:
    """Returns a fraction within the tolerance that has as few digits as it can."""
    fractions = (Fraction(ratio).limit_denominator(10**digits) for digits in range(16))
    return next(
        (each for each in fractions if abs(each - ratio) <= tolerance and each != 1),
        Fraction(ratio),
    )
