"""A hash, for each day of a ledger, of everything that its figures were worked out from."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskmath.fingerprints import Fingerprints, running_fingerprints, text_fingerprint
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.holdings import Snapshot
from tasks.portfolios.monitoring import RISK_MODEL, confidences_of, shocked_factors
from tasks.portfolios.panel import Panel

FIELDS = (
    "price",
    "traded",
    "share_ratio",
    "dividend",
    "average_volume",
    "tick_loss",
    "log_return",
)


class Digests:
    """They cover the stocks that the stored ledger has held or ordered, and its risk settings."""

    def __init__(
        self,
        panel: Panel,
        settings: Settings,
        name: str,
        portfolio: Portfolio,
        snapshots: Mapping[int, Snapshot],
    ) -> None:
        self._panel = panel
        self._name = name
        described = (
            RISK_MODEL,
            confidences_of(settings, portfolio),
            settings.forecasts.window,
            portfolio.shocks,
            portfolio.volume_share_to_sell,
        )
        changes = np.zeros(len(panel.days), dtype=np.uint64)
        for day, snapshot in snapshots.items():
            changes[day] = text_fingerprint(repr(snapshot))
        factors = shocked_factors(panel, settings, portfolio).values()
        self._shared = running_fingerprints(panel.dates, *factors) + np.cumsum(changes)
        self._shared += text_fingerprint(repr(described))

    def first_difference(self) -> int:
        """The first of the panel's rows that the stored ledger lacks, or has from other data."""
        stored = self._panel.warehouse.frame(
            "SELECT as_of, digest FROM internal.portfolio_digests WHERE portfolio = $name "
            "ORDER BY as_of",
            name=self._name,
        )
        first = self._panel.on_or_after(stored["as_of"][0])
        current = self._current()[first : first + stored.height]
        same = current == stored["digest"].to_numpy()[: len(current)]
        return first + int(np.append(same, False).argmin())

    def store(self) -> None:
        self._panel.warehouse.execute(
            "DELETE FROM internal.portfolio_digests WHERE portfolio = $name; "
            "INSERT INTO internal.portfolio_digests SELECT portfolio, as_of, digest "
            "FROM portfolio_ledger JOIN fresh USING (as_of) WHERE portfolio = $name",
            name=self._name,
            fresh=pl.DataFrame({"as_of": self._panel.days, "digest": self._current()}),
        )

    def _current(self) -> Fingerprints:
        panel = self._panel
        tickers = panel.warehouse.frame(
            "SELECT ticker FROM portfolio_positions WHERE portfolio = $name UNION "
            "SELECT ticker FROM internal.orders WHERE portfolio = $name",
            name=self._name,
        )["ticker"]
        digests = self._shared.copy()
        for ticker in tickers:
            columns = (panel.columns(field, [ticker])[:, 0].astype(float) for field in FIELDS)
            digests += running_fingerprints(panel.dates, *columns) * (text_fingerprint(ticker) | 1)
        return digests
