"""The columns of a stored quote, and the id of a rejected one."""

from hashlib import blake2b

import polars as pl

BASICS = ("open", "high", "low", "close", "volume", "previous", "value_idr", "dividend", "split")
DETAILS = ("trades", "bid", "offer", "listed_shares", "index_shares")
"""What the exchange's files add. A row is the same row with or without them."""
VALUES = (*BASICS, *DETAILS)
"""`internal.repeated_quotes` refers to these by position, so a new one goes at the end."""
DAY = ("ticker", "kind", "date")


def with_ids(rejections: pl.DataFrame) -> pl.DataFrame:
    """An id follows from the row's content, so that reading a file again adds no second copy."""
    content = pl.concat_str(
        pl.col(*DAY, *BASICS, "text", "screened").cast(pl.String).fill_null(""), separator="|"
    )
    keys = rejections.select("source_id", key=content).select(
        pl.format("{}|{}", "key", pl.int_range(pl.len()).over("source_id", "key"))
    )
    ids = [blake2b(key.encode(), digest_size=5).hexdigest() for key in keys.to_series()]
    return rejections.with_columns(id=pl.Series(ids, dtype=pl.String))
