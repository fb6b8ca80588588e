"""`idxrisk what-if`"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from math import expm1
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli.console import print_table, results
from idxrisk.cli.options import home_of
from idxrisk.cli.portfolio_options import PortfolioName, stored_portfolio
from riskreports.formats import day, level, percent, rupiah
from schemas.errors import InputError

if TYPE_CHECKING:
    from schemas.settings.portfolios import Portfolio
    from tasks.portfolios.what_if import Picture, WhatIf

Trades = list[str] | None


def what_if(
    context: typer.Context,
    buy: Annotated[Trades, typer.Option(metavar="LOTS", help="As in BBCA=10,TLKM=25.")] = None,
    sell: Annotated[Trades, typer.Option(metavar="LOTS", help="As in ASII=5.")] = None,
    portfolio: PortfolioName = None,
) -> None:
    """Show a portfolio's risk before and after a trade. Nothing is stored."""
    from schemas.settings import load_settings
    from schemas.settings.portfolios import Portfolio
    from tasks.portfolios import what_if as proposals
    from warehouse.reader import open_snapshot

    lots = _lots(buy)
    lots.subtract(_lots(sell))
    if not any(lots.values()):
        raise InputError("name a trade in lots, as in --buy BBCA=10 --sell TLKM=25")
    home = home_of(context)
    settings = load_settings(home)
    with open_snapshot(home) as warehouse:
        name = stored_portfolio(warehouse, portfolio)
        own = settings.portfolios.get(name, Portfolio())
        outcome = proposals.what_if(warehouse, settings, name, own, lots)
    _print(name, outcome, set(lots))
    for line in _remarks(outcome, own):
        results.print(line, soft_wrap=True)


def _lots(lists: Trades) -> Counter[str]:
    lots: Counter[str] = Counter()
    for item in filter(str.strip, ",".join(lists or ()).split(",")):
        found = re.fullmatch(r"\s*([\w-]+)(?:\.JK)?\s*=\s*([0-9]{1,9})\s*", item.upper())
        if found is None:
            raise InputError(f"{item!r} is not a ticker and a number of lots, such as BBCA=10")
        lots[found[1]] += int(found[2])
    return lots


def _amounts(picture: Picture) -> dict[str, tuple[int, float]]:
    """Each line of the table, in rupiah and as a fraction."""
    lines = {"Value": (picture.value, 1.0)}
    lines["Cash"] = picture.cash, picture.cash / max(picture.value, 1)
    for measure, figures in (("VaR", picture.var), ("ES", picture.es)):
        for confidence, loss in figures.items():
            lines[f"{measure} {level(confidence)}"] = round(-picture.value * expm1(-loss)), loss
    for scenario, outcome in picture.stress.items():
        loss = -outcome.simple_return
        lines[f"Loss, {scenario.replace('_', ' ')}"] = round(picture.value * loss), loss
    return lines


def _print(name: str, outcome: WhatIf, traded: set[str]) -> None:
    before, after = _amounts(outcome.before), _amounts(outcome.after)
    rows = []
    for line in before | after:
        (old, old_share), (new, new_share) = before.get(line, (0, 0)), after.get(line, (0, 0))
        rows.append(
            [
                line,
                rupiah(old),
                percent(old_share),
                rupiah(new),
                percent(new_share),
                rupiah(new - old),
            ]
        )
    title = f"{name} at the close of {day(outcome.as_of)}"
    print_table(["", "Before", "", "After", "", "Change"], rows, "l", title)
    stocks = []
    for ticker in sorted(traded):
        sides = [each.contributions.get(ticker, (0, 0)) for each in (outcome.before, outcome.after)]
        stocks.append([ticker, *(percent(side[figure], 1) for figure in (0, 1) for side in sides)])
    headers = ["Stock", "Weight before", "after", "Share of risk before", "after"]
    print_table(headers, stocks, "l", "Stocks traded")


def _remarks(outcome: WhatIf, portfolio: Portfolio) -> Iterator[str]:
    from tasks.portfolios.monitoring import var_limit

    after, limits, confidence = outcome.after, portfolio.limits, portfolio.confidence
    yield f"\nFees: {rupiah(outcome.fees)}."
    if outcome.new_money:
        yield f"The trade needs {rupiah(outcome.new_money)} more than the cash, taken as paid in."
    if outcome.is_pro_forma:
        yield "Only cash is held so far: both sides take the pending orders as filled."
    if (limit := var_limit(limits, after.value)) is not None:
        side = "above" if -after.value * expm1(-after.var[confidence]) > limit else "within"
        yield f"The {level(confidence)} VaR would be {side} its limit of {rupiah(limit)}."
    if limits.es is not None and after.es[confidence] > limits.es:
        yield f"The {level(confidence)} ES would be above its limit of {percent(limits.es)}."
    for ticker, (weight, _) in after.contributions.items():
        if limits.weight is not None and weight > limits.weight:
            yield f"{ticker} would be {percent(weight)}; the limit is {percent(limits.weight)}."
