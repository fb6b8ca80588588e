"""The market as of each trading day: prices, events, dated facts, scenarios and depth.

A day is a row of the market's matrices, and nothing that is given for a day depends on a later one.
"""

from functools import cached_property
from weakref import proxy

from riskbooks.market.bond_market import BondMarket
from riskbooks.market.depth import market_depth
from riskbooks.market.factor_model import FactorModel
from riskbooks.market.panel import Panel
from riskbooks.market.scenarios import ScenarioEngine
from riskbooks.market.source import Source
from riskbooks.market.traps import Traps
from riskmath.factors.market import Factor
from riskmath.liquidity import Depth
from schemas.settings import Settings


class Market(Panel):
    """The panel of prices, with the models that are built on it.

    The models refer to the market weakly, so that its matrices are freed as soon as it is.
    """

    def __init__(self, source: Source, settings: Settings) -> None:
        super().__init__(source, settings.exchange)
        self.settings = settings
        self._depths: dict[bool, tuple[int, Depth]] = {}

    @cached_property
    def bonds(self) -> BondMarket:
        return BondMarket(proxy(self), self.settings)

    @cached_property
    def company_names(self) -> dict[str, str]:
        """The name of each listed company, by its code."""
        return dict(self.source.table("listings").select("ticker", "name").drop_nulls().iter_rows())

    @cached_property
    def factor_model(self) -> FactorModel:
        return FactorModel(proxy(self), self.bonds)

    @cached_property
    def traps(self) -> Traps:
        return Traps(proxy(self))

    @cached_property
    def scenarios(self) -> ScenarioEngine:
        return ScenarioEngine(proxy(self), self.factor_model, self.bonds, self.traps, self.settings)

    @cached_property
    def priced_factors(self) -> dict[str, Factor]:
        """The indices and exchange rates among the factors, by their names."""
        return {factor.name: factor for factor in self.source.factors() if not factor.is_rate}

    def depth(self, day: int, *, buying: bool = False) -> Depth:
        """Return how much of each stock can be sold, or bought, after that close."""
        if buying not in self._depths or self._depths[buying][0] != day:
            self._depths[buying] = day, market_depth(self, day, buying=buying)
        return self._depths[buying][1]
