"""The measures that are stored each evening. A new one is one file and one line here."""

from riskbooks.book import Measure
from riskbooks.limits.checks import LIMIT_CHECKS
from riskbooks.measures.active_risk import ACTIVE_RISK, FACTOR_RISK
from riskbooks.measures.contributions import REVERSE_STRESS, SHARES
from riskbooks.measures.liquidity import LIQUIDITY
from riskbooks.measures.margin import MARGIN, MARGIN_STRESS
from riskbooks.measures.rates import RATES
from riskbooks.measures.risk import HORIZONS, RISK
from riskbooks.measures.stress import STRESS
from riskbooks.measures.var_changes import VAR_CHANGES

MEASURES: tuple[Measure, ...] = (
    VAR_CHANGES,  # First, because it reads the market from one day earlier than the others.
    RISK,
    HORIZONS,
    SHARES,
    REVERSE_STRESS,
    MARGIN,
    STRESS,
    MARGIN_STRESS,
    ACTIVE_RISK,
    FACTOR_RISK,
    LIQUIDITY,
    RATES,
    LIMIT_CHECKS,
)
