"""What a what-if asks, read from the text of a command's options or of an address."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, urlencode

from schemas.errors import InputError

REDEMPTION_DAYS = 7


@dataclass(frozen=True)
class Question:
    """`lots` are negative for a sale. `redeemed` is a share of the value, and the days to pay it.

    `settings` replace the portfolio's own for this question. `paid_in` is new money, in rupiah.
    """

    lots: dict[str, int]
    redeemed: tuple[float, int] | None = None
    settings: dict[str, float | None] = field(default_factory=dict)
    paid_in: int = 0


def read_question(
    buy: Sequence[str] | None = None,
    sell: Sequence[str] | None = None,
    lose: str | None = None,
    redeem: str | None = None,
    days: int = REDEMPTION_DAYS,
    paid_in: str | None = None,
) -> Question:
    lots = _lots(buy or ())
    lots.subtract(_lots(sell or ()))
    if redeem and lots:
        raise InputError("--redeem chooses its own sales; leave out --buy and --sell")
    share = _share(redeem or "")
    if redeem and share is None:
        raise InputError(f"--redeem {redeem} is not a share of the value, such as 10%")
    money = whole_rupiah(paid_in or "0")
    if money is None:
        raise InputError(f"--paid-in {paid_in} is not whole rupiah, such as 5000000")
    if redeem and money:
        raise InputError("--redeem pays money out; leave out --paid-in")
    if not (any(lots.values()) or lose or redeem or money):
        raise InputError("name a trade in lots, as in --buy BBCA=10 --sell TLKM=25")
    redeemed = (share, days) if share else None
    return Question(dict(lots), redeemed, _reverse(lose) if lose else {}, money)


def trades_in(cure: str | None) -> dict[str, str]:
    """Return the `buy` and `sell` of a cure such as "sell BBCA=10,TLKM=5 and buy ASII=2"."""
    return dict(re.findall(r"(?:^| and )(buy|sell) ((?:[\w.-]+=\d+,?)+)", cure or ""))


def what_if_address(portfolio: str, trades: dict[str, str]) -> str | None:
    """Return the page that tries these trades, if there are any."""
    query = urlencode({side: lots for side, lots in trades.items() if lots}, safe="=,")
    return f"/portfolios/{quote(portfolio, safe='')}/what-if?{query}" if query else None


def whole_rupiah(text: str) -> int | None:
    """Read 5000000, Rp5,000,000 or 5.000.000. A mark that is not between thousands is refused."""
    digits = r"[0-9]{1,16}|[1-9][0-9]{0,2}([., ])[0-9]{3}(?:\1[0-9]{3}){0,4}"
    found = re.fullmatch(rf"(?:rp\.? ?)?(?:{digits})", text.strip().lower())
    return int(re.sub(r"\D", "", found[0])) if found else None


def _lots(lists: Sequence[str]) -> Counter[str]:
    lots: Counter[str] = Counter()
    for item in filter(str.strip, ",".join(lists).split(",")):
        found = re.fullmatch(r"\s*([\w-]+)(?:\.JK)?(?:\s*=\s*|\s+)([0-9]{1,15})\s*", item.upper())
        if found is None:
            raise InputError(f"{item!r} is not a ticker and a number of lots, such as BBCA=10")
        lots[found[1]] += int(found[2])
    return lots


def _share(text: str) -> float | None:
    found = re.fullmatch(r"\s*([0-9]+(?:\.[0-9]+)?)\s*%\s*", text)
    return float(found[1]) / 100 if found and 0 < float(found[1]) <= 100 else None


def _reverse(amount: str) -> dict[str, float | None]:
    if share := _share(amount):
        return {"reverse_loss": share, "reverse_loss_idr": None}
    if rupiah := whole_rupiah(amount):
        return {"reverse_loss": None, "reverse_loss_idr": rupiah}
    raise InputError(
        f"--lose {amount} is neither a share of the value, as 10%, nor whole rupiah, as 5000000"
    )
