"""The columns of a stored quote, and the id of a rejected one."""

from hashlib import blake2b

import polars as pl

VALUES = ("open", "high", "low", "close", "volume", "previous", "value_idr", "dividend", "split")
DAY = ("ticker", "kind", "date")


def with_ids(rejections: pl.DataFrame) -> pl.DataFrame:
    """An id follows from the row's content, so that reading a file again adds no second copy."""
    content = pl.concat_str(
        pl.col(*DAY, *VALUES, "text", "screened").cast(pl.String).fill_null(""), separator="|"
    )
    keys = rejections.select("source_id", key=content).select(
        pl.format("{}|{}", "key", pl.int_range(pl.len()).over("source_id", "key"))
    )
    ids = [blake2b(key.encode(), digest_size=5).hexdigest() for key in keys.to_series()]
    return rejections.with_columns(id=pl.Series(ids, dtype=pl.String))
