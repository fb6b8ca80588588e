"""Which portfolios there are: those in the settings, and holdings that were read by command."""

from collections.abc import Sequence
from dataclasses import dataclass

from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Member:
    name: str
    settings: Portfolio
    is_managed: bool

    @property
    def kind(self) -> str:
        return "managed" if self.is_managed else "holdings"


def roster(
    warehouse: Warehouse, settings: Settings, names: Sequence[str] | None = None
) -> list[Member]:
    """All of them, or the named ones. A portfolio that has holdings is not managed."""
    own = warehouse.frame(
        "SELECT portfolio FROM portfolios SEMI JOIN portfolio_holdings USING (portfolio) "
        "WHERE settings ->> 'holdings' IS NULL OR list_contains($named::VARCHAR[], portfolio) "
        "ORDER BY portfolio",
        named=list(settings.portfolios),
    )["portfolio"].to_list()
    portfolios = settings.portfolios | {
        name: Portfolio() for name in own if name not in settings.portfolios
    }
    members = {
        name: Member(
            name, portfolio.as_in_release_1(), portfolio.holdings is None and name not in own
        )
        for name, portfolio in portfolios.items()
    }
    for name in names or ():
        if name not in members:
            raise InputError(
                f"there is no portfolio {name!r}; choose from {', '.join(members) or 'none'}, "
                f"or add [portfolios.{name}] to idxrisk.toml"
            )
    return [members[name] for name in (members if names is None else names)]
