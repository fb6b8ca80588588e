"""From typed cells to entries, and the first thing that is wrong with each row."""

from datetime import date

import polars as pl

from marketfiles.books.book_fees import LARGEST_FEE
from marketfiles.books.deposit_terms import TERM_FAULTS
from marketfiles.books.instruments import CASH, LISTED_CODE, MONEY_ACTIONS
from schemas.bond_codes import BOND_CODE

LONGEST_NAME = 80
BOND_PRICES = 2, 300
MINIMUM_CHARGE = 50_000
"""The most rupiah that a minimum commission and stamp duty add to a small trade."""

_action, _ticker, _kind = pl.col("action"), pl.col("ticker"), pl.col("kind")
_price, _lots, _rate = pl.col("price"), pl.col("lots"), pl.col("rate")
_side, _size, _fee = pl.col("side"), pl.col("size"), pl.col("fee")
_amount, _net = pl.col("amount"), pl.col("net")
_is_trade = _action.is_in(["buy", "sell", "exercise"])
_is_position = ~_action.is_in(MONEY_ACTIONS)
_is_cash = _ticker == CASH
_is_foreign = pl.col("currency").fill_null(CASH) != CASH
_known_kind = pl.col("known_kind")
_is_listed = _known_kind.is_in(["stock", "right", "warrant"]).fill_null(False)
_stated = pl.coalesce(_net.replace(0, None), _amount.replace(0, None))
_direction = pl.when(_action == "sell").then(-1).otherwise(1)


def interpreted(cells: pl.DataFrame, lot: int) -> pl.DataFrame:
    """Adds each row's `action` and `size` (units, or else money), and settles its price and fee."""
    rows = _with_instruments(_with_actions(cells.lazy()))
    return _with_fees_of_trades(_with_prices(_with_sizes(rows, lot))).collect()


def _with_actions(cells: pl.LazyFrame) -> pl.LazyFrame:
    is_log = (~_side.is_in(["long", "short", "hold"])).any()
    names_cash = _ticker.is_in([CASH, "KAS", "RP", "RUPIAH", "TUNAI"]) | (_kind == "cash")
    is_of_cash = _ticker.is_null() | names_cash
    is_unpaid = _stated.is_null()
    is_free = is_unpaid & (pl.coalesce(_price, _net, _amount) == 0)
    has_no_units = pl.coalesce(_lots, "shares").is_null()
    special = {
        "bonus": ((_side == "buy") & is_free) | ((_side == "stock_dividend") & is_unpaid),
        "deposit": (_side == "transfer_in") & is_of_cash & (has_no_units | names_cash),
        "withdrawal": (_side == "transfer_out") & is_of_cash & (has_no_units | names_cash),
        "interest": (_side == "coupon") & is_of_cash,
    }
    usual = {"long": "buy", "short": "sell", "refund": "fee", "stock_dividend": "dividend"}
    in_log = pl.coalesce(
        *(pl.when(applies).then(pl.lit(action)) for action, applies in special.items()),
        _side.replace(usual),
    )
    return cells.with_columns(
        action=pl.when(is_log).then(in_log).otherwise(pl.lit("hold")), names_cash=names_cash
    )


def _with_instruments(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Puts cash under its one ticker, and adds `known_kind` from the file or else from the code."""
    means_cash = (_ticker == "CASH") & (_price == 1) & _lots.is_null() & _kind.is_null()
    holds_currency = (_action == "hold") & _is_foreign & (_ticker == pl.col("currency"))
    has_no_instrument = _action.is_in(["deposit", "withdrawal", "fee"]) | (
        (_action == "interest") & (_ticker.fill_null("CASH") == "CASH")
    )
    return rows.with_columns(
        ticker=pl.when(holds_currency)
        .then(_ticker)
        .when(pl.col("names_cash") | means_cash | has_no_instrument)
        .then(pl.lit(CASH))
        .otherwise(_ticker),
        kind=pl.when(holds_currency).then(pl.lit("deposit")).when(_kind != "cash").then(_kind),
        beta=pl.when(pl.col("proxy").is_not_null() | (_kind != "stock")).then("beta"),
    ).with_columns(
        known_kind=pl.coalesce(
            _kind,
            _kind.max().over("portfolio", "ticker"),
            pl.when(_ticker.str.contains(LISTED_CODE)).then(pl.lit("stock")),
            pl.when(_ticker.str.contains(BOND_CODE)).then(pl.lit("bond")),
        )
    )


def _with_sizes(rows: pl.LazyFrame, lot: int) -> pl.LazyFrame:
    """Adds `size`. The size of a sum of money is before the row's own fee."""
    units = pl.coalesce("shares", _lots * lot)
    goes_out = _action.is_in(["withdrawal", "fee"]) & (_side != "refund")
    money = pl.coalesce(
        pl.when(_net != 0).then(pl.when(goes_out).then(_net.abs() - _fee).otherwise(_net + _fee)),
        _amount.replace(0, None),
        pl.when((_action == "dividend") & (_price > 0)).then(units * _price),
        _amount,
        units,
    )
    # A row of fees may give its sum under the heading of fees, or there and as its amount too.
    is_one_fee = (_action == "fee") & (_fee != 0) & _net.replace(0, None).is_null()
    is_one_fee &= (money.fill_null(0) == 0) | (money.abs() == _fee.abs())
    return rows.with_columns(
        size=pl.when(is_one_fee)
        .then(_fee)
        .when(~_is_position)
        .then(money)
        .when((_action == "hold") & (_side == "short"))
        .then(-units.abs())
        .otherwise(pl.coalesce(units, pl.when(_is_cash | (_kind == "deposit")).then(_amount))),
        side=pl.when(is_one_fee & (_fee < 0)).then(pl.lit("refund")).otherwise(_side),
        fee=pl.when(is_one_fee).then(0.0).otherwise(_fee),
    )


def _with_prices(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Works out a missing price from the amount. Rows that need no price lose theirs."""
    is_bond = _known_kind == "bond"
    value = pl.coalesce(
        pl.when(~is_bond & (_net != 0)).then(_net.abs() - _direction * _fee),
        _amount.replace(0, None).abs(),
    )
    from_amount = pl.when(
        (_size != 0) & (_is_trade | ~_is_listed) & _known_kind.is_not_null()
    ).then(value / _size.abs() * pl.when(is_bond).then(100).otherwise(1))
    is_priced = _is_position & ~_is_cash & ~_action.is_in(["bonus", "write_off"])
    return rows.with_columns(
        paid=pl.when(_price.is_null()).then(value + _direction * _fee),
        price=pl.when(is_priced).then(
            pl.coalesce(
                _price.replace(0, None),
                pl.when(_kind == "deposit").then(1.0),
                from_amount,
                pl.when(_action.is_in(["hold", "sell"])).then(_price),
            )
        ),
    )


def _with_fees_of_trades(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Takes a trade's fee from its net amount, and adds `gap` where that cannot be a fee.

    A bond's amount includes accrued interest, so it says nothing about the fee. It is kept whole.
    """
    units, gross, gap = _size.abs(), _size.abs() * _price, pl.col("gap")
    stated = _stated.abs()
    # Beside a foreign price, the amount may be in either currency.
    stated = (
        pl.when(_is_foreign & (stated > gross * _rate.sqrt()))
        .then(stated / _rate)
        .otherwise(stated)
    )
    is_bond = pl.coalesce(_known_kind == "bond", (100 * stated / gross).is_between(0.8, 1.25))
    rupiah = pl.when(_is_foreign).then(1 / _rate).otherwise(1.0)
    # Prices, and the units of funds, are often printed with two decimals.
    rounding = rupiah * (1 + 0.005 * units) + 0.005 * _price * (units != units.round())
    is_gross = (gap.abs() <= rounding) | (
        (gap.abs() < (gap - _fee).abs()) & (gap.abs() <= rupiah * units / 2) & _net.is_null()
    )
    largest = pl.max_horizontal(LARGEST_FEE * gross, gross.clip(0, MINIMUM_CHARGE * rupiah))
    is_fee = ((gap - _fee).abs() <= rounding) | gap.is_between(0, _fee.abs() + largest)
    return rows.with_columns(
        gap=pl.when(_is_trade & ~is_bond).then(_direction * (stated - gross))
    ).with_columns(
        net_of_bond=pl.when(_is_trade & is_bond).then(
            pl.coalesce(_net.replace(0, None).abs(), "paid")
        ),
        fee=pl.when(~is_gross & is_fee).then(gap).otherwise(_fee),
        gap=pl.when(~is_gross & ~is_fee).then(gap),
    )


def first_fault(lot: int, today: date) -> pl.Expr:
    """Describes the first fault of each `interpreted` row. It is null for a sound row."""
    beta, gap = pl.col("beta"), pl.col("gap")
    low, high = BOND_PRICES
    brings_in = _action.is_in(["buy", "deposit", "transfer_in", "bonus", "repayment"])
    faults = {
        "has no side, such as buy or sell": _action.is_null(),
        "has no ticker": _ticker.is_null(),
        f"has a name of over {LONGEST_NAME} letters, or one that cannot be printed": (
            (_ticker.str.len_chars() > LONGEST_NAME) | _ticker.str.contains(r"\p{C}")
        ),
        "has no date": pl.col("date").is_null(),
        f"is dated in the future; today is {today}": pl.col("date") > today,
        "has no amount": ~_is_position & _size.is_null(),
        "has neither lots nor shares; write 0 if none are held": _size.is_null()
        & (_action != "write_off"),
        "writes off no shares; give their number, or leave it empty for all that are held": (
            (_action == "write_off") & (_size == 0)
        ),
        "is too large to be a holding": ~(
            (_size * pl.coalesce(_price, 1) * pl.coalesce(_rate, 1)).abs() < 1e17
        )
        | ~(_size.abs() < 1e15)
        | ~(_fee.abs() < 1e15),
        "buys or sells cash; write deposit or withdrawal as its side": _is_cash
        & _is_position
        & (_action != "hold"),
        "is cash, so give its rupiah under shares": (_is_cash | ~_is_position)
        & (_size == _lots * lot)
        & pl.coalesce("shares", _amount, _net).is_null(),
        f"could be cash or the stock CASH; write {CASH} for cash, or give the stock in lots": (
            (_ticker == "CASH")
            & _is_position
            & pl.coalesce(_lots, _price).is_null()
            & _kind.is_null()
        ),
        "has a fraction of a share": (_known_kind == "stock")
        & _is_position
        & _ticker.str.contains("^[A-Z]{4}$")
        & ((_size - _size.round()).abs() > 1e-6),
        f"has lots and shares that disagree, at {lot} shares a lot": _is_position
        & ((_size.abs() - _lots.abs() * lot).abs() >= lot),
        "is negative, although its side brings something in": brings_in & (_size < 0),
        "is a sale for nothing; give its price, or write off as its side": (_action == "sell")
        & (_price == 0),
        "has a price that is not above zero": _price <= 0,
        "is not in rupiah; give the rupiah for one unit in a column headed fx rate": _is_foreign
        & ~(_rate > 1).fill_null(False),
        "has an fx rate, but no foreign currency; name it in a column headed currency": ~_is_foreign
        & ~_rate.is_in([0.0, 1.0]),
        "is not counted in lots; give its par value or units under shares": _lots.is_not_null()
        & _known_kind.is_in(["bond", "deposit"]),
        "is a bond, so give its price in percent of par, as 102.15": (_known_kind == "bond")
        & ~_price.is_between(low, high),
        "has a proxy but no beta": pl.col("proxy").is_not_null() & beta.is_null(),
        "has a beta but no proxy; name a stock or an index": pl.col("proxy").is_null()
        & (beta != 0),
        "has a beta beyond 100": beta.abs() > 100,
        **TERM_FAULTS,
    }
    unexplained = pl.format(
        "has an amount of {}, but price times shares is {}, and a fee {}; correct the side, the "
        "quantity, the price or the amount",
        *(n.abs().round().cast(pl.Int64, strict=False) for n in (_stated, _size * _price)),
        pl.when(gap > 0)
        .then(pl.lit("is never so large"))
        .when(gap < 0)
        .then(pl.lit("works the other way")),
    )
    return pl.coalesce(
        *(pl.when(fault).then(pl.lit(cause)) for cause, fault in faults.items()), unexplained
    )


def as_entries(rows: pl.DataFrame) -> pl.DataFrame:
    """Gives sound rows in rupiah, with those of one snapshot and instrument added up."""
    rate = pl.when(_is_foreign).then(_rate).otherwise(1.0)
    is_units = _is_position & ~_is_cash
    size = pl.when(is_units).then(_size).otherwise(_size * rate)
    has_fractions = is_units & (
        (_known_kind.fill_null("fund") == "fund") | (_is_foreign & ~_is_listed)
    )
    size = pl.when(has_fractions).then(size).otherwise(size.round())
    entries = rows.select(
        "portfolio",
        pl.col("date").alias("as_of"),
        "action",
        "ticker",
        "placed_on",
        "maturity",
        "issuer",
        rate="interest_rate",
        net_idr=(pl.col("net_of_bond") * rate).round().cast(pl.Int64, strict=False),
        shares=pl.when((_side == "refund") | (_action == "exercise"))
        .then(size.abs())
        .when(_action.is_in(["sell", "withdrawal", "fee", "transfer_out", "write_off"]))
        .then(-size.abs())
        .otherwise(size),
        price_idr=_price * rate,
        fee_idr=(_fee * rate * (_action != "hold")).round().cast(pl.Int64),
        kind=_kind,
        proxy="proxy",
        beta="beta",
        source_row="row",
    )
    held = (
        entries.filter(_action == "hold")
        .group_by("portfolio", "as_of", "action", "ticker")
        .agg(
            pl.col("shares", "fee_idr").sum(),
            pl.col("price_idr", "kind", "proxy", "beta").drop_nulls().last(),
            pl.col("rate", "placed_on", "maturity", "issuer").drop_nulls().last(),
            pl.min("source_row"),
        )
    )
    return pl.concat([entries.filter(_action != "hold"), held], how="diagonal").sort("source_row")
