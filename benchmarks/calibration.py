"""Whether each model's figures hold their confidence level, read from the product's own tables.

`--home` is a home in which exchange.parquet has been backfilled, with the listings and dividends
loaded; without it, one is made. The calibrated model was fitted on half of the stocks up to June
2024, so the other stocks, the later days and Yahoo's prices before 2019 are out of sample.
"""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.calibration_peers import compare, forecasts_of
from benchmarks.harness import IDXRISK, figure, heading, measure_process, options
from benchmarks.learn_state import LAST_DAY, is_fitted_on
from riskmath.arrays import Floats
from schemas.calendar import Calendar
from schemas.exchange import DEFAULT_RULES, price_limits
from schemas.home import Home
from tasks.forecasts.histories import tick_loss
from warehouse.connection import sql_file
from warehouse.reader import query_snapshot

PINBALL_TARGETS = {0.95: (0.910, 0.855), 0.99: (0.900, 0.835)}
"""On the liquid stocks, and on all that are eligible."""
QUICK_TICKERS = "ASII,BBCA,BBRI,ANTM,TLKM,UNVR"
CALIBRATED = pl.col("model") == "calibrated"
VAR = pl.col("measure") == "var"


def backfilled(root: Path, paths: Sequence[Path | str], *arguments: str) -> Home:
    measure_process([IDXRISK, "--home", root, "ingest", *paths])
    measure_process([IDXRISK, "--home", root, "backfill", *arguments])
    return Home.locate(root)


def scores_of(home: Home) -> pl.DataFrame:
    return query_snapshot(home, sql_file(__file__, "calibration_scores"))


def summary(scores: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Shares of stocks are in percent. A test passes at the 5% level."""

    def passes(column: str, level: float = 0.05) -> pl.Expr:
        return (100 * (pl.col(column) >= level).mean()).round(1)

    breaches, es_ratio = pl.col("breaches"), pl.col("es_ratio")
    return (
        scores.group_by(*keys, "confidence")
        .agg(
            pl.len().alias("stocks"),
            (100 * breaches.sum() / pl.col("observations").sum()).round(2).alias("breach %"),
            passes("kupiec_p").alias("Kupiec"),
            passes("conditional_coverage_p").alias("cond. coverage"),
            passes("dynamic_quantile_p").alias("dyn. quantile"),
            pl.col("pinball_ratio").median().round(3).alias("pinball ratio"),
            ((es_ratio * breaches).sum() / breaches.sum())
            .replace(0, None)
            .round(2)
            .alias("loss / ES"),
            passes("confidence_set_p", 0.10).alias("in 90% set"),
        )
        .sort("confidence", *keys)
    )


def show(title: str, table: pl.DataFrame) -> None:
    heading(title)
    print("| " + " | ".join(table.columns) + " |\n" + "|---" * table.width + "|")
    for row in table.iter_rows():
        print("| " + " | ".join("" if cell is None else str(cell) for cell in row) + " |")


def passing(scores: pl.DataFrame, column: str) -> float:
    return 100 * len(scores.filter(pl.col(column) >= 0.05)) / len(scores)


def check_one_day(home: Home, one_day: pl.DataFrame) -> None:
    heading("The calibrated one-day VaR")
    for confidence, (on_liquid, on_all) in PINBALL_TARGETS.items():
        every = one_day.filter(CALIBRATED, VAR, confidence=confidence)
        if every.is_empty() or every["pinball_ratio"].has_nulls():
            raise SystemExit("backfill `calibrated` and `historical` over all days in that home")
        liquid = every.filter("liquid")
        for scores, kind, most in ((liquid, "liquid", on_liquid), (every, "eligible", on_all)):
            name = f"{confidence:.0%}, {len(scores)} {kind} stocks: median pinball ratio"
            figure(name, scores.select(pl.median("pinball_ratio")).item(), at_most=most)
        name = f"{confidence:.0%}, all eligible stocks: pass kupiec"
        figure(name, passing(every, "kupiec_p"), "%", at_least=92)
        for test in ("kupiec", "conditional_coverage"):
            name = f"{confidence:.0%}, liquid stocks: pass {test.replace('_', ' ')}"
            figure(name, passing(liquid, f"{test}_p"), "%", at_least=95)
    days = query_snapshot(home, sql_file(__file__, "calibration_limits"))
    beyond = days.filter(days["figure"].to_numpy() > largest_losses(days) + 1e-8)
    figure(
        "Days with a figure beyond the limit", len(beyond.filter(~pl.col("gave_way"))), at_most=0
    )
    figure(
        "  and where prices had passed the limit, so it gave way", len(beyond.filter("gave_way"))
    )


def largest_losses(days: pl.DataFrame) -> Floats:
    """To the next trading day's lowest price, or of one tick where the price cannot fall."""
    close, evenings = days["close"].to_numpy(), days["as_of"].to_numpy()
    next_days = np.busday_offset(evenings, 1, "backward", holidays=sorted(Calendar().holidays))
    special = np.where(days["is_usual"].fill_null(False), 0, np.nan)
    lowest = price_limits(close, next_days, special=special, known_on=evenings).lowest
    return np.asarray(np.maximum(np.log(close / lowest), tick_loss(close, evenings, DEFAULT_RULES)))


def check_states(home: Home) -> None:
    states = query_snapshot(
        home,
        'SELECT state, confidence::DOUBLE AS confidence, at_limit AS "at the limit", observations, '
        'round(breaches / observations / (1 - confidence), 2) AS "over promised", '
        'round(es_ratio, 2) AS "loss / ES" FROM state_backtests ORDER BY confidence, state',
    )
    show("The calibrated VaR by the state of the stock, days at the limit apart", states)
    # A stock that is held at the lowest price is at its limit, even if its board is unknown.
    judged = states.filter(pl.col("observations") > 1000, pl.col("state") != "floor")
    ratios = judged["over promised"].sort()
    figure("States with over 1,000 days: fewest breaches over promised", ratios[0], at_least=0.6)
    figure("  and most", ratios[-1], at_most=1.6)


def check_ten_days(scores: pl.DataFrame) -> None:
    table = summary(scores, "group").drop("pinball ratio", "in 90% set")
    show("The calibrated ten-day VaR, over periods that do not overlap", table)
    for row in table.iter_rows(named=True):
        name = f"{row['confidence']:.0%}, {row['group']} stocks"
        figure(f"{name}: pass Kupiec", row["Kupiec"], "%", at_least=90)
        if row["confidence"] == 0.99 and row["loss / ES"]:
            figure(f"{name}: distance of loss / ES from 1", abs(row["loss / ES"] - 1), at_most=0.1)


def report_peers(home: Home, stocks: pl.DataFrame) -> None:
    forecasts = forecasts_of(home, stocks["ticker"].to_list()).join(stocks, on="ticker")
    held_out, later = pl.col("sample") == "held out", pl.col("as_of") > LAST_DAY
    for title, days in {
        "all days": forecasts,
        "held-out stocks": forecasts.filter(held_out),
        f"held-out stocks after {LAST_DAY}": forecasts.filter(held_out, later),
    }.items():
        show(f"Against the peers: liquid stocks, {title}", compare(days.filter("liquid")))
        show(f"Against the peers: all eligible stocks, {title}", compare(days))


def report_exchange(home: Home) -> None:
    every = scores_of(home).filter("eligible")
    samples = ["fitted on" if is_fitted_on(ticker) else "held out" for ticker in every["ticker"]]
    every = every.with_columns(
        sample=pl.Series(samples),
        group=pl.when("liquid").then(pl.lit("liquid")).otherwise(pl.lit("illiquid")),
    )
    one_day = every.filter(days=1)
    check_one_day(home, one_day)
    check_states(home)
    check_ten_days(every.filter(CALIBRATED, days=10))
    show("Every model, liquid stocks", summary(one_day.filter("liquid"), "measure", "model"))
    show("Every model, all eligible stocks", summary(one_day, "measure", "model"))
    by_sample = summary(one_day.filter(CALIBRATED, VAR), "group", "sample")
    show("The calibrated VaR, in and out of sample", by_sample)
    report_peers(home, every.select("ticker", "liquid", "sample").unique())


def report_yahoo(folder: Path, scratch: Path, quick: bool) -> None:
    """Each stock is there twice: as published, and with closes alone under its name reversed."""
    published = sorted(folder.glob("*.csv"))[: 2 if quick else None]
    closes = [scratch / f"{path.stem[::-1]}.csv" for path in published]
    for source, copy in zip(published, closes, strict=True):
        pl.read_csv(source, columns=["date", "close", "volume"], infer_schema=False).write_csv(copy)
    arguments = "--to", "2018-12-31", "--models", "calibrated,historical,ewma,arma_gjr"
    # The copies are meant, so the ingest must not stop to ask about them.
    scores = scores_of(backfilled(scratch / "yahoo", [*published, *closes, "--yes"], *arguments))
    has_range = pl.col("ticker").is_in([path.stem for path in published])
    ten_day = summary(scores.filter(has_range, CALIBRATED, days=10), "model")
    scores = scores.filter(VAR, has_range | CALIBRATED, days=1).with_columns(
        model=pl.when(has_range).then("model").otherwise(pl.lit("calibrated, closes alone"))
    )
    show("Yahoo's prices before 2019", summary(scores, "model"))
    show("The same, over ten days", ten_day.drop("pinball ratio", "in 90% set"))


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, help="a home with the exchange backfilled")
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        lists = given.data / "listings.csv", given.data / "dividends.csv"
        if given.home:
            home = Home.locate(given.home)
        elif given.quick:
            files = [given.data / "lq45", *lists]
            home = backfilled(scratch / "home", files, "--tickers", QUICK_TICKERS)
        else:
            home = backfilled(
                scratch / "home", [given.data / "exchange.parquet", given.data / "factors", *lists]
            )
        report_exchange(home)
        report_yahoo(given.data / "yahoo", scratch, given.quick)


if __name__ == "__main__":
    main()
