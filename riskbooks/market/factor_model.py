"""The factor model of the panel's stocks. It works with what is loaded, and says what it lacks."""

from datetime import date

import numpy as np
import polars as pl

from riskbooks.market.bond_market import BondMarket
from riskbooks.market.panel import Panel
from riskmath.arrays import Floats, Integers
from riskmath.exposures.forecast import CAUTIOUS_VARIANCE, WINDOW, Benchmark, FactorRisk, forecast
from riskmath.exposures.regression import regress, regression_weights
from riskmath.exposures.styles import FEWEST_STOCKS, STYLES, YEAR, raw_styles, scores

OTHER_SECTORS = "Other sectors"
SMALLEST_SECTOR = 3
"""A sector with fewer stocks joins `OTHER_SECTORS`: its return would be those stocks' own."""
BLOCK_DAYS = 125
"""Days are regressed in blocks, and only when asked for, so the cost follows the work."""
CLOSE_ENOUGH = 0.01 / np.sqrt(YEAR)
"""Weights whose daily return is this near to their index's are taken to be the whole index."""


class FactorModel:
    """A day is a row of the panel, and stocks are in the order of its columns."""

    def __init__(self, panel: Panel, bonds: BondMarket) -> None:
        self.panel, self._bonds = panel, bonds
        named = panel.facts.filter(fact="sector")["value"].drop_nulls()
        self.sectors = (*sorted(set(named) - {OTHER_SECTORS}), OTHER_SECTORS)
        self.factors = ("market", *self.sectors, *STYLES)
        self._blocks: dict[int, tuple[Floats, Floats, Floats]] = {}
        self._indices: dict[str, tuple[Floats, Floats]] = {}
        self._newest: tuple[int, FactorRisk] | None = None

    def on(self, day: int) -> FactorRisk:
        """Return the forecast made at that close."""
        if self._newest is None or self._newest[0] != day:
            first = max(day + 1 - WINDOW, 0)
            styles = self._between(day, day + 1, 0)
            exposures = self._exposures(styles, self.sector_codes(day, day + 1))[0]
            history = (self._between(first, day + 1, part) for part in (1, 2))
            self._newest = day, forecast(self.factors, exposures, *history)
        return self._newest[1]

    def returns_between(self, first: int, stop: int) -> Floats:
        """The factors' simple returns on the days `first <= day < stop`."""
        return self._between(first, stop, 1)

    def index(self, name: str, day: int) -> Benchmark | None:
        """Return an index in the model's terms, or None if it has no weights and no levels."""
        if name not in self._indices:
            self._indices[name] = self._weights_and_remainder(name)
        weights, remainder = self._indices[name]
        days = np.arange(max(day + 1 - WINDOW, 0), day + 1)
        has_weights = weights[day].any()
        # Only days whose remainder means the same as today's: with weights, or without.
        is_alike = (weights[days - 1].any(axis=1) == has_weights) & (days > 0)
        remainder = np.where(is_alike, remainder[days], np.nan)
        if not has_weights and np.isnan(remainder).all():
            return None
        return self.on(day).benchmark(weights[day], remainder)

    def outsider(self, name: str, day: int) -> Benchmark:
        """What has no column: a bond, an index, or else a risky stock with the market's moves."""
        if name in self._bonds.terms:
            return self._bonds.in_factor_model(name, day, self.on(day).covariance)
        market = np.eye(len(self.factors))[0]
        unknown = Benchmark(np.zeros(len(self.panel.tickers)), market, CAUTIOUS_VARIANCE)
        return self.index(name, day) or unknown

    def shortcomings(self, benchmark: str, day: int) -> str | None:
        """What the figures of that day had to do without, as a sentence."""
        index, model = self.index(benchmark, day), self.on(day)
        lacking = [
            name for name in STYLES if not model.exposures[:, self.factors.index(name)].any()
        ]
        notes = []
        if index is None:
            notes.append(f"neither the levels nor the weights of {benchmark} are loaded")
        elif not index.weights.any():
            notes.append(f"the weights of {benchmark} are unknown, so its levels stand in")
        elif missing := self.missing_members(benchmark, day):
            notes.append(missing)
        elif index.remainder_variance > CLOSE_ENOUGH**2:
            notes.append(f"the known weights give only part of {benchmark}'s return")
        if (self.sector_codes(day, day + 1) == len(self.sectors) - 1).all():
            notes.append(f"no sector has {SMALLEST_SECTOR} stocks in the listings")
        if lacking:
            notes.append(
                f"fewer than {FEWEST_STOCKS} stocks have the data for {', '.join(lacking)}"
            )
        return "; ".join(notes) or None

    def missing_members(self, name: str, day: int) -> str | None:
        """Say so if some of an index's listed members have no weight in it on that day."""
        panel, today = self.panel, self.panel.days[day]
        members = panel.facts.filter(
            pl.col("first_date").fill_null(date.min) <= today,
            pl.col("last_date").fill_null(date.max) >= today,
            fact="index",
            value=name,
        ).height
        known = np.count_nonzero(panel.index_weights(name)[day]) if members else 0
        if not 0 < known < members:
            return None
        return f"only {known} of the {members} members of {name} have prices and numbers of shares"

    def sector_codes(self, first: int, stop: int) -> Integers:
        """Each stock's place in `sectors` on those days."""
        other = len(self.sectors) - 1
        is_listed = np.isfinite(self.panel.price[first:stop])
        codes = np.full(is_listed.shape, other)
        for code, name in enumerate(self.sectors[:-1]):
            members = self.panel.has("sector", name)[first:stop] & is_listed
            codes[members & (members.sum(axis=1, keepdims=True) >= SMALLEST_SECTOR)] = code
        return codes

    def _between(self, first: int, stop: int, part: int) -> Floats:
        starts = range(first - first % BLOCK_DAYS, stop, BLOCK_DAYS)
        for start in starts:
            if start not in self._blocks:
                self._blocks[start] = self._regress(start)
        return np.concatenate(
            [self._blocks[start][part][max(first - start, 0) : stop - start] for start in starts]
        )

    def _regress(self, start: int) -> tuple[Floats, Floats, Floats]:
        """The style scores, factor returns and specific returns of the block from `start`."""
        panel, stop = self.panel, min(start + BLOCK_DAYS, len(self.panel.days))
        before = max(start - 1, 0)
        past = slice(max(before - YEAR, 0), stop)
        value = panel.quoted("value_idr")[past]
        value = np.where(np.isnan(value), panel.price[past] * panel.volume[past], value)
        market_value = panel.shares("listed_shares")[past] * panel.price[past]
        raw = raw_styles(panel.log_return[past], market_value, value)
        raw = raw[before - past.start :]
        weights = regression_weights(raw)
        styles = scores(raw, weights)
        exposures = self._exposures(styles, self.sector_codes(before, stop))
        # Each day is explained by the close before it. The panel's first day has none.
        yesterday = np.maximum(np.arange(start, stop) - 1, 0) - before
        returns = np.expm1(panel.log_return[start:stop])
        is_sector = np.isin(self.factors, self.sectors)
        fitted = regress(returns, exposures[yesterday], weights[yesterday], is_sector)
        return styles[start - before :], *fitted

    def _exposures(self, styles: Floats, sectors: Integers) -> Floats:
        exposures = np.zeros((*sectors.shape, len(self.factors)))
        exposures[..., 0] = 1
        np.put_along_axis(exposures, sectors[..., None] + 1, 1, axis=2)
        exposures[..., -len(STYLES) :] = styles
        return exposures

    def _weights_and_remainder(self, name: str) -> tuple[Floats, Floats]:
        """An index's level counts no dividends, so it is compared with price returns."""
        panel = self.panel
        weights, level = panel.index_weights(name), panel.index_level(name)
        moves = np.nan_to_num(panel.price[1:] / panel.previous[1:] - 1)
        explained = np.einsum("ds,ds->d", weights[:-1], moves)
        return weights, np.append(np.nan, level[1:] / level[:-1] - 1 - explained)
