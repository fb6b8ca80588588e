"""`idxrisk what-if`"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from idxrisk.cli.console import print_table, results
from idxrisk.cli.options import home_of
from idxrisk.cli.portfolio_options import PortfolioName, stored_portfolio
from riskreports.formats import MISSING, change, day, level, percent, plural, rupiah
from schemas.errors import InputError

if TYPE_CHECKING:
    from riskbooks.book import Book
    from riskbooks.what_if import WhatIf

Trades = list[str] | None
MOVES_SHOWN = 15


def what_if(
    context: typer.Context,
    buy: Annotated[Trades, typer.Option(metavar="LOTS", help="As in BBCA=10,TLKM=25.")] = None,
    sell: Annotated[Trades, typer.Option(metavar="LOTS", help="As in ASII=5.")] = None,
    portfolio: PortfolioName = None,
    lose: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT",
            help="Also show the likeliest move that loses this much: 10%, or rupiah as 5000000.",
        ),
    ] = None,
    redeem: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="In place of a trade, pay out this much, as in 10%."),
    ] = None,
    days: Annotated[
        int, typer.Option(min=1, max=250, help="The trading days within which to pay that.")
    ] = 7,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Exit 1 if it would break a limit or worsen a broken one, or cannot be paid.",
        ),
    ] = False,
) -> None:
    """Show a portfolio's risk and limits before and after a trade. Nothing is stored."""
    from idxrisk.cli.trade_limits import print_limits
    from riskbooks import what_if as proposals
    from schemas.settings import load_settings
    from tasks.portfolios.books import newest_book
    from warehouse.reader import open_snapshot

    lots = _lots(buy)
    lots.subtract(_lots(sell))
    if redeem and lots:
        raise InputError("--redeem chooses its own sales; leave out --buy and --sell")
    if redeem and _share(redeem) is None:
        raise InputError(f"--redeem {redeem} is not a share of the value, such as 10%")
    redeemed = (share, days) if (share := _share(redeem or "")) else None
    if not (any(lots.values()) or lose or redeem):
        raise InputError("name a trade in lots, as in --buy BBCA=10 --sell TLKM=25")
    reverse = _reverse_settings(lose) if lose else {}
    home = home_of(context)
    settings = load_settings(home)
    with open_snapshot(home) as warehouse:
        name = stored_portfolio(warehouse, portfolio)
        book = newest_book(warehouse, settings, name)
        book = book.but(sections=tuple(own.model_copy(update=reverse) for own in book.sections))
        outcome, own = proposals.what_if(book, lots, redeemed), book.terms
        _print_figures(name, outcome, own.confidence)
        _print_stocks(outcome, list(outcome.lots))
        _print_margin(outcome)
        if own.reverse_loss or own.reverse_loss_idr:
            _print_moves(outcome.after)
        results.print()
        for line in _remarks(outcome):
            results.print(line, soft_wrap=True)
        print_limits(outcome.checks, list(outcome.lots))
    if check and not outcome.passes:
        raise typer.Exit(1)


def _figures(book: Book, name: str, *columns: str) -> list[tuple[Any, ...]]:
    """Return some columns of a measure's rows. The measures are slow to import."""
    from riskbooks.evening import MEASURES

    rows = book.figures(next(measure for measure in MEASURES if measure.name == name))
    return rows.select(columns).rows() if rows.height else []


def _lots(lists: Trades) -> Counter[str]:
    lots: Counter[str] = Counter()
    for item in filter(str.strip, ",".join(lists or ()).split(",")):
        found = re.fullmatch(r"\s*([\w-]+)(?:\.JK)?\s*=\s*([0-9]{1,9})\s*", item.upper())
        if found is None:
            raise InputError(f"{item!r} is not a ticker and a number of lots, such as BBCA=10")
        lots[found[1]] += int(found[2])
    return lots


def _share(text: str) -> float | None:
    found = re.fullmatch(r"\s*([0-9]+(?:\.[0-9]+)?)\s*%\s*", text)
    return float(found[1]) / 100 if found and 0 < float(found[1]) <= 100 else None


def _reverse_settings(amount: str) -> dict[str, float | None]:
    if share := _share(amount):
        return {"reverse_loss": share, "reverse_loss_idr": None}
    if re.fullmatch(r"[1-9][0-9]{0,15}", amount.strip()):
        return {"reverse_loss": None, "reverse_loss_idr": int(amount)}
    raise InputError(
        f"--lose {amount} is neither a share of the value, as 10%, nor whole rupiah, as 5000000"
    )


def _amounts(book: Book, confidence: float) -> dict[str, int]:
    """Return each line of the table, in rupiah."""
    lines = {"Value": int(book.value[0]), "Cash": book.portfolios["cash_idr"][0]}
    if outside := int(abs(book.amount)[book.positions["risk_ticker"].is_null()].sum()):
        lines["Outside the VaR"] = outside
    for measure, column in (("VaR", "var_idr"), ("MVaR", "mvar_idr"), ("ES", "es_idr")):
        for each, loss in _figures(book, "risk", "confidence", column):
            lines[f"{measure} {level(each)}"] = loss or 0
    for each, days, loss in _figures(book, "horizons", "confidence", "horizon_days", "var_idr"):
        if each == confidence:
            lines[f"{days}-day VaR {level(confidence)}"] = loss
    for scenario, loss in _figures(book, "stress", "scenario", "loss_idr"):
        lines[f"Loss, {scenario.replace('_', ' ')}"] = loss
    return lines


def _print_figures(name: str, outcome: WhatIf, confidence: float) -> None:
    def cells(amount: int, book: Book) -> list[str]:
        return [rupiah(amount), percent(amount / book.value[0]) if book.value[0] > 0 else MISSING]

    before, after = (_amounts(side, confidence) for side in (outcome.before, outcome.after))
    rows = []
    for line in before | after:
        old, new = before.get(line, 0), after.get(line, 0)
        rows.append(
            [line, *cells(old, outcome.before), *cells(new, outcome.after), rupiah(new - old)]
        )
    title = f"{name} at the close of {day(outcome.before.market.days[outcome.before.day])}"
    print_table(["", "Before", "", "After", "", "Change"], rows, "l", title)


def _print_stocks(outcome: WhatIf, traded: list[str]) -> None:
    columns = [
        dict(_figures(side, "shares", "ticker", column))
        for column in ("weight", "share")
        for side in (outcome.before, outcome.after)
    ]
    rows = [[ticker, *(percent(each.get(ticker, 0), 1) for each in columns)] for ticker in traded]
    if rows:
        headers = ["Stock", "Weight before", "after", "Share of risk before", "after"]
        print_table(headers, rows, "l", "Stocks traded")


def _print_margin(outcome: WhatIf) -> None:
    lines = {
        "Loan-to-value": "loan_to_value",
        "Fall that brings a call": "fall_to_call",
        "Chance of a call in five days": "call_probability",
    }
    sides = [_figures(side, "margin", *lines.values()) for side in (outcome.before, outcome.after)]
    rows = [
        [line, *(percent(side[0][at] if side else None, 1) for side in sides)]
        for at, line in enumerate(lines)
    ]
    if any(sides):
        print_table(["", "Before", "After"], rows, "l", "Loan")


def _print_moves(book: Book) -> None:
    moves = sorted(_figures(book, "reverse_stress", "loss_idr", "ticker", "move"), reverse=True)
    if not moves:
        results.print("\nNo move of these holdings loses so much.")
        return
    rows = [[ticker, change(move, 1), rupiah(loss)] for loss, ticker, move in moves]
    title = f"The likeliest move that loses {rupiah(sum(move[0] for move in moves))}"
    if len(rows) > MOVES_SHOWN:
        title += f" (the first {MOVES_SHOWN} of {len(rows):,})"
    print_table(["Stock", "Move", "Loss"], rows[:MOVES_SHOWN], "l", title)


def _remarks(outcome: WhatIf) -> Iterator[str]:
    from riskbooks.measures.stress import obstacles

    if redemption := outcome.redemption:
        verdict = "can be met" if redemption.is_met else "CANNOT be met"
        yield (
            f"A redemption of {rupiah(redemption.wanted_idr)} {verdict} in "
            f"{plural(redemption.days, 'trading day')}"
            + ("." if redemption.is_met else f": only {rupiah(redemption.paid_idr)} can be raised.")
        )
        yield (
            f"The holders who stay are left with the figures under After, and bear "
            f"{rupiah(outcome.fees)} of fees, spread and market impact."
        )
    else:
        yield f"Fees: {rupiah(outcome.fees)}."
    if outcome.new_money:
        yield f"The trade needs {rupiah(outcome.new_money)} more than the cash, taken as paid in."
    if outcome.is_pro_forma:
        yield "Only cash is held so far: both sides take the pending orders as filled."
    if reason := _figures(outcome.after, "risk", "reason")[0][0]:
        yield f"After the trade, {reason!s}."
    for reason in obstacles(outcome.after.market, outcome.after.terms):
        yield f"A stress test is left out: {reason}."
