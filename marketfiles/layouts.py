"""The layouts known by name. A file that fits none is read all the same, as a plain table."""

from collections.abc import Collection
from dataclasses import dataclass

from marketfiles.headings import plain
from marketfiles.reading import SourceKind


@dataclass(frozen=True)
class Layout:
    name: str
    kind: SourceKind
    signs: tuple[str, ...]
    """What must all be among the columns: meanings, or headings in lower case without spaces."""
    adjusted: bool = False
    """Whether closes already allow for dividends, which must then not be added again."""


# The first that fits is taken.
LAYOUTS = (
    Layout("the exchange's daily summary", "exchange", ("ticker", "previous", "remarks")),
    Layout("the exchange's prices", "exchange", ("previous", "close")),
    Layout("Yahoo Finance", "yahoo", ("close", "adj_close")),
    Layout("adjusted closes", "other", ("adj_close",), adjusted=True),
    Layout("yfinance with auto_adjust", "other", ("dividend", "stocksplits"), adjusted=True),
    Layout("Investing.com", "other", ("price", "vol", "change")),
    Layout("Investing.com", "other", ("terakhir", "vol", "perubahan")),
    Layout("Stooq", "other", ("ticker", "per", "openint")),
    Layout("Bank Indonesia's transaction rates", "other", ("sell", "buy")),
)
PLAIN = Layout("plain table", "other", ())


def layout_of(meanings: Collection[str], headings: Collection[str]) -> Layout:
    signs = {*meanings, *map(plain, headings)}
    return next((layout for layout in LAYOUTS if signs.issuperset(layout.signs)), PLAIN)
