"""How the commands that read one portfolio are told which."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import InputError

if TYPE_CHECKING:
    from warehouse.connection import Warehouse

PortfolioName = Annotated[
    str | None,
    typer.Option("--portfolio", metavar="NAME", help="Default: the only one, else `default`."),
]


def stored_portfolio(warehouse: Warehouse, name: str | None) -> str:
    stored = warehouse.frame("SELECT portfolio, active FROM portfolios ORDER BY portfolio")
    if stored.is_empty():
        raise InputError("no portfolio has a ledger yet; run `idxrisk rebalance` first")
    active = stored.filter("active")["portfolio"].to_list()
    if name is None:
        name = active[0] if len(active) == 1 else "default"
    if name not in stored["portfolio"]:
        names = ", ".join(stored["portfolio"])
        raise InputError(f"{name!r} has no ledger; name one of {names} with --portfolio")
    return name
