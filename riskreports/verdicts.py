"""The warehouse's codes in plain words, each with a tone."""

from html import escape

from riskreports import formats
from riskreports.cells import Kind, badge, badge_list, badges, meter
from riskreports.language import tr
from riskreports.limit_words import LIMIT_WORDS

NEAR_LIMIT = 0.9

FLAG_MEANINGS = {
    "red_light": ("bad", "Many breaches", "Losses have exceeded this VaR far too often of late."),
    "suspended": ("warn", "Not trading", "It may reopen with a gap, so its calibrated VaR grows."),
    "thin": ("neutral", "Thin", "It trades little, so selling may cost more than the VaR shows."),
    "price_floor": ("neutral", "Price floor", "At the lowest prices, one tick is a large move."),
    "new_listing": ("neutral", "New", "With under 250 returns, the figure is less certain."),
    "locked": ("warn", "No bid", "It closed at the lower limit without a bid: more may follow."),
    "at_limit": (
        "neutral",
        "At the limit",
        "A one-day figure is cut at the exchange's lower limit. The limit delays a larger loss and "
        "does not remove it: see the ten-day figures.",
    ),
    "limit_in_doubt": ("warn", "Limit in doubt", "It fell beyond its limit, so none is applied."),
    "no_trade": ("neutral", "No trade", "Its forecast is that of its last traded day."),
    "fallback": ("warn", "Fallback", "The model could not run as specified."),
}
TRAPS = {
    "suspended": "without a trade",
    "locked": "at the lower limit without a bid",
    "floor": "held at its lowest price without a bid",
}
_ALERT_RULES = {
    "breach": "Breach",
    "var_jump": "Jump in VaR",
    "red_light": "VaR not holding",
    **{f"limit_{rule}": f"{words.name} limit" for rule, words in LIMIT_WORDS.items()},
    "limit_unchecked": "Limit not checked",
}


def in_words(code: str) -> str:
    return code[:1].upper() + code[1:].replace("_", " ")


def alert_name(rule: str) -> str:
    return _ALERT_RULES.get(rule) or in_words(rule)


def flag_meaning(flag: str) -> tuple[str, str, str]:
    """Its tone, its name and what it means."""
    return FLAG_MEANINGS.get(flag, ("neutral", in_words(flag), ""))


def limit_verdict(used: float) -> tuple[str, str]:
    if used > 1:
        return "bad", "Over limit"
    return ("warn", "Near limit") if used >= NEAR_LIMIT else ("good", "Within limit")


def _limit_used(used: float) -> str:
    tone, words = limit_verdict(used)
    return f"{meter(used, tone)}{formats.percent(used, 0)} {badge(tone, words)}"


WORDS = Kind(lambda code: escape(tr(in_words(code))), str)
ALERT_RULE = Kind(
    lambda rule: escape(tr(alert_name(rule))), str, words=tuple(_ALERT_RULES.values())
)
FLAGS = badge_list(lambda flag: flag_meaning(flag)[:2], FLAG_MEANINGS)
LIMIT_USED = Kind(_limit_used, float, unit="A fraction: 1 is the limit.")
BREACH = Kind(lambda breach: badge("bad", "Breach") if breach else "", bool)
STATUS = Kind(lambda status: "OK" if status == "ok" else badge("warn", in_words(status)), str)
SEVERITY = badges({"critical": ("bad", "Critical"), "warning": ("warn", "Warning")})
TRAFFIC_LIGHT = badges(
    {"green": ("good", "Normal"), "yellow": ("warn", "High"), "red": ("bad", "Very high")}
)
"""The Basel zone of a count of breaches. It speaks of that count, and is no verdict on a model."""
_TOO_FEW = {"unknown": ("neutral", "Too few days")}
RECORD = badges(
    {
        "holds": ("good", "Holds"),
        "too_low": ("bad", "Too low"),
        "too_high": ("warn", "Too high"),
        **_TOO_FEW,
    }
)
MODEL = badges(
    {
        "holds": ("good", "Holds"),
        "mostly": ("warn", "Mostly"),
        "fails": ("bad", "Does not hold"),
        **_TOO_FEW,
    }
)
