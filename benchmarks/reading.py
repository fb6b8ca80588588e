"""Reading and validating the whole exchange as one CSV a stock, beside bare `polars.read_csv`."""

import datetime as dt
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.harness import best_seconds, figure, heading, measure_process, options
from marketfiles import read_files
from schemas.settings import Settings
from tasks.ingest.validation import validate

# The exchange's own files have 25 columns, of which idxrisk reads the 13 that exchange.parquet has.
# The other 12 are filled with copies, since every reader has to get through them.
FILLERS = (
    *("first_trade", "change", "index_individual", "offer_volume", "bid_volume", "tradeble_shares"),
    *("foreign_sell", "foreign_buy", "delisting_date"),
    *("non_regular_volume", "non_regular_value", "non_regular_frequency"),
)
WEEKS_OF_DATA = 291


def write_files(exchange: pl.DataFrame, folder: Path, times: int = 1) -> Path:
    """One file a stock. Its rows repeat whole weeks later, so that weekdays stay weekdays."""
    folder.mkdir()
    for (ticker,), rows in exchange.partition_by("ticker", as_dict=True).items():
        copies = (
            rows.with_columns(pl.col("date") + dt.timedelta(weeks=WEEKS_OF_DATA * copy))
            for copy in range(times)
        )
        pl.concat(copies).drop("ticker").write_csv(folder / f"{ticker}.csv")
    return folder


def read_and_validate(folder: Path, rows: int) -> None:
    readings = read_files([folder])
    verdict = validate(readings, Settings(), today=dt.date.max)
    judged = verdict.accepted.height + verdict.rejected.height + verdict.placeholders.height
    if readings.unreadable or judged != rows or verdict.accepted.height < 0.9 * rows:
        raise RuntimeError(f"{judged:,} of {rows:,} rows were judged; {readings.unreadable[:3]}")


def compare(name: str, folder: Path, rows: int) -> float:
    """The two take turns, so that a busy spell slows both."""
    paths = sorted(folder.iterdir())
    readers = lambda: [pl.read_csv(path) for path in paths], lambda: read_and_validate(folder, rows)
    turns = [[best_seconds(read, repeats=1) for read in readers] for _ in range(3)]
    bare, ours = map(min, zip(*turns, strict=True))
    figure(f"{name}: polars.read_csv", bare, "s")
    figure(f"{name}: read and validate", ours, "s")
    figure(f"{name}: ratio", ours / bare, "x", at_most=2.5)
    return ours


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--once", nargs=2, metavar=("FOLDER", "ROWS"), help="for the memory gauge")
    arguments = parser.parse_args()
    if arguments.once:
        read_and_validate(Path(arguments.once[0]), int(arguments.once[1]))
        return

    exchange = pl.read_parquet(arguments.data / "exchange.parquet")
    if arguments.quick:
        exchange = exchange.filter(pl.col("ticker") < "B")
    rows = exchange.height
    heading(f"Reading {exchange['ticker'].n_unique()} CSV files, {rows:,} rows")
    with TemporaryDirectory() as scratch:
        once = compare("13 real columns", write_files(exchange, Path(scratch, "real")), rows)
        published = exchange.with_columns(**dict.fromkeys(FILLERS, pl.col("close")))
        wide = write_files(published, Path(scratch, "published"))
        compare("25 columns, as published", wide, rows)
        usage = measure_process([sys.executable, "-m", "benchmarks.reading", "--once", wide, rows])
        figure("Peak memory, 25 columns", usage.peak_gb, "GB", at_most=2)
        longer = write_files(exchange, Path(scratch, "longer"), times=10)
        tenfold = best_seconds(lambda: read_and_validate(longer, 10 * rows), repeats=2)
        figure("Ten times the rows, 13 columns: time ratio", tenfold / once, "x", at_most=12)


if __name__ == "__main__":
    main()
