"""The demo's bonds: a simulated yield curve, and the terms and prices of three series."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from riskmath.bonds.pricing import Bond

SEED, TENORS = 11, np.array([1.0, 3, 5, 10, 20, 30])
SERIES = {"FR0901": (6.25, 2), "FR0902": (6.75, 9), "PBS901": (7.125, 18)}
"""The coupon in percent and the years to maturity of each series. No real bond has these codes."""
UNPRICED_DAYS = 3
"""The last series has no price on the last few days, so that it moves with the curve."""


def write_bonds(folder: Path, days: list[date]) -> None:
    """Write the files of the curve, the terms and the prices. The first has just paid a coupon."""
    random, dates = np.random.default_rng(SEED), np.array(days, "M8[D]")
    level = 0.062 + np.cumsum(1.5e-4 * random.standard_t(4, len(days)))
    curve = level[:, None] + 0.003 * np.log(TENORS)
    points = {"date": np.repeat(dates, len(TENORS)), "tenor": np.tile(TENORS, len(days))}
    pl.DataFrame(points | {"yield": (100 * curve).round(4).ravel()}).write_csv(folder / "curve.csv")
    terms, prices = [], []
    for place, (code, (coupon, years)) in enumerate(SERIES.items()):
        paid_on = days[-8 - 30 * place]
        maturity = date(paid_on.year + years, paid_on.month, min(paid_on.day, 28))
        bond = Bond(coupon / 100, np.datetime64(maturity), 2)
        yields = level + 0.003 * np.log(bond.years_left(dates)) + random.normal(0, 2e-4, len(days))
        price = (100 * bond.clean_price(dates, yields)).round(4)
        terms.append((code, coupon, maturity, 2))
        prices.append(pl.DataFrame({"date": dates, "series": code, "price": price}))
    names = ["series", "coupon", "maturity", "payments_a_year"]
    pl.DataFrame(terms, names, orient="row").write_csv(folder / "bond_terms.csv")
    pl.concat(prices).head(-UNPRICED_DAYS).write_csv(folder / "bond_prices.csv")
