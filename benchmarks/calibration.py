"""Whether each model's figures hold their confidence level, read from the product's own tables.

`--home` is a home in which exchange.parquet has been backfilled; without it, one is made. The
calibrated model's constants were chosen on the stocks whose ticker has an even CRC-32, so the
others, and Yahoo's prices before 2019, are out of sample.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.harness import IDXRISK, figure, heading, measure_process, options
from schemas.home import Home
from warehouse.connection import sql_file
from warehouse.reader import query_snapshot

TARGETS = {0.95: (95, 90, 0.94), 0.99: (95, 93, 0.96)}
QUICK_TICKERS = "ASII,BBCA,BBRI,ANTM,TLKM,UNVR"
CALIBRATED = pl.col("model") == "calibrated"
VAR = pl.col("measure") == "var"


def backfilled(root: Path, paths: Sequence[Path], *arguments: str) -> Home:
    measure_process([IDXRISK, "--home", root, "ingest", *paths])
    measure_process([IDXRISK, "--home", root, "backfill", *arguments])
    return Home.locate(root)


def scores_of(home: Home) -> pl.DataFrame:
    return query_snapshot(home, sql_file(__file__, "calibration_scores"))


def summary(scores: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Shares of stocks are in percent. A test passes at the 5% level."""

    def passing(column: str, level: float = 0.05) -> pl.Expr:
        return (100 * (pl.col(column) >= level).mean()).round(1)

    breaches, es_ratio = pl.col("breaches"), pl.col("es_ratio")
    return (
        scores.group_by(*keys, "confidence")
        .agg(
            pl.len().alias("stocks"),
            (100 * breaches.sum() / pl.col("observations").sum()).round(2).alias("breach %"),
            passing("kupiec_p").alias("Kupiec"),
            passing("conditional_coverage_p").alias("cond. coverage"),
            passing("dynamic_quantile_p").alias("dyn. quantile"),
            pl.col("pinball_ratio").median().round(3).alias("pinball ratio"),
            ((es_ratio * breaches).sum() / breaches.sum())
            .replace(0, None)
            .round(2)
            .alias("loss / ES"),
            passing("confidence_set_p", 0.10).alias("in 90% set"),
        )
        .sort("confidence", *keys)
    )


def show(title: str, table: pl.DataFrame) -> None:
    heading(title)
    print("| " + " | ".join(table.columns) + " |\n" + "|---" * table.width + "|")
    for row in table.iter_rows():
        print("| " + " | ".join("" if cell is None else str(cell) for cell in row) + " |")


def check_targets(liquid: pl.DataFrame) -> None:
    heading("The calibrated VaR on liquid stocks")
    for confidence, (kupiec, coverage, pinball) in TARGETS.items():
        scores = liquid.filter(CALIBRATED, VAR, confidence=confidence)
        if scores.is_empty() or scores["pinball_ratio"].has_nulls():
            raise SystemExit("backfill `calibrated` and `historical` over all days in that home")
        name = f"{confidence:.0%}, {len(scores)} stocks"
        for test, column, least in (
            ("Kupiec", "kupiec_p", kupiec),
            ("conditional coverage", "conditional_coverage_p", coverage),
        ):
            share = 100 * len(scores.filter(pl.col(column) >= 0.05)) / len(scores)
            figure(f"{name}: pass {test}", share, "%", at_least=least)
        ratio = scores.select(pl.median("pinball_ratio")).item()
        figure(f"{name}: median pinball loss / historical simulation's", ratio, at_most=pinball)


def report_exchange(home: Home) -> None:
    every = scores_of(home).filter("eligible")
    chosen_on = [zlib.crc32(ticker.encode()) % 2 == 0 for ticker in every["ticker"]]
    every = every.with_columns(
        sample=pl.when(pl.Series(chosen_on))
        .then(pl.lit("chosen on"))
        .otherwise(pl.lit("held out")),
        group=pl.when("liquid").then(pl.lit("liquid")).otherwise(pl.lit("illiquid")),
    )
    one_day = every.filter(days=1)
    check_targets(one_day.filter("liquid"))
    show("Every model, liquid stocks", summary(one_day.filter("liquid"), "measure", "model"))
    show("Every model, all eligible stocks", summary(one_day, "measure", "model"))
    by_sample = summary(one_day.filter(CALIBRATED, VAR), "group", "sample")
    show("The calibrated VaR, in and out of sample", by_sample)
    ten_day = summary(every.filter(CALIBRATED, days=10), "group").drop(
        "pinball ratio", "in 90% set"
    )
    show("The calibrated ten-day VaR, over periods that do not overlap", ten_day)
    hard_days = query_snapshot(home, sql_file(__file__, "calibration_hard_days"))
    show("The calibrated VaR on hard days, all stocks", hard_days)


def report_yahoo(folder: Path, scratch: Path, quick: bool) -> None:
    """Each stock is there twice: as published, and with closes alone under its name reversed."""
    published = sorted(folder.glob("*.csv"))[: 2 if quick else None]
    closes = [scratch / f"{path.stem[::-1]}.csv" for path in published]
    for source, copy in zip(published, closes, strict=True):
        pl.read_csv(source, columns=["date", "close", "volume"], infer_schema=False).write_csv(copy)
    arguments = "--to", "2018-12-31", "--models", "calibrated,historical,ewma,arma_gjr"
    scores = scores_of(backfilled(scratch / "yahoo", [*published, *closes], *arguments))
    has_range = pl.col("ticker").is_in([path.stem for path in published])
    scores = scores.filter(VAR, has_range | CALIBRATED, days=1).with_columns(
        model=pl.when(has_range).then("model").otherwise(pl.lit("calibrated, closes alone"))
    )
    show("Yahoo's prices before 2019", summary(scores, "model"))


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, help="a home with the exchange backfilled")
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        if given.home:
            home = Home.locate(given.home)
        elif given.quick:
            home = backfilled(scratch / "home", [given.data / "lq45"], "--tickers", QUICK_TICKERS)
        else:
            home = backfilled(
                scratch / "home", [given.data / "exchange.parquet", given.data / "factors"]
            )
        report_exchange(home)
        report_yahoo(given.data / "yahoo", scratch, given.quick)


if __name__ == "__main__":
    main()
