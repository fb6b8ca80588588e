"""The kernel beside `arch` and `scivol`, on one thread, on the last 1,000 returns of each stock."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import polars as pl
import scivol
from arch import arch_model

import idxrisk
from benchmarks.harness import best_seconds, figure, heading, options
from riskmath.arrays import Floats
from riskmath.kernel import plain
from riskmath.kernel.spec import specify
from riskmath.models.arma import ArmaModel
from riskmath.models.interface import History, Request

WINDOW = 1000
WALK_DAYS = 250
CONFIDENCES = (0.95, 0.99)
TOLERANCE = 0.01

Case = TypeVar("Case")


def main() -> None:
    arguments = options(__doc__).parse_args()
    stocks = [read_stock(path) for path in sorted((arguments.data / "lq45").glob("*.csv"))]
    stocks = stocks[::10] if arguments.quick else stocks
    windows = [stock.returns[-WINDOW:] for stock in stocks]
    warnings.simplefilter("ignore")  # the peers warn of scale and convergence
    cold_fits(windows)
    for volatility, target in (("egarch", 25), ("aparch", 25), ("figarch", 5)):
        other_volatility(windows, volatility, target)
    daily_refits([stock for stock in stocks if len(stock.returns) >= WINDOW + WALK_DAYS])
    richer_means(windows)
    if not arguments.quick:
        compilation()


def cold_fits(windows: list[Floats]) -> None:
    heading(f"Cold fit: GJR, Student t, {len(windows)} stocks")
    ours, theirs, other = mean_seconds(windows, idxrisk.fit, arch_fit, scivol_fit)
    figure("idxrisk.fit", 1e3 * ours, "ms")
    figure("arch", 1e3 * theirs, "ms")
    figure("scivol, on returns less their mean", 1e3 * other, "ms")
    figure("Times as fast as arch", theirs / ours, at_least=100)
    figure("Times as fast as scivol", other / ours)
    quality(windows, "gjr")


def other_volatility(windows: list[Floats], volatility: str, target: float) -> None:
    heading(f"Cold fit: {volatility.upper()}, Student t")
    ours, theirs = mean_seconds(
        windows,
        partial(idxrisk.fit, volatility=volatility),
        partial(arch_fit, volatility=volatility),
    )
    figure("idxrisk.fit", 1e3 * ours, "ms")
    figure("arch", 1e3 * theirs, "ms")
    figure("Times as fast as arch", theirs / ours, at_least=target)
    quality(windows, volatility)


def quality(windows: list[Floats], volatility: str, lags: int = 0, **terms: Any) -> None:
    """Our fit with these `terms`, beside arch's with so many AR lags, which it nests."""
    leads = np.array(
        [
            idxrisk.fit(100 * returns, volatility=volatility, **terms).loglikelihood
            - arch_loglikelihood(returns, volatility, lags)
            for returns in windows
        ]
    )
    level = 100 * np.mean(~(leads < -TOLERANCE))  # NaN: arch's parameters give no likelihood
    figure(f"Log-likelihood at most {TOLERANCE} below arch's", level, "%", at_least=95)
    figure(f"Log-likelihood more than {TOLERANCE} above it", 100 * np.mean(leads > TOLERANCE), "%")


def daily_refits(stocks: list[History]) -> None:
    """A day of a walk bears its share of the monthly cold fits, and its VaR, MVaR and ES."""
    heading(f"Daily refit: GJR, Student t, the last {WALK_DAYS} days of {len(stocks)} stocks")
    model = ArmaModel("gjr", "t", arma=(0, 0))
    walks = [
        Request(stock, len(stock.returns) - WALK_DAYS, len(stock.returns), CONFIDENCES, WINDOW)
        for stock in stocks
    ]
    walk, theirs, other = mean_seconds(
        walks,
        model.walk,
        lambda request: arch_fit(request.history.returns[-WINDOW:]),
        lambda request: scivol_fit(request.history.returns[-WINDOW:]),
    )
    figure("A day of a walk", 1e3 * walk / WALK_DAYS, "ms")
    figure("Times as fast as an arch fit", theirs / walk * WALK_DAYS, at_least=120)
    figure("Times as fast as a scivol fit", other / walk * WALK_DAYS)
    leads = np.array(
        [
            model.walk(request).loglikelihood[-1]
            - arch_loglikelihood(request.history.returns[-WINDOW:])
            - WINDOW * np.log(100)
            for request in walks
        ]
    )
    level = 100 * np.mean(leads >= -TOLERANCE)
    figure(f"Last day's log-likelihood at most {TOLERANCE} below arch's", level, "%", at_least=95)

    def last_day(request: Request) -> Request:
        before = model.walk(replace(request, stop=request.stop - 1))
        return replace(request, start=request.stop - 1, checkpoint=before.checkpoint)

    (alone,) = mean_seconds([last_day(request) for request in walks], model.walk)
    figure("One day alone, from a checkpoint, with its Python overhead", 1e3 * alone, "ms")


def richer_means(windows: list[Floats]) -> None:
    heading("Cold joint fits with Student t errors, beside arch's AR(1)-GJR")
    theirs, arma, arfima = mean_seconds(
        windows,
        partial(arch_fit, lags=1),
        partial(idxrisk.fit, arma=(1, 1)),
        partial(idxrisk.fit, arma=(1, 1), volatility="garch", fractional=True),
    )
    figure("arch, AR(1)-GJR", 1e3 * theirs, "ms")
    figure("ARMA(1,1)-GJR: times as fast", theirs / arma, at_least=15)
    figure("ARFIMA(1,d,1)-GARCH: times as fast", theirs / arfima, at_least=8)
    heading("ARFIMA(1,d,1)-GARCH beside the AR(1)-GARCH of arch")
    quality(windows, "garch", lags=1, arma=(1, 1), fractional=True)


def compilation() -> None:
    heading("Compilation, left out of the figures above")
    script = "import idxrisk, numpy; idxrisk.fit(numpy.random.default_rng(0).standard_normal(1000))"
    with TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        start = partial(subprocess.run, [sys.executable, "-c", script], env=environment, check=True)
        figure("The first GJR fit after installing", best_seconds(start, repeats=1), "s")
        figure("The first fit of a later process, imports included", best_seconds(start), "s")


def mean_seconds(cases: list[Case], *contenders: Callable[[Case], object]) -> Floats:
    """Contenders take turns on each case, so that a busy spell slows all of them alike."""
    seconds = [[best_seconds(partial(run, case)) for run in contenders] for case in cases]
    return np.asarray(np.mean(seconds, axis=0))


def arch_fit(returns: Floats, volatility: str = "gjr", lags: int = 0) -> Any:
    process: Any = "garch" if volatility == "gjr" else volatility
    signs = int(volatility in ("gjr", "egarch", "aparch"))
    mean: Any = "AR" if lags else "Constant"
    model = arch_model(
        100 * returns, mean=mean, lags=lags, vol=process, p=1, o=signs, q=1, dist="t"
    )
    return model.fit(disp="off")


def scivol_fit(returns: Floats) -> object:
    return (scivol.GJRGARCH(1, 1) + scivol.StudentT()).fit(100 * (returns - returns.mean()))


def arch_loglikelihood(returns: Floats, volatility: str = "gjr", lags: int = 0) -> float:
    """That of arch's parameters, on percentages, under our start-up rule: by the kernel's twin."""
    parameters = np.array(arch_fit(returns, volatility, lags).params)
    parameters[0] /= 1 - parameters[1 : 1 + lags].sum()  # from the constant to the mean
    spec = specify((lags, 0), volatility, "t")
    return plain.loglikelihood(spec, parameters, 100 * returns, np.empty((len(returns), 0)))


def read_stock(path: Path) -> History:
    days = (
        pl.read_csv(path, columns=["date", "previous", "close", "volume"])
        .with_columns(pl.col("date").str.slice(0, 10).str.to_date())
        .filter(pl.col("volume") > 0, pl.col("previous") > 0, pl.col("date").dt.weekday() < 6)
        .sort("date")
    )
    returns = np.log((days["close"] / days["previous"]).to_numpy())
    return History.from_returns(days["date"].to_numpy(), returns)


if __name__ == "__main__":
    main()
