"""The kinds of value that a column can hold: how each is shown, and its type in JSON."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from html import escape
from pathlib import PurePath
from typing import Any

from markupsafe import Markup

from riskreports import formats
from riskreports.language import tr
from riskreports.stored_texts import retold


@dataclass(frozen=True)
class Kind:
    """`html` is given a value that is not null, and escapes whatever text it holds."""

    html: Callable[[Any], str]
    python_type: type
    css: str = ""
    unit: str = ""
    words: tuple[str, ...] = ()
    """The fixed texts that it may show, each of which a report needs in its language."""
    log_sign: int = 0
    """1 for a log return, -1 for a loss on that scale, and 0 for anything else."""

    def show(self, value: Any) -> Markup:
        return Markup(formats.MISSING if value is None else self.html(value))

    def text(self, value: Any) -> str:
        """The same words without their markup, for a terminal."""
        return self.show(value).striptags()


def badge(tone: str, text: str) -> str:
    return f'<span class="badge {tone}">{escape(tr(text))}</span>'


def badge_list(meaning: Callable[[str], tuple[str, str]], known: Iterable[str] = ()) -> Kind:
    """Comma-separated codes, a badge each. The commas show only without markup, in a terminal."""
    between = "<span hidden>,</span> "
    return Kind(
        lambda codes: between.join(badge(*meaning(code)) for code in codes.split(",")),
        str,
        "tags",
        words=tuple(meaning(code)[1] for code in known),
    )


def badges(meanings: Mapping[Any, tuple[str, str]], python_type: type = str) -> Kind:
    """A code shown as a tone and words. A code that is not listed is shown as it is."""
    return Kind(
        lambda code: badge(*meanings.get(code, ("neutral", str(code)))),
        python_type,
        words=tuple(text for _, text in meanings.values()),
    )


def named(names: Mapping[str, str]) -> Kind:
    """A code shown as plain words. A code that is not listed is shown as it is."""
    return Kind(lambda code: escape(tr(names.get(code, code))), str, words=tuple(names.values()))


def meter(fraction: float, tone: str = "") -> str:
    width = min(max(100 * fraction, 0), 100)
    return f'<span class="meter {tone}"><span style="width: {width:.0f}%"></span></span>'


def _share(fraction: float) -> str:
    return f'{meter(fraction)}<span class="reading">{formats.percent(fraction, 1)}</span>'


def _prose(message: str) -> str:
    """What a message quotes in backticks is set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(message))


_FRACTION = "A fraction: 0.03 is 3%."

TEXT = Kind(escape, str)
NAME = Kind(escape, str, "name")
FILE = Kind(lambda path: escape(PurePath(path).name), str, "name")
LABEL = Kind(escape, str, "label")
"""A few words that may take more than one line."""
PROSE = Kind(_prose, str, "prose")
STORED = Kind(lambda text: _prose(retold(text)), str, "prose")
"""Sentences that a run wrote, which a report in another language translates."""
DAY = Kind(formats.day, date, "day")
MONTH = Kind(formats.month, date, "day")
MOMENT = Kind(formats.moment, datetime)
YES_NO = Kind(lambda answer: tr("Yes") if answer else tr("No"), bool)
COUNT = Kind(formats.count, int, "num")
NUMBER = Kind(formats.number, float, "num")
TENTHS = Kind(lambda value: formats.number(value, 1), float, "num")
MULTIPLE = Kind(lambda value: formats.number(value, 1) + "\N{MULTIPLICATION SIGN}", float, "num")
SCORE = Kind(lambda value: formats.number(value, 3), float, "num")
QPS = Kind(lambda value: formats.number(value, 4), float, "num")
ESTIMATE = Kind(formats.significant, float, "num")
P_VALUE = Kind(lambda value: escape(formats.p_value(value)), float, "num")
SECONDS = Kind(formats.duration, float, "num", "In seconds.")
PERCENT = Kind(formats.percent, float, "num", _FRACTION)
CHANGE = Kind(formats.change, float, "num", _FRACTION)
LOG_LOSS = Kind(
    formats.log_loss, float, "num", "A loss as a log return: 0.1625 is a fall of 15%.", log_sign=-1
)
LOG_RETURN = Kind(
    formats.log_return, float, "num", "A log return: -0.1625 is a fall of 15%.", log_sign=1
)
ROUND_CHANGE = Kind(lambda value: formats.change(value, 0), float, "num", _FRACTION)
BASIS_POINTS = Kind(lambda value: f"{formats.number(1e4 * value)} bp", float, "num", _FRACTION)
ROUND_PERCENT = Kind(lambda value: formats.percent(value, 0), float, "num", _FRACTION)
CHANCE = Kind(
    lambda chance: (
        f"&lt;{formats.percent(0.001, 1)}" if chance < 0.001 else formats.percent(chance, 1)
    ),
    float,
    "num",
    _FRACTION,
)
PRICE = Kind(lambda price: formats.number(price, 0 if price == round(price) else 2), float, "num")
UNITS = Kind(lambda units: formats.number(units, 0 if units == round(units) else 4), float, "num")
FIGURE = Kind(escape, str, "num", "Already written out, with its unit.")
DAYS = Kind(lambda days: "&lt;" * (days < 0.1) + formats.number(max(days, 0.1), 1), float, "num")
SHARE = Kind(_share, float, "num", _FRACTION)
LEVEL = Kind(formats.level, float, "num", _FRACTION)
RUPIAH = Kind(formats.rupiah, float, "num", "In rupiah.")
SHORT_RUPIAH = Kind(formats.short_rupiah, float, "num", "In rupiah.")
