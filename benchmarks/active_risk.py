"""Whether forecast tracking errors hold, beside skfolio's exponentially weighted covariance.

100 random portfolios of 3 to 25 liquid stocks are held at constant weights against IHSG.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from skfolio.moments import EWCovariance

from benchmarks.harness import figure, heading, options
from riskbooks.book import Book
from riskbooks.market import Market
from riskbooks.measures.active_risk import active_risk
from riskbooks.measures.exposures import Exposures
from riskmath.arrays import Floats, Integers
from riskmath.exposures.styles import YEAR
from schemas.home import Home
from schemas.settings.portfolios import Portfolio
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.market import open_market
from tasks.returns import update_returns
from tasks.run import start_run

FILES = ("exchange.parquet", "factors", "listings.csv", "dividends.csv")
PORTFOLIOS = 100
LIQUID_IDR = 1e9


def random_weights(market: Market, first: int) -> Floats:
    """Among the stocks that were liquid in the year before the first forecast."""
    traded = np.nan_to_num(market.quoted("value_idr")[first - YEAR : first])
    liquid = np.flatnonzero(np.median(traded, axis=0) > LIQUID_IDR)
    random, weights = np.random.default_rng(2024), np.zeros((PORTFOLIOS, len(market.tickers)))
    for row in weights:
        stocks = random.choice(liquid, random.integers(3, 26), replace=False)
        row[stocks] = random.dirichlet(np.full(len(stocks), 2.0))
    return weights


def tracking_errors(market: Market, day: int, weights: Floats) -> Floats:
    owner, column = np.nonzero(weights)
    value = np.full(len(weights), 1e12)
    held = Exposures.of(market.tickers, len(value), owner, column, 1e12 * weights[owner, column])
    return active_risk(Book.in_cash(market, day, "any", Portfolio()), held, value).tracking_error


def peer_variances(returns: Floats, active: Floats, days: Integers) -> Floats:
    """The index is the last column of `returns`, and `active` is short of it."""
    peer = EWCovariance(nearest=False).fit(returns[1 : days[0]])
    return np.array(
        [
            np.sum(active @ peer.partial_fit(returns[day : day + 1]).covariance_ * active, axis=1)
            for day in days
        ]
    )


def report(market: Market, quick: bool) -> None:
    last = len(market.days) - 1
    days = np.arange(last - 60 if quick else 2 * YEAR, last)
    weights, index = random_weights(market, days[0]), market.index_weights("IHSG")
    of_index = np.append(0, np.einsum("ds,ds->d", index[:-1], market.total_return[1:]))
    outcomes = market.total_return[days + 1] @ weights.T - of_index[days + 1, None]
    ours = np.array([tracking_errors(market, day, weights) for day in days]) ** 2 / YEAR
    held = weights.any(axis=0)
    theirs = peer_variances(
        np.column_stack([market.total_return[:, held], of_index]),
        np.column_stack([weights[:, held], -np.ones(PORTFOLIOS)]),
        days,
    )

    def qlike(variances: Floats) -> Floats:
        return np.asarray(np.mean(outcomes**2 / variances + np.log(variances), axis=0))

    heading(f"Tracking error, from {market.days[days[0]]}")
    deviation = float(np.median(np.std(outcomes / np.sqrt(ours), axis=0)))
    figure("Deviation of active return over forecast, median", deviation, at_least=0.9)
    figure("The same", deviation, at_most=1.1)
    gain = qlike(ours) - qlike(theirs)
    figure("QLIKE less that of skfolio's EWCovariance, median", float(np.median(gain)), at_most=0)
    figure("Portfolios on which it is lower", 100 * float(np.mean(gain < 0)), "%")
    own = tracking_errors(market, last, index[[last]])[0]
    figure("Tracking error of the index's own holdings", 100 * own, "%", at_most=0.1)


def main() -> None:
    arguments = options(__doc__).parse_args()
    with TemporaryDirectory() as folder, start_run(Home(Path(folder)).create(), "ingest") as run:
        ingest_files(run, [str(arguments.data / name) for name in FILES])
        update_returns(run)
        report(open_market(run.warehouse, run.settings), arguments.quick)


if __name__ == "__main__":
    main()
