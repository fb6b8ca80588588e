"""Which stocks a run works on."""

from collections.abc import Sequence

from schemas.errors import InputError
from warehouse.connection import Warehouse


def known_tickers(warehouse: Warehouse, wanted: Sequence[str] | None) -> list[str]:
    """Stocks that have returns, and those whose forecasts must go because they have none now."""
    known = warehouse.frame(
        "SELECT ticker FROM returns UNION SELECT ticker FROM internal.forecast_series ORDER BY ALL"
    )["ticker"].to_list()
    if wanted is None:
        return known
    named = {ticker.upper().removesuffix(".JK") for ticker in wanted}
    if unknown := sorted(named.difference(known)):
        raise InputError(
            f"the warehouse has no returns of {', '.join(unknown)}; "
            "check the spelling, or load the prices with `idxrisk ingest`"
        )
    return sorted(named)
