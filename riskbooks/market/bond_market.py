"""The bonds that the market knows: their terms, their prices, the curve, and their risk."""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from riskbooks.market.panel import Panel
from riskbooks.market.source import CarrierRecord
from riskmath.arrays import Floats
from riskmath.bonds.curve import Curve, newest_rows
from riskmath.bonds.pricing import Bond
from riskmath.bonds.yield_risk import MARKET_CORRELATION, BondHistory, BondRecord, YieldModel
from riskmath.checks import MIN_RETURNS
from riskmath.exposures.forecast import Benchmark
from riskmath.scenarios.shocks import seeded_draws
from schemas.bond_codes import GOVERNMENT
from schemas.calendar import Calendar
from schemas.settings import Settings

RECENT_DAYS, FEWEST_PRICES = 20, 5
"""A bond with fewer prices than this in its recent days takes the risk of similar bonds."""
CURVE_GAP = np.timedelta64(14, "D")
"""The curve covers a date if it was published at most this long before."""
SHARED_VARIANCE = 0.75
"""In the factor model, this share of a bond's variance is common to all bonds."""

BY_SIMILAR = "similar bonds stand in for the missing prices of"
NO_DEFAULT_RISK = "the VaR leaves out the risk of default of"


class BondMarket:
    """A day is a row of the panel. `terms` has only the bonds that can be priced from a yield."""

    def __init__(self, panel: Panel, settings: Settings) -> None:
        self._panel, self._settings = panel, settings
        known = panel.source.table("bonds")
        self.issuers: dict[str, str | None] = dict(known.select("ticker", "issuer").iter_rows())
        self.terms = {
            row["ticker"]: Bond.of(row) for row in known.drop_nulls("maturity").to_dicts()
        }
        self._records: dict[str, BondRecord] = {}

    @cached_property
    def curve(self) -> Curve:
        points = self._up_to_last_day("yield_curve").select("date", "tenor", "yield")
        return Curve.from_points(*(column.to_numpy() for column in points))

    @cached_property
    def prices(self) -> pl.DataFrame:
        """The published clean prices as ticker, date and price. A yield alone gives a price too."""
        quotes = self._up_to_last_day("bond_prices").with_row_index("place")
        prices = quotes["price"].to_numpy(writable=True)
        for (code,), own in quotes.filter(pl.col("price").is_null()).group_by("ticker"):
            if bond := self.terms.get(code):
                clean = bond.clean_price(own["date"].to_numpy(), own["yield"].to_numpy())
                prices[own["place"].to_numpy()] = 100 * clean
        priced = quotes.select("ticker", "date", price=pl.Series(prices, nan_to_null=True))
        return priced.drop_nulls("price").sort("date")

    # Bonds as carriers of risk

    def carrier(self, code: str) -> CarrierRecord:
        """Return what the joint scenarios need of a bond. They need borrow nothing for it."""
        record, seen = self._record(code), np.full(len(self._panel.days), MIN_RETURNS)
        returns, figures = record.log_returns[MIN_RETURNS:], record.figures[MIN_RETURNS:]
        earlier_shocks, shocks = np.split(record.shocks, [MIN_RETURNS])
        return CarrierRecord(returns, shocks, seen, 0, figures, earlier_shocks)

    def replayed(self, code: str, day: int) -> Floats:
        """Return the log return that each past change in its yield would bring the bond today.

        The result is NaN for a day with neither a price nor a curve.
        """
        changes = self._record(code).yield_changes[MIN_RETURNS:][: day + 1]
        return self._repriced(code, day, changes)

    def over_period(self, code: str, day: int, first: date, last: date) -> float:
        """Return a bond's log return if the curve moved as it did from `first` to `last`.

        The result is NaN for what is no bond, and where the curve does not cover the period.
        """
        if code not in self.terms or not len(self.curve.dates):
            return np.nan
        ends = np.array([np.datetime64(first) - 1, np.datetime64(last)])
        before, after = self.curve.at(
            ends, self.terms[code].years_left(self._panel.dates[[day, day]])
        )
        is_covered = (
            ends - self.curve.dates[newest_rows(self.curve.dates, ends)] <= CURVE_GAP
        ).all()
        return float(self._repriced(code, day, after - before)) if is_covered else np.nan

    def in_factor_model(self, code: str, day: int, covariance: Floats) -> Benchmark:
        """Return a bond in the factor model's terms: mostly a risk that all bonds share."""
        sigma = float(self._record(code).figures[MIN_RETURNS + day, 0, 0])
        beta = MARKET_CORRELATION * sigma / np.sqrt(max(covariance[0, 0], 1e-12))
        own = (1 - SHARED_VARIANCE - MARKET_CORRELATION**2) * sigma**2
        weights = np.zeros(len(self._panel.tickers))
        return Benchmark(
            weights, beta * np.eye(len(covariance))[0], own, np.sqrt(SHARED_VARIANCE) * sigma
        )

    def caveats(self, code: str, day: int) -> set[str]:
        """Return what a reader of the VaR must be told about a bond, as starts of sentences."""
        if code not in self.terms:
            return set()
        recent = self._record(code).has_own_change[: MIN_RETURNS + day + 1][-RECENT_DAYS:]
        holds = {
            BY_SIMILAR: recent.sum() < FEWEST_PRICES,
            NO_DEFAULT_RISK: self.issuers[code] != GOVERNMENT,
        }
        return {text for text, is_so in holds.items() if is_so}

    def _repriced(self, code: str, day: int, changes: Floats) -> Floats:
        bond, today = self.terms[code], self._panel.dates[day]
        rate = self._record(code).yields[MIN_RETURNS + day]
        growth = bond.dirty_price(today, rate + changes) / bond.dirty_price(today, rate)
        return np.where(np.isnan(changes), np.nan, np.log(growth))

    def _record(self, code: str) -> BondRecord:
        if code not in self._records:
            self._records[code] = self._model.record(code, self._settings.forecasts.confidences)
        return self._records[code]

    @cached_property
    def _model(self) -> YieldModel:
        """The model starts `MIN_RETURNS` days before the panel, as the scenarios may."""
        panel, calendar = self._panel, Calendar.of(self._settings.exchange)
        dated = np.union1d(self.curve.dates, self.prices["date"].to_numpy())
        earlier = dated[dated < panel.dates[0]]
        start = earlier[0] if len(earlier) else panel.dates[0]
        blank = np.busday_offset(start, np.arange(-MIN_RETURNS, 0), roll="forward")
        days = np.concatenate([np.append(blank, earlier)[-MIN_RETURNS:], panel.dates])
        next_days = np.array([calendar.next_trading_day(day) for day in days.tolist()], "M8[D]")
        # Before its first day the stocks' market is seeded, and bonds follow the same draws.
        market = np.append(0.01 * seeded_draws("")[-MIN_RETURNS:], panel.market_return)
        quoted, histories = self.prices.partition_by("ticker", as_dict=True), {}
        for code, bond in self.terms.items():
            own = quoted.get((code,), self.prices.clear())
            prices = own["price"].to_numpy() / 100
            histories[code] = BondHistory.from_quotes(bond, own["date"].to_numpy(), prices, prices)
        return YieldModel(days, next_days, market, self.curve, histories)

    def _up_to_last_day(self, table: str) -> pl.DataFrame:
        return self._panel.source.table(table).filter(pl.col("date") <= self._panel.days[-1])
