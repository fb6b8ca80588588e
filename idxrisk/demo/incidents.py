"""What happens to real prices, done to a few simulated stocks. Days are counted from the end."""

from collections.abc import Callable

import polars as pl

Incident = Callable[[pl.DataFrame], pl.DataFrame]

PRICES = ("previous", "open_price", "high", "low", "close")
DAYS_LEFT = pl.len() - 1 - pl.int_range(pl.len())
RIGHTS_STOCK, RIGHTS_DAYS_LEFT = 4, 5


def split(stock: pl.DataFrame) -> pl.DataFrame:
    """Five shares for one. The exchange adjusts that day's reference price, and no earlier one."""
    ratio = pl.when(DAYS_LEFT > 120).then(5).otherwise(1)
    return stock.with_columns(pl.col(PRICES) * ratio, volume=pl.col("volume") / ratio)


def rights_issue(stock: pl.DataFrame) -> pl.DataFrame:
    """The price halves on the ex-date, and the exchange adjusts that day's reference price."""
    return stock.with_columns(
        pl.col(PRICES) * pl.when(DAYS_LEFT > RIGHTS_DAYS_LEFT).then(2).otherwise(1)
    )


def suspension(stock: pl.DataFrame) -> pl.DataFrame:
    """No trades on the last twelve days."""
    return _without_trades(stock, DAYS_LEFT < 12)


def thin_trading(stock: pl.DataFrame) -> pl.DataFrame:
    """Trades on two days of every five, and few of them."""
    small = stock.with_columns(volume=(pl.col("volume") / 200_000).ceil() * 100)
    small = small.with_columns(value=pl.col("volume") * pl.col("close"))
    return _without_trades(small, (DAYS_LEFT % 5).is_in([1, 2, 4]) & (pl.int_range(pl.len()) > 0))


def new_listing(stock: pl.DataFrame) -> pl.DataFrame:
    return stock.tail(90)


def bad_rows(stock: pl.DataFrame) -> pl.DataFrame:
    """A negative close, a high below the low, and a day's row again under a Saturday."""
    saturday = stock.filter(pl.col("date").dt.weekday() == 5).tail(20).head(1)
    spoilt = stock.with_columns(
        close=pl.when(DAYS_LEFT == 200).then(-pl.col("close")).otherwise("close"),
        high=pl.when(DAYS_LEFT == 60).then(pl.col("low") / 2).otherwise("high"),
    )
    return pl.concat([spoilt, saturday.with_columns(pl.col("date").dt.offset_by("1d"))]).sort(
        "date"
    )


INCIDENTS: tuple[Incident, ...] = (split, suspension, thin_trading, new_listing, bad_rows)


def with_incidents(prices: pl.DataFrame) -> list[pl.DataFrame]:
    """Each stock's rows. The first stocks have an incident or two each."""
    stocks = prices.partition_by("ticker", maintain_order=True)
    stocks = [rights_issue(s) if at == RIGHTS_STOCK else s for at, s in enumerate(stocks)]
    struck = [incident(stock) for incident, stock in zip(INCIDENTS, stocks, strict=False)]
    return struck + stocks[len(struck) :]


def _without_trades(stock: pl.DataFrame, is_idle: pl.Expr) -> pl.DataFrame:
    """As the exchange prints such days: zeros, and the last price carried forward."""
    idle = stock.with_columns(
        *(
            pl.when(is_idle).then(0.0).otherwise(name).alias(name)
            for name in ("open_price", "high", "low", "volume", "value")
        ),
        close=pl.when(~is_idle).then("close").forward_fill(),
    )
    return idle.with_columns(previous=pl.col("close").shift().fill_null(pl.col("previous")))
