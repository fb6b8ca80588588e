"""Takes out users' files of holdings or trades. What they had replaced comes back."""

from riskreports.formats import listed
from tasks.run import Run


def withdraw_books(run: Run, source_ids: list[int]) -> None:
    """A portfolio that is left without entries goes too. The next update values the others."""
    warehouse = run.warehouse
    sources = warehouse.frame(
        "SELECT source FROM sources WHERE kind = 'book' AND list_contains($ids, source_id)",
        ids=source_ids,
    )["source"]
    if sources.is_empty():
        return
    from tasks.portfolios.layers import remove_entries
    from tasks.portfolios.renaming import erase_figures

    with warehouse.transaction():
        touched = remove_entries(run, "layer IN (SELECT unnest($ids))", ids=source_ids)
        left = warehouse.frame("SELECT DISTINCT portfolio FROM internal.book_entries")["portfolio"]
        if emptied := sorted(set(touched) - set(left)):
            erase_figures(run, emptied)
            run.note(f"Portfolio {listed(emptied)} had no other holdings, and is gone.")
    for name, portfolio in run.settings.portfolios.items():
        if portfolio.holdings and str(run.home.root / portfolio.holdings.expanduser()) in sources:
            run.note(f"[portfolios.{name}] names that file, so it is read again while it is there.")
