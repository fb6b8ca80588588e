"""How figures are written for people. Each format takes None or NaN, and gives a dash for it.

The examples are in English. In another language, the separators and months are Babel's.
"""

import functools
import math
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from riskreports.language import Language, current_language, is_english, tr
from schemas.words import NAMES_SHOWN

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
JAKARTA = ZoneInfo("Asia/Jakarta")
SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


def _optional(write: Callable[..., str]) -> Callable[..., str]:
    @functools.wraps(write)
    def write_or_dash(value: Any, *options: Any) -> str:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return MISSING
        return write(value, *options)

    return write_or_dash


def with_local_separators(figure: str) -> str:
    """Turn the commas and point of a figure in English into those of the current language."""
    return figure if is_english() else figure.translate(_separators(current_language()))


@functools.cache
def _separators(language: Language) -> dict[int, str]:
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord(","): get_group_symbol(language), ord("."): get_decimal_symbol(language)}


def _signed(figure: str) -> str:
    return with_local_separators(figure.replace("-", MINUS))


@_optional
def number(value: float, digits: int = 2) -> str:
    """1,234.57"""
    return _signed(f"{value:z,.{digits}f}")


@_optional
def count(value: float) -> str:
    """1,235"""
    return number(value, 0)


@_optional
def significant(value: float, digits: int = 4) -> str:
    """0.0001235 or 3.325e-06, for estimates of any size."""
    return _signed(f"{value:z.{digits}g}")


@_optional
def percent(fraction: float, digits: int = 2) -> str:
    """3.25%"""
    return _signed(f"{fraction:z,.{digits}%}")


@_optional
def change(fraction: float, digits: int = 2) -> str:
    """+3.25%: the sign is always written, so that colour need not carry it."""
    sign = "+" if round(100 * fraction, digits) > 0 else ""
    return sign + percent(fraction, digits)


@_optional
def log_loss(loss: float, digits: int = 2) -> str:
    """15.00% for 0.1625: a loss on the scale of log returns, as the fall in price that it is."""
    return percent(-math.expm1(-loss), digits)


@_optional
def log_return(value: float, digits: int = 2) -> str:
    """+10.52% for 0.1: a log return, as the change in price that it is."""
    return change(math.expm1(value), digits)


@_optional
def level(confidence: float) -> str:
    """99% or 99.5%"""
    return with_local_separators(f"{100 * float(confidence):g}%")


@_optional
def p_value(probability: float) -> str:
    """0.042 or <0.001"""
    return f"<{number(0.001, 3)}" if probability < 0.001 else number(probability, 3)


@_optional
def rupiah(amount: float) -> str:
    """Rp1,234,567"""
    return f"{MINUS if round(amount) < 0 else ''}Rp{number(abs(amount), 0)}"


@_optional
def short_rupiah(amount: float) -> str:
    """Rp1.23 m"""
    for scale, suffix in SCALES:
        if abs(amount) >= scale:
            sign = MINUS if amount < 0 else ""
            return f"{sign}Rp{number(abs(amount) / scale)}\N{NO-BREAK SPACE}{tr(suffix)}"
    return rupiah(amount)


@_optional
def day(when: date) -> str:
    """21 Feb 2025"""
    return f"{when.day} {month(when)}"


@_optional
def month(when: date) -> str:
    """Feb 2025"""
    if is_english():
        return f"{when:%b %Y}"
    from babel.dates import format_date

    return format_date(when, "MMM y", locale=current_language())


@_optional
def moment(when: datetime) -> str:
    """21 Feb 2025 17:30 WIB. A time without a zone is in UTC."""
    local = (when if when.tzinfo else when.replace(tzinfo=UTC)).astimezone(JAKARTA)
    return f"{day(local)} {local:%H:%M} WIB"


@_optional
def duration(seconds: float) -> str:
    """4.2 s or 3 min 05 s"""
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02d} s"


def plural(how_many: int, one: str, many: str | None = None) -> str:
    """1 stock, 2 stocks"""
    return f"{count(how_many)} {tr(one if how_many == 1 else many or one + 's')}"


def sentence(clause: str | None) -> str:
    """With a capital and a full stop, or nothing."""
    return f"{clause[0].upper()}{clause[1:].rstrip('.')}." if clause else ""


def listed(names: Iterable[str]) -> str:
    """Write "AALI, BBCA and 3 more", in the reader's language."""
    ordered = sorted(names)
    others = len(ordered) - NAMES_SHOWN
    more = " " + tr("and {count} more", count=count(others)) if others > 0 else ""
    return ", ".join(ordered[:NAMES_SHOWN]) + more


FILTERS: dict[str, Callable[..., str]] = {
    write.__name__: write
    for write in (
        number,
        significant,
        percent,
        change,
        log_loss,
        log_return,
        level,
        p_value,
        rupiah,
        short_rupiah,
        day,
        moment,
        duration,
        plural,
        listed,
        sentence,
    )
}
