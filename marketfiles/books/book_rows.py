"""From typed cells to entries, and the first thing that is wrong with each row."""

from datetime import date

import polars as pl

from marketfiles.books.instruments import CASH

LONGEST_NAME = 80
BOND_PRICES = 2, 300

_action, _ticker, _kind = pl.col("action"), pl.col("ticker"), pl.col("kind")
_price, _lots, _rate = pl.col("price"), pl.col("lots"), pl.col("rate")
_size = pl.col("size")
_is_trade = _action.is_in(["buy", "sell"])
_is_position = _is_trade | (_action == "hold")
_is_cash = _ticker == CASH
_is_foreign = pl.col("currency").fill_null(CASH) != CASH


def interpreted(cells: pl.DataFrame, lot: int) -> pl.DataFrame:
    """With `action`, cash under its one ticker, and `size`: shares, or else money."""
    side = pl.col("side")
    is_log = (~side.is_in(["long", "short", "hold"])).any()
    in_log = side.replace({"long": "buy", "short": "sell"})
    names_cash = _ticker.is_in([CASH, "KAS", "RP", "RUPIAH", "TUNAI"])
    means_cash = (_ticker == "CASH") & (_price == 1) & _lots.is_null() & _kind.is_null()
    holds_currency = (_action == "hold") & _is_foreign & (_ticker == pl.col("currency"))
    is_money = ~_is_position | _is_cash | (_kind == "deposit")
    size = pl.coalesce(
        pl.when(~_is_position).then("amount"),
        "shares",
        _lots * lot,
        pl.when(is_money).then("amount"),
    )
    unit_value = pl.col("amount") / _size * pl.when(_kind == "bond").then(100).otherwise(1)
    return (
        cells.with_columns(action=pl.when(is_log).then(in_log).otherwise(pl.lit("hold")))
        .with_columns(
            ticker=pl.when(holds_currency)
            .then(_ticker)
            .when(names_cash | means_cash | (_kind == "cash"))
            .then(pl.lit(CASH))
            .when((_action != "dividend") & ~_is_position)
            .then(pl.lit(CASH))
            .otherwise(_ticker),
            kind=pl.when(holds_currency).then(pl.lit("deposit")).when(_kind != "cash").then(_kind),
            beta=pl.when(pl.col("proxy").is_not_null() | (_kind != "stock")).then("beta"),
        )
        .with_columns(size=pl.when((_action == "hold") & (side == "short")).then(-size.abs()))
        .with_columns(size=pl.coalesce(_size, size))
        .with_columns(
            price=pl.when(_is_position & ~_is_cash).then(
                pl.coalesce(
                    _price,
                    pl.when(_kind == "deposit").then(1.0),
                    pl.when((_kind != "stock") & (_size != 0)).then(unit_value.abs()),
                )
            )
        )
    )


def first_fault(lot: int, today: date) -> pl.Expr:
    """For `interpreted` rows. Null for a sound one."""
    is_stock, beta = _kind.fill_null("stock") == "stock", pl.col("beta")
    low, high = BOND_PRICES
    faults = {
        "has no side, such as buy or sell": _action.is_null(),
        "has no ticker": _ticker.is_null(),
        f"has a name of over {LONGEST_NAME} letters, or one that cannot be printed": (
            (_ticker.str.len_chars() > LONGEST_NAME) | _ticker.str.contains(r"\p{C}")
        ),
        "has no date": pl.col("date").is_null(),
        f"is dated in the future; today is {today}": pl.col("date") > today,
        "has no amount": ~_is_position & _size.is_null(),
        "has neither lots nor shares; write 0 if none are held": _size.is_null(),
        "is too large to be a holding": ~(
            (_size * pl.coalesce(_price, 1) * pl.coalesce(_rate, 1)).abs() < 1e17
        )
        | ~(_size.abs() < 1e15)
        | ~(pl.col("fee").abs() < 1e15),
        "buys or sells cash; write deposit or withdrawal as its side": _is_cash & _is_trade,
        "is cash, so give its rupiah under shares": (_is_cash | ~_is_position)
        & pl.coalesce("shares", "amount").is_null(),
        f"could be cash or the stock CASH; write {CASH} for cash, or give the stock in lots": (
            (_ticker == "CASH") & pl.coalesce(_lots, _price).is_null() & _kind.is_null()
        ),
        "has a fraction of a share": is_stock
        & _is_position
        & _ticker.str.contains("^[A-Z]{4}$")
        & ((_size - _size.round()).abs() > 1e-6),
        f"has lots and shares that disagree, at {lot} shares a lot": _is_position
        & ((_size.abs() - _lots.abs() * lot).abs() >= lot),
        "is negative, although its side brings something in": _action.is_in(["buy", "deposit"])
        & (_size < 0),
        "has a price that is not above zero": _price <= 0,
        "is not in rupiah; give the rupiah for one unit in a column headed fx rate": _is_foreign
        & ~(_rate > 1).fill_null(False),
        "has an fx rate, but no foreign currency; name it in a column headed currency": ~_is_foreign
        & ~_rate.is_in([0.0, 1.0]),
        "is not counted in lots; give its par value or units under shares": _lots.is_not_null()
        & _kind.is_in(["bond", "deposit"]),
        "is a bond, so give its price in percent of par, as 102.15": (_kind == "bond")
        & ~_price.is_between(low, high),
        "has a proxy but no beta": pl.col("proxy").is_not_null() & beta.is_null(),
        "has a beta but no proxy; name a stock or an index": pl.col("proxy").is_null()
        & (beta != 0),
        "has a beta beyond 100": beta.abs() > 100,
    }
    return pl.coalesce(pl.when(fault).then(pl.lit(cause)) for cause, fault in faults.items())


def as_entries(rows: pl.DataFrame) -> pl.DataFrame:
    """Sound rows in rupiah, with those of one snapshot and instrument added up."""
    rate = pl.when(_is_foreign).then(_rate).otherwise(1.0)
    size = pl.when(_is_position & ~_is_cash).then(_size).otherwise(_size * rate)
    goes_out = _action.is_in(["sell", "withdrawal", "fee"])
    entries = rows.select(
        "portfolio",
        pl.col("date").alias("as_of"),
        "action",
        "ticker",
        shares=pl.when(goes_out).then(-size.abs()).otherwise(size).round().cast(pl.Int64),
        price_idr=_price * rate,
        fee_idr=(pl.col("fee").abs() * rate * (_action != "hold")).round().cast(pl.Int64),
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
            pl.min("source_row"),
        )
    )
    return pl.concat([entries.filter(_action != "hold"), held], how="diagonal").sort("source_row")
