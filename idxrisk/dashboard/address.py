"""A page's state, all of which is in its address, and the addresses that change part of it.

A table's part is `NAME.q`, `NAME.only`, `NAME.sort` and `NAME.page`. The other parameters choose
the page's view.
"""

from collections.abc import Mapping
from urllib.parse import urlencode

from riskreports.selection import Selection
from schemas.errors import InputError


class Address:
    def __init__(self, parameters: Mapping[str, str], searched: str = "") -> None:
        """A bare `q` is the search of the table that `searched` names, if it names one."""
        self._given = {name: value for name, value in parameters.items() if value}
        if searched and "q" in self._given:
            self._given.setdefault(f"{searched}.q", self._given.pop("q"))

    def selection(self, table: str) -> Selection:
        search, only, sort, page = (
            self._given.get(f"{table}.{part}", "").strip() for part in ("q", "only", "sort", "page")
        )
        if page and not (page.isdecimal() and len(page) < 10):
            raise InputError(f"{table}.page is {page}; give a whole number, such as 2.")
        return Selection(search, only, sort, int(page or 0))

    def changed(self, table: str, **parts: object) -> str:
        """Give the address at which this table has other parts, and the rest is as it is now."""
        return _written(self.fields(table, **parts)) + f"#{table}"

    def fields(self, table: str, **parts: object) -> dict[str, object]:
        """Give the parameters of `changed`. Any change leaves the page of rows that was open."""
        changes = {f"{table}.{part}": value for part, value in ({"page": 0} | parts).items()}
        if parts.get("sort") and self._given.get(f"{table}.page"):
            changes[f"{table}.page"] = 1
        return {name: value for name, value in (self._given | changes).items() if value}

    def chosen(self, **choices: object) -> str:
        """Give the address of another view, with the same searches and orders."""
        return _written(self.kept_beside(*choices) | choices)

    def kept_beside(self, *names: str) -> dict[str, object]:
        """Give what a form with these fields must pass on."""
        return {
            name: value
            for name, value in self._given.items()
            if name not in names and not name.endswith(".page")
        }

    def download(self, table: str, **choices: object) -> str:
        """Give the query of a table's file: the view, and that table's search and order."""
        kept = self.kept_beside()
        own = {name: kept[name] for name in kept if name.rpartition(".")[0] in ("", table)}
        return _written(own | choices)


def _written(parameters: Mapping[str, object]) -> str:
    return "?" + urlencode({name: value for name, value in parameters.items() if value})
