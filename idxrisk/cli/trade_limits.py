"""What `idxrisk what-if` prints about the limits."""

import polars as pl

from idxrisk.cli.console import print_table, results
from riskreports.formats import plural
from riskreports.limit_words import LIMIT_WORDS, WHOLE

ROWS_OF_A_RULE = 10


def print_limits(checks: pl.DataFrame, traded: list[str]) -> None:
    """Of each rule: what is exceeded, unknown or traded, and the subject nearest to its bound."""
    if checks.is_empty():
        results.print("No limits are set for this portfolio.")
        return
    is_shown = (
        pl.col("exceeded")
        | pl.col("subject").is_in(traded)
        | (pl.col("rule") == "sellable")
        | (pl.col("headroom").rank("ordinal").over("rule") == 1)
        | pl.col("figure").is_null()
    )
    shown = checks.filter(is_shown).sort(
        pl.col("rule").cast(pl.Enum(list(LIMIT_WORDS))), ~pl.col("by_trade"), "headroom"
    )
    rows, remarks = [], []
    for row in shown.group_by("rule", maintain_order=True).head(ROWS_OF_A_RULE).rows(named=True):
        words = LIMIT_WORDS[row["rule"]]
        name = words.name + ("" if row["subject"] == WHOLE else f", {row['subject']}")
        figures = [words.write(row[column]) for column in ("before", "figure", "bound")]
        verdict = "exceeded, no worse" if row["exceeded"] else "within"
        verdict = "BREACH" if row["by_trade"] else "not checked" if row["note"] else verdict
        rows.append([name, *figures, verdict])
        if row["note"] or row["cure"]:
            remarks.append(f"{name}: " + (row["note"] or f"to cure it, then {row['cure']}") + ".")
    print_table(["Limit", "Before", "After", "Bound", ""], rows, "lrrrl", "Limits")
    breaches = checks["by_trade"].sum()
    remarks.append(
        f"The trade would break or worsen {plural(int(breaches), 'limit')}."
        if breaches
        else "The trade breaks no limit that could be checked, and makes no broken one worse."
        if checks["note"].count()
        else "The trade breaks no limit, and makes no broken one worse."
    )
    for remark in remarks:
        results.print(remark, soft_wrap=True)
