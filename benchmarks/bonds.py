"""How often the VaR is breached for single government bonds, and for bonds beside stocks.

The constants were chosen on 2024, so 2025 is the test. An outcome is the total return between two
published prices. The peer is a normal VaR on the curve's own exponentially weighted changes.
"""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from scipy.special import ndtri

from benchmarks.harness import figure, heading, options
from benchmarks.portfolios import STOCKS, random_books
from marketfiles.reading import ReadOptions
from riskmath.arrays import Dates, Floats
from riskmath.bonds.curve import Curve
from riskmath.bonds.pricing import Bond
from riskmath.bonds.yield_risk import BondHistory, YieldModel
from schemas.calendar import Calendar
from schemas.home import Home
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.update import add_holdings
from tasks.returns import update_returns
from tasks.run import start_run
from warehouse.connection import Warehouse

CONFIDENCES = (0.95, 0.99)
TARGETS = {0.95: (3.5, 6.5), 0.99: (0.5, 1.7)}
FAMILIES = {"FR": "FR", "PB": "PBS", "OR": "retail", "SR": "retail"}
VAR, TEN_DAY_VAR = 1, 4
START, QUICK_START, PORTFOLIOS, SEED = date(2024, 1, 2), date(2024, 12, 2), 200, 2024
FILES = ("factors", "listings.csv", "dividends.csv", "bonds")
_KIND = "split_part(portfolio, '-', 1)"
UNIVERSES = {"liquid": "exchange.parquet", "lq45": "lq45"}


def outcomes(bond: Bond, prices: pl.DataFrame, days: Dates, horizon: int) -> Floats:
    """Return the log return over the next `horizon` days, where both ends have a price."""
    dates, dirty = prices["date"].to_numpy(), np.full(len(days) + horizon, np.nan)
    dirty[np.searchsorted(days, dates)] = prices["price"].to_numpy() / 100 + bond.accrued(dates)
    left = np.pad(bond.payments_left(days), (0, horizon), "edge")
    coupons = (left[:-horizon] - left[horizon:]) * bond.payment
    return np.log((dirty[horizon:] + coupons) / dirty[:-horizon])


def forecasts(folder: Path) -> pl.DataFrame:
    """Return a row for each bond, day, confidence and method, with the VaR and what followed."""
    terms, prices, points = (
        pl.read_csv(folder / f"{name}.csv", try_parse_dates=True)
        for name in ("terms", "prices", "curve")
    )
    curve = Curve.from_points(
        *(points[name].to_numpy() for name in ("date", "tenor")), points["yield"].to_numpy() / 100
    )
    days, histories, quoted = curve.dates, {}, {}
    for code, _, coupon, maturity, payments in terms.rows():
        bond = Bond(coupon / 100, np.datetime64(maturity), payments)
        quoted[code] = own = prices.filter(pl.col("date") < maturity, series=code).sort("date")
        dates = own["date"].to_numpy()
        histories[code] = BondHistory(
            bond, dates, bond.yield_at(dates, own["price"].to_numpy() / 100)
        )
    next_days = np.array([Calendar().next_trading_day(day) for day in days.tolist()], "M8[D]")

    def model(**changed: BondHistory) -> YieldModel:
        return YieldModel(days, next_days, np.zeros(len(days)), curve, histories | changed)

    whole, rows = model(), []
    for code, history in histories.items():
        bond, record = history.bond, whole.record(code, CONFIDENCES)
        unpriced = BondHistory(bond, history.dates[:0], history.yields[:0])
        as_new = model(**{code: unpriced}).record(code, CONFIDENCES)
        squares = pl.Series(curve.changes(bond, days) ** 2).fill_nan(None)
        sigma = (
            bond.modified_duration(days, record.yields)
            * squares.ewm_mean(alpha=0.06).sqrt().to_numpy()
        )
        methods = {
            "one day": (1, record.figures[:, VAR]),
            "ten days": (10, record.figures[:, TEN_DAY_VAR]),
            "one day, without its own prices": (1, as_new.figures[:, VAR]),
            "one day, peer": (1, sigma[:, None] * ndtri(CONFIDENCES)),
        }
        for method, (horizon, var) in methods.items():
            outcome = outcomes(bond, quoted[code], days, horizon)
            for column, confidence in enumerate(CONFIDENCES):
                frame = pl.DataFrame({"date": days, "outcome": outcome, "var": var[:, column]})
                labels = {"method": method, "family": FAMILIES[code[:2]], "confidence": confidence}
                rows.append(frame.with_columns(**{k: pl.lit(v) for k, v in labels.items()}))
    return pl.concat(rows).drop_nans().filter(pl.col("date").dt.year() >= 2024)


def report_single_bonds(folder: Path) -> None:
    rows = forecasts(folder).with_columns(period=pl.col("date").dt.year().cast(pl.String))
    rates = (
        pl.concat([rows, rows.with_columns(period=pl.lit("both years"))])
        .group_by("method", "period", "confidence", "family")
        .agg(rate=100 * (pl.col("outcome") < -pl.col("var")).mean())
        .sort(pl.all())
    )
    for (method,), part in rates.group_by("method", maintain_order=True):
        heading(f"Breaches of single bonds: {method}")
        for _, period, confidence, family, rate in part.rows():
            least, most = TARGETS[confidence] if method == "one day" else (None, None)
            figure(f"{period}, {confidence:.0%}, {family}", rate, "%", at_least=least, at_most=most)


def mixed_books(warehouse: Warehouse, day: date) -> pl.DataFrame:
    """Return portfolios of 3 to 15 stocks, with 20% to 95% of their value in 1 to 5 bonds.

    The bonds of each are also held alone.
    """
    random = np.random.default_rng(SEED)
    sizes = random.integers(3, 16, PORTFOLIOS).tolist()
    stocks = random_books(
        warehouse.frame(STOCKS, day=day).filter("is_liquid"), "mixed", sizes, day, random
    )
    codes = warehouse.frame(
        "SELECT ticker FROM bond_prices JOIN bonds USING (ticker) "
        "WHERE date = $day AND maturity > '2025-03-31' ORDER BY ticker",
        day=day,
    )["ticker"]
    bonds = []
    for number in range(PORTFOLIOS):
        chosen, share = (
            random.choice(codes, random.integers(1, 6), False),
            random.uniform(0.2, 0.95),
        )
        pars = 1e9 * share / (1 - share) * random.dirichlet(np.ones(len(chosen)))
        bonds += [
            (code, f"mixed-{number}", int(par), day)
            for code, par in zip(chosen.tolist(), pars, strict=True)
        ]
    held = pl.DataFrame(bonds, stocks.schema, orient="row")
    alone = held.with_columns(pl.col("portfolio").str.replace("mixed", "bonds"))
    return pl.concat([stocks, held, alone])


def report_portfolios(data: Path, universe: str, start: date) -> None:
    heading(f"{PORTFOLIOS} random portfolios of {universe} stocks and bonds, held from {start}")
    with (
        TemporaryDirectory() as folder,
        start_run(Home.locate(Path(folder)).create(), "bonds") as run,
    ):
        ingest_files(run, [data / name for name in (UNIVERSES[universe], *FILES)])
        update_returns(run)
        mixed_books(run.warehouse, start).write_csv(path := run.home.root / "books.csv")
        if refusals := add_holdings(run, None, path, ReadOptions()).refusals:
            raise next(iter(refusals.values()))
        passed = run.warehouse.frame(
            f"SELECT {_KIND}, confidence, 100 * avg((kupiec_p >= 0.05)::INT) "
            "FROM portfolio_backtests WHERE measure = 'var' GROUP BY ALL ORDER BY ALL"
        )
        breached = run.warehouse.frame(
            f"SELECT {_KIND}, year(as_of), confidence, count(DISTINCT as_of), "
            "100 * avg(breach::INT) "
            "FROM portfolio_history WHERE breach IS NOT NULL GROUP BY ALL ORDER BY ALL"
        )
    for kind, confidence, share in passed.rows():
        figure(
            f"{kind}, {confidence:.0%}: pass Kupiec",
            share,
            "%",
            at_least=90 if kind == "mixed" else None,
        )
    for kind, year, confidence, days, share in breached.rows():
        figure(f"{kind}, {year} ({days} days), {confidence:.0%}: breached", share, "%")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--stocks", nargs="*", choices=UNIVERSES, default=list(UNIVERSES))
    arguments = parser.parse_args()
    report_single_bonds(arguments.data / "bonds")
    for universe in arguments.stocks:
        report_portfolios(arguments.data, universe, QUICK_START if arguments.quick else START)


if __name__ == "__main__":
    main()
