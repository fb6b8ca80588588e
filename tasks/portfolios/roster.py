"""Which portfolios there are: those in the settings, and holdings that were read by command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from riskreports.formats import listed
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from schemas.settings.rebalancing import Rebalancing
from warehouse.connection import Warehouse, sql_file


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
    """Return all of them, or the named ones. A portfolio that has holdings is not managed."""
    stored = warehouse.frame(sql_file(__file__, "roster"), named=list(settings.portfolios))
    own = stored.filter("has_books")["portfolio"].to_list()
    managed = set(stored.filter(~pl.col("has_books"))["portfolio"]) | {
        name for name, section in settings.portfolios.items() if _asks_to_be_managed(name, section)
    }
    managed.difference_update(own)
    members = {
        name: Member(name, portfolio, name in managed and portfolio.holdings is None)
        for name, portfolio in settings.of_portfolios([*settings.portfolios, *own]).items()
    }
    members = _with_kept_rules(warehouse, members)
    for name in names or ():
        if name not in members:
            raise InputError(
                f"there is no portfolio {name!r}; choose from {listed(members) or 'none'}, "
                f"or add [portfolios.{name}] to idxrisk.toml"
            )
    return [members[name] for name in (members if names is None else names)]


def stored_members(
    warehouse: Warehouse, settings: Settings, names: Sequence[str]
) -> dict[str, Member]:
    """Return portfolios that have a ledger, whether or not they are still updated."""
    query = "SELECT portfolio FROM portfolios WHERE kind = 'managed'"
    managed, sections = set(warehouse.frame(query)["portfolio"]), settings.of_portfolios(names)
    members = {name: Member(name, own, name in managed) for name, own in sections.items()}
    return _with_kept_rules(warehouse, members)


def _with_kept_rules(warehouse: Warehouse, members: dict[str, Member]) -> dict[str, Member]:
    return members | {
        name: Member(name, members[name].settings.as_in_release_1(), True)
        for name in warehouse.frame("FROM internal.release_1_portfolios")["portfolio"]
        if name in members and members[name].is_managed
    }


def _asks_to_be_managed(name: str, section: Portfolio) -> bool:
    """A section with only limits or a confidence waits for holdings, and never trades."""
    keys = section.model_fields_set
    return name == "default" or not keys or bool(keys & Rebalancing.model_fields.keys())


def may_take_holdings(name: str, settings: Settings) -> bool:
    """Tell whether a managed portfolio's section could as well be meant for a user's holdings."""
    section = settings.portfolios.get(name)
    if section is None or section.holdings is not None:
        return section is not None
    strategy = Rebalancing.model_fields.keys() - {"buy_fee", "sell_fee", "stamp_duty_idr"}
    keys = section.model_fields_set
    return name != "default" and bool(keys) and not keys & strategy


def by_settings(members: Mapping[str, Member]) -> list[tuple[Portfolio, list[str]]]:
    """Return the names that share each object of settings. Many accounts have only a few."""
    groups: dict[int, tuple[Portfolio, list[str]]] = {}
    for name, member in members.items():
        groups.setdefault(id(member.settings), (member.settings, []))[1].append(name)
    return list(groups.values())


def register(warehouse: Warehouse, members: Mapping[str, Member]) -> None:
    """Write portfolios that have a ledger to the table `portfolios`."""
    if groups := by_settings(members):
        warehouse.execute(
            sql_file(__file__, "register"),
            sections=pl.DataFrame(
                {
                    "names": [names for _, names in groups],
                    "confidence": [portfolio.confidence for portfolio, _ in groups],
                    "settings": [portfolio.model_dump_json() for portfolio, _ in groups],
                }
            ),
            managed=[name for name, member in members.items() if member.is_managed],
        )


def retire_those_gone(warehouse: Warehouse, settings: Settings) -> list[str]:
    """Mark the portfolios that are no longer on the roster, and give their names."""
    current = pl.Series("portfolio", [m.name for m in roster(warehouse, settings)], pl.String)
    gone = "WHERE active AND portfolio NOT IN (FROM current)"
    names = warehouse.frame(f"SELECT portfolio FROM portfolios {gone}", current=current.to_frame())
    if names.height:
        warehouse.execute(
            f"UPDATE portfolios SET active = false {gone}", current=current.to_frame()
        )
    return names["portfolio"].to_list()
