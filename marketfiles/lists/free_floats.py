"""A list's column of free floats, as a part of the listed shares or as a number of shares."""

import polars as pl

from marketfiles.headings import words_of
from marketfiles.lists.fields import Fields
from marketfiles.lists.proportions import fractions_in, numbers_in

_SCALES = {
    **dict.fromkeys(("ribu", "ribuan", "thousand", "thousands", "000"), 1e3),
    **dict.fromkeys(("juta", "jutaan", "jt", "million", "millions", "mn", "mio"), 1e6),
    **dict.fromkeys(("miliar", "milyar", "billion", "billions", "bn"), 1e9),
    **dict.fromkeys(("lot", "lots"), 100.0),
}
_FEWEST_SHARES = 100_000


def free_floats(fields: Fields) -> pl.Series:
    """Each row's free float as text: a fraction up to 1, or else a number of shares."""
    if not fields.has("free_float"):
        return fields.text("free_float")
    words = words_of(fields.table.heading(fields.places["free_float"])).split()
    scale = next((_SCALES[word] for word in words if word in _SCALES), None)
    cells = fields.text("free_float").drop_nulls()
    # A percentage has at most three digits before its decimals, and no unit but "%".
    is_count = cells.str.contains(r"(?i)^\d{4}|\d[., ]\d{3}[., ]\d|\d ?[a-df-z]|e\+?0?[5-9]|e\+?1")
    if scale is None and is_count.sum() <= len(cells) / 4:
        return fractions_in(fields, "free_float", may_be_tiny=True).cast(pl.String)
    shares = (numbers_in(fields, "free_float", "quantity") * (scale or 1)).round()
    fields.reject("too_few_shares", "free_float", (shares < _FEWEST_SHARES) & (shares != 0))
    fields.recognised["Figures"] = "numbers of shares"
    return shares.cast(pl.Int64, strict=False).cast(pl.String)
