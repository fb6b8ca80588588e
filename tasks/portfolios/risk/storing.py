"""The step that measures portfolios and stores their risk."""

from collections.abc import Mapping

import polars as pl

from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.risk.backtests import store_backtests
from tasks.portfolios.risk.margin import margin_calls
from tasks.portfolios.risk.measuring import measure
from tasks.portfolios.risk.stress import stress
from tasks.portfolios.roster import Member
from tasks.portfolios.store import store
from tasks.run import Run
from warehouse.alerts import Alert

STRESS_SKIPPED = "stress_skipped"


def store_risk(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> list[Alert]:
    holdings = panel, run.settings, members, valuations.days, valuations.exposures
    measured, stressed = measure(*holdings), stress(*holdings)
    tables: dict[str, pl.DataFrame] = {
        "internal.portfolio_risk": measured.risk,
        "internal.portfolio_horizons": measured.horizons,
        "internal.risk_shares": measured.shares,
        "portfolio_margin": measured.margin,
        "portfolio_reverse_stress": measured.reverse,
        "portfolio_stress": stressed.rows,
    }
    for table, rows in tables.items():
        store(run, valuations.spans, table, rows)
    store_backtests(run.warehouse, valuations.spans["portfolio"])
    skipped: dict[str, list[str]] = {}
    for names, reason in stressed.skipped:
        for name in names:
            skipped.setdefault(name, []).append(reason)
    return margin_calls(valuations.newsworthy(measured.margin)) + [
        Alert(
            panel.days[-1],
            name,
            STRESS_SKIPPED,
            f"Portfolio {name} lacks a stress test: {'; '.join(reasons)}. Correct the setting.",
        )
        for name, reasons in skipped.items()
    ]
