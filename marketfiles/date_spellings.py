"""Every day that one cell could mean."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import lru_cache

from marketfiles.reading import DateOrder

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januari jan",
    "february februari pebruari feb peb",
    "march maret mar mrt",
    "april apr",
    "may mei",
    "june juni jun",
    "july juli jul",
    "august agustus aug agu ags agt agust agst",
    "september sep sept",
    "october oktober oct okt",
    "november nopember nov nop",
    "december desember dec des",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun|sen|sel|rab|kam|jum|sab|min)[a-z']*\.?,? *", re.IGNORECASE
)
_CLOCK = re.compile(
    r"(?:,? +|t)(?:pukul )?(?P<time>\d{1,2}[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>(?:z|utc|gmt|wib|wita|wit|ict|[a-z]{1,3}t)? ?(?:[+-]\d\d?(?::?\d\d)?)?)"
    r"(?: ?[(\[].*[)\]]| asia/jakarta)?$"
)
_ZONE_ALONE = re.compile(r"(?<=\d{4}-\d\d-\d\d) ?(z|wib|[+-]\d\d:\d\d)$")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_EXCEL_DAYS = range(25_569, 73_051)  # 1970 to 2099
_JAKARTA = dt.timezone(dt.timedelta(hours=7))


@dataclass(frozen=True)
class Spelling:
    days: tuple[dt.date | None, ...] = (None, None, None)
    """The day under each of ORDERS; None where that order gives no date."""
    time: str = ""
    style: str = ""
    """"numeric" if the order matters, "month" if there is no day, else how it was written."""


@lru_cache(maxsize=100_000)
def spell(cell: str) -> Spelling:
    text = " ".join(cell.lower().split())
    if match := re.fullmatch(r"(\d{5})(?:[.,](\d+))?(?:e0)?", text):
        return _excel_serial(int(match[1]), float(f"0.{match[2] or 0}"))
    if match := re.fullmatch(r"(?:/date\()?(\d{9,10})(?:\d{3}){0,3}(?:\.0+|\)/)?", text):
        return _unix_time(int(re.findall(r"\d+", text)[0]))
    text, time = _ZONE_ALONE.sub("", _WEEKDAY.sub("", text)), ""
    if (match := _CLOCK.search(text)) and re.search(r"\d.*\d", text[: match.start()]):
        text, time = text[: match.start()], f"{match['time']} {match['zone']}".strip()
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|(?<=^\d{8})\.0+$", "", text)
    if not re.fullmatch(r"[a-z\d][a-z\d ,./'\u2013-]*", text):
        return Spelling()
    days, style = _calendar_days(re.findall(r"[a-z]+|\d+", text))
    return Spelling(days, time, style) if any(days) else Spelling()


def _calendar_days(parts: list[str]) -> tuple[tuple[dt.date | None, ...], str]:
    shape = "".join(
        "M"
        if part in MONTHS
        else {1: "n", 2: "n", 4: "Y", 6: "6", 8: "8"}.get(len(part), "?")
        if part in MONTHS or part.isdigit()
        else "?"
        for part in parts
    )
    match shape, parts:
        case "Ynn" | "YMn", [year, month, day]:
            return (_day(year, month, day),) * 3, "year first"
        case ("nMY" | "nMn", [day, month, year]) | ("MnY" | "Mnn", [month, day, year]):
            return (_day(year, month, day),) * 3, "month by name"
        case "nnY", [a, b, year]:
            return (_day(year, b, a), _day(year, a, b), None), "numeric"
        case "nnn", [a, b, c]:
            return (_day(c, b, a), _day(c, a, b), _day(a, b, c)), "numeric"
        case "8", [digits] if _day(digits[:4], digits[4:6], digits[6:]):
            return _calendar_days([digits[:4], digits[4:6], digits[6:]])
        case "8" | "6", [digits]:
            return _calendar_days([digits[:2], digits[2:4], digits[4:]])
        case ("MY" | "Mn" | "nY", [month, year]) | ("Yn" | "YM", [year, month]):
            return (_day(year, month, "1"),) * 3, "month"
    return (None,) * 3, ""


def _day(year: str, month: str, day: str) -> dt.date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    if not 1900 <= number < 2100:
        return None
    try:
        return dt.date(number, MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _excel_serial(days: int, fraction: float) -> Spelling:
    if days not in _EXCEL_DAYS:
        return Spelling()
    moment = _EXCEL_EPOCH + dt.timedelta(days=days, seconds=round(fraction * 86_400))
    return Spelling((moment.date(),) * 3, moment.time().isoformat(), "Excel serial numbers")


def _unix_time(stamp: int) -> Spelling:
    """A count of seconds, or of their thousandths, names no day of its own: take Jakarta's."""
    while stamp > 4e9:
        stamp //= 1000
    if stamp < 3e8:
        return Spelling()
    moment = dt.datetime.fromtimestamp(stamp, _JAKARTA)
    return Spelling((moment.date(),) * 3, moment.time().isoformat(), "Unix time")
