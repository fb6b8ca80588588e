"""Tells the user what an update of the returns found on the days that changed."""

import polars as pl

from tasks.run import Run


def note_held(run: Run, held: pl.DataFrame) -> None:
    run.count("rows_held", held.height)
    rules = ", ".join(f"{n:,} {rule}" for rule, n in sorted(held["rule"].value_counts().rows()))
    run.note(
        f"Quarantined as implausible beside the days before: {rules} ({_latest(held)}). "
        "See `idxrisk quarantine list`."
    )


def note_disagreements(run: Run, rows: pl.DataFrame) -> None:
    run.count("disagreements", rows.height)
    run.note(
        f"Sources disagree ({_latest(rows)}); the precedence is "
        f"{', '.join(run.settings.data.precedence)}. See the table `disagreements`."
    )


def note_unlinked(run: Run, rows: pl.DataFrame) -> None:
    run.note(
        f"No return where one source ends and another begins ({_latest(rows)}). "
        "Ingest a file that has that day and the one before."
    )


def note_dividend_basis(run: Run, rows: pl.DataFrame) -> None:
    for (is_adjusted,), dividends in rows.sort("adjusted").group_by(
        "adjusted", maintain_order=True
    ):
        taken, other = (
            ("adjusted for later splits", "as paid, ingest it again without")
            if is_adjusted
            else ("as paid", "adjusted for later splits, ingest it again with")
        )
        run.note(
            f"The listed dividends are taken to be {taken}. That matters for the stocks that split "
            f"later: {', '.join(dividends['ticker'].unique().sort())}. If the list gives them "
            f"{other} --split-adjusted."
        )


def _latest(rows: pl.DataFrame) -> str:
    ticker, day = rows.sort("date", "ticker").select("ticker", "date").row(-1)
    return f"{ticker} on {day}" + (f" and {rows.height - 1:,} more" if rows.height > 1 else "")
