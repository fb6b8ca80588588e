"""How each limit of a mandate is named, and how its figures are written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from math import isinf

import polars as pl

from riskreports.cells import STORED, Kind
from riskreports.formats import MISSING, level, log_loss, number, percent, rupiah
from riskreports.language import tr
from schemas.settings.limits import Limits

CAUSES = {
    "trading": "caused by trading",
    "prices": "caused by prices",
    "start": "already so when first checked",
}


def _subject(subject: str) -> str:
    if subject == "government_bond":
        return tr("government bonds")
    days = subject.removesuffix(" days")
    return escape(tr(subject) if days == subject else tr("{count} days", count=days))


def _cure(cure: str) -> str:
    """Set each trade of `sell BRMS=231958,PTRO=29508` apart, so that no line ends inside one."""
    return re.sub(
        r"([\w.-]+)=(\d+)(,?)",
        lambda trade: (
            f'<span class="cure">{trade[1]} {number(int(trade[2]), 0)}</span>'
            + ", " * len(trade[3])
        ),
        STORED.html(cure),
    )


LIMIT_SUBJECT = Kind(_subject, str)
CURE = Kind(_cure, str, "prose")


@dataclass(frozen=True)
class Words:
    """`name` heads a row or an alert, and `figure` is the subject of a sentence."""

    name: str
    figure: str
    unit: Callable[[float], str] = percent

    def write(self, figure: float | None) -> str:
        if figure is None:
            return MISSING
        return tr("without end") if isinf(figure) else self.unit(figure)


def _years(years: float) -> str:
    return tr("{count} years", count=number(years))


_WORDS = {
    "var": Words("VaR", "the {confidence} VaR", log_loss),
    "var_idr": Words("VaR", "the {confidence} VaR", rupiah),
    "es": Words("ES", "the {confidence} expected shortfall", log_loss),
    "tracking_error": Words("Tracking error", "the tracking error"),
    "drawdown": Words("Drawdown", "the fall from the highest value"),
    "weight": Words("Weight", "a stock's weight"),
    "group_weight": Words("Business group", "a business group's weight"),
    "sector_weight": Words("Sector", "a sector's weight"),
    "special_board_weight": Words("Special board", "the weight on special boards"),
    "stocks_weight": Words("All stocks", "the weight of all stocks"),
    "min_kind_weight": Words("Least weight", "the weight of a kind of instrument"),
    "max_kind_weight": Words("Largest weight", "the weight of a kind of instrument"),
    "min_duration": Words("Least duration", "the duration", _years),
    "max_duration": Words("Largest duration", "the duration", _years),
    "leverage": Words("Leverage", "the leverage", number),
    "listed_share": Words("Ownership", "the share held of a company"),
    "float_share": Words("Free float", "the share held of a free float"),
    "days_to_sell": Words(
        "Liquidity",
        "the time to sell a position",
        lambda days: tr("{count} days", count=number(days, 1)),
    ),
    "sellable": Words("Sellable share", "the share that can be sold"),
    "allowed": Words("Allowed list", "the weight of a stock that is not allowed"),
    "forbidden": Words("Forbidden list", "the weight of a forbidden stock"),
}
LIMIT_WORDS = {
    name: _WORDS.get(name) or Words(name.replace("_", " ").capitalize(), f"its {name}")
    for name in Limits.model_fields
}
"""A limit without words of its own is named after its setting, and written as a percentage."""


def with_limit_words(checks: pl.DataFrame) -> pl.DataFrame:
    """Add each limit's name, and its `figure` and `bound` as text, since each has its own unit."""
    words = [LIMIT_WORDS[rule] for rule in checks["rule"]]
    texts = {
        f"{name}_text": pl.Series(list(map(Words.write, words, checks[name])), dtype=pl.String)
        for name in ("figure", "bound")
    }
    names = [
        f"{level(confidence)} {one.name}"
        if confidence and "{confidence}" in one.figure
        else one.name
        for one, confidence in zip(words, checks["confidence"], strict=True)
    ]
    return checks.with_columns(**texts, limit=pl.Series(names, dtype=pl.String))
