"""Series for the kernel's tests: simulated from the equations, or read from the real data."""

import numpy as np
import polars as pl
from arch.univariate import SkewStudent
from scipy.signal import fftconvolve, lfilter
from scipy.special import binom

from riskmath.kernel.ladder import steps_of
from riskmath.kernel.layout import layout, workspace
from riskmath.kernel.starts import GRID, load
from riskmath.kernel.steps import BOTH_WAYS, run
from riskmath.models.interface import History


def simulate(n, seed, regressors=None, **terms):
    """Returns from named parameters; lagged terms are tuples. Shares no code with the kernel."""
    term = {"mu": 0.0, "omega": 0.05, "alpha": (0.08,), "beta": (0.87,), **terms}.get
    rng, burn = np.random.default_rng(seed), 500
    total = n + burn
    if term("nu"):
        z = SkewStudent(seed=rng).simulate([term("nu"), term("skew", 0.0)])(total)
    else:
        z = rng.standard_normal(total)
    e, h = np.zeros(total), np.ones(total)
    for t in range(5, total):
        h[t] = term("omega")
        h[t] += sum(a * e[t - i] ** 2 for i, a in enumerate(term("alpha"), 1))
        h[t] += sum(g * min(e[t - i], 0) ** 2 for i, g in enumerate(term("gamma", ()), 1))
        h[t] += sum(b * h[t - j] for j, b in enumerate(term("beta"), 1))
        e[t] = np.sqrt(h[t]) * z[t]
    u = lfilter([1, *term("ma", ())], [1, *np.negative(term("ar", ()))], e)
    if term("d"):
        lags = np.arange(total)
        u = fftconvolve(u, (-1.0) ** lags * binom(-term("d"), lags))[:total]
    returns = (term("mu") + term("delta", 0.0) * np.sqrt(h) + u)[burn:]
    return returns if regressors is None else returns + regressors @ term("b")


def on_the_grid(values):
    """Rounded as the kernel rounds its data."""
    return np.rint(values / GRID) * GRID


def kernel(spec, parameters, returns, regressors):
    """The compiled log-likelihood, its gradient, and the workspace that it leaves."""
    work, gradient = workspace(spec, len(returns)), np.empty(len(parameters))
    work[:] = np.nan  # nothing may be read before it is written
    load(returns, regressors, np.ones(1 + spec.regressors), work)
    value = run(steps_of(spec), BOTH_WAYS, layout(spec), parameters, work, len(returns), gradient)
    return value, gradient, work


def history_of(returns):
    """The returns on consecutive weekdays."""
    dates = np.busday_offset("2020-01-01", np.arange(len(returns)))
    return History.from_returns(dates, np.asarray(returns, dtype=float))


def exchange_returns(data, ticker):
    days = pl.read_csv(data / "lq45" / f"{ticker}.csv", infer_schema_length=None)
    days = days.filter(pl.col("volume") > 0, ~pl.col("date").str.starts_with("2021-05-22"))
    return np.log((days["close"] / days["previous"]).to_numpy())


def closes(path, first, last):
    days = pl.read_csv(path, columns=["date", "close"])
    return days.filter(pl.col("date") >= first, pl.col("date") <= last)["close"].to_numpy()
