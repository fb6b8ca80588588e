"""How often the VaR of single government bonds is breached, by family of series.

The constants were chosen on 2024, so 2025 is the test. An outcome is the total return between two
published prices. The peer is a normal VaR on the curve's own exponentially weighted changes.
"""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtri

from benchmarks.harness import figure, heading, options
from riskmath.arrays import Dates, Floats
from riskmath.bonds.curve import Curve
from riskmath.bonds.pricing import Bond
from riskmath.bonds.yield_risk import BondHistory, YieldModel
from schemas.calendar import Calendar

CONFIDENCES = (0.95, 0.99)
TARGETS = {0.95: (3.5, 6.5), 0.99: (0.5, 1.7)}
FAMILIES = {"FR": "FR", "PB": "PBS", "OR": "retail", "SR": "retail"}
VAR, TEN_DAY_VAR = 1, 4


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


def main() -> None:
    report_single_bonds(options(__doc__).parse_args().data / "bonds")


if __name__ == "__main__":
    main()
