"""What one card of a portfolio's page declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from riskreports.charts import Chart
from riskreports.tables import Table
from riskreports.view import DayView


@dataclass(frozen=True)
class Action:
    """A tile at the top of the page, which links to its card. `tone` is that of its `verdict`."""

    label: str
    value: str
    tone: str
    verdict: str
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Card:
    """A card shows its `table`, or the `chart` of it, or whatever its `template` lays out.

    A template is in templates/cards/, and is given `card` and what `context` returns. Its other
    tables are in `more`, so that they too have JSON and downloads. While the tile that `action`
    gives is "bad" or "warn", a card that `moves_up` is shown first, under what needs action.
    """

    table: Table | None = None
    note: str | Callable[[DayView], str] = ""
    visible: int = 0
    chart: Callable[[DayView], Chart | None] | None = None
    template: str = ""
    context: Callable[[DayView], Mapping[str, Any]] | None = None
    more: tuple[Table, ...] = ()
    id: str = ""
    is_half: bool = False
    shown_if: Callable[[DayView], bool] | None = None
    action: Callable[[DayView], Action | None] | None = None
    moves_up: bool = True

    @property
    def anchor(self) -> str:
        return self.id or (self.table.name if self.table else self.template)

    @property
    def tables(self) -> tuple[Table, ...]:
        return (self.table, *self.more) if self.table else self.more

    def words(self, view: DayView) -> str:
        return self.note if isinstance(self.note, str) else self.note(view)


def has_rows(table: Table) -> Callable[[DayView], bool]:
    """Make the `shown_if` of a card that is left out while its table is empty."""
    return lambda view: view.rows(table).height > 0
