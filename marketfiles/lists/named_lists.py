"""What a list of bare codes says about them through its name, its sheet or its title."""

import re

from marketfiles.headings import words_of
from marketfiles.identity import ticker_option
from marketfiles.lists.fields import Fields
from marketfiles.reading import RefusalError
from marketfiles.series_names import index_in_name
from schemas.indices import INDICES

_SHARIA = r"s[yh]ariah?|syari ah|^des( \d+| periode.*)?$"
_BOARDS = {
    "monitoring": r"pemantauan( khusus)?|(special )?monitoring board|special monitoring"
    r"|watch ?list board|full call auction|fca",
    "acceleration": r"akselerasi|acceleration( board)?",
    "new_economy": r"ekonomi baru|new economy board",
    "development": r"papan pengembangan|development board",
    "main": r"papan utama|main board",
}
_OPPOSITE = re.compile(
    r"\b(non|not|bukan|tidak|keluar|exits?|removed|dihapus|excluded|pencabutan|dicabut)\b"
)


def named_fact(fields: Fields) -> tuple[str, str] | None:
    """The fact and the value that every stock of the list has, unless a column gives that fact."""
    if fields.has("delisted", "amount"):
        return None
    if index := _named_index(fields):
        found = {("index", index)}
    else:
        names = [words_of(name) for name in fields.names()]
        patterns = {("sharia", "true"): _SHARIA} | {("board", b): p for b, p in _BOARDS.items()}
        found = {
            (fact, value)
            for (fact, value), pattern in patterns.items()
            if any(re.search(rf"\b({pattern})\b", name) for name in names)
            and (
                not fields.has(fact) or (value == "monitoring" and _names_only_other_boards(fields))
            )
        }
    if len(found) != 1:
        return None
    for name in fields.names():
        if (word := _OPPOSITE.search(words_of(name))) and not fields.has("last_date"):
            raise RefusalError(
                f'has "{word[0]}" in its name, so its stocks may be those that do not belong; '
                "give the stocks that do, or a column such as sharia or board"
            )
    return found.pop()


def _names_only_other_boards(fields: Fields) -> bool:
    """The exchange's list of monitored stocks gives the board from which each of them came."""
    return not fields.text("board").str.contains("(?i)pemantauan|monitor|watch").any()


def _named_index(fields: Fields) -> str | None:
    if fields.has("index", "lq45"):
        return None
    if (wanted := ticker_option(fields.options)) in INDICES:
        return wanted
    found = set().union(*map(index_in_name, fields.names()))
    if len(found) != 1:
        return None
    # A listing of all companies may mention an index, so its length must fit the index's.
    size = re.search(r"\d+$", index := found.pop())
    is_listing = fields.has("board", "sector", "business_group", "sharia")
    return None if is_listing and not (size and int(size[0]) == fields.table.height) else index
