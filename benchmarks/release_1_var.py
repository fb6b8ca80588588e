"""Release 1's VaR of some holdings, by its own code. `portfolios` runs this in a checkout of it."""

import sys
from datetime import date
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl


def main(folder: Path, data: Path, start: date) -> None:
    """Reads holdings.csv in `folder`, and writes release_1.parquet there."""
    modules = {
        name: import_module(name)
        for name in (
            "schemas.home",
            "tasks.run",
            "tasks.ingest.files",
            "tasks.returns",
            "tasks.portfolios.panel",
            "tasks.portfolios.monitoring",
            "riskmath.portfolios.risk",
        )
    }
    homes, runs, ingest, returns, panels, monitoring, risk = modules.values()
    holdings, frames = pl.read_csv(folder / "holdings.csv"), []
    with runs.start_run(homes.Home.locate(folder / "release_1"), "benchmark") as run:
        ingest.ingest_files(run, [str(data / "exchange.parquet"), str(data / "factors")])
        returns.update_returns(run)
        panel = panels.Panel(run.warehouse, run.settings.exchange, None)
        panel.load(holdings["ticker"])
        first, confidences = panel.on_or_after(start), run.settings.forecasts.confidences
        for (name,), held in holdings.group_by("portfolio"):
            tickers = held["ticker"].to_list()
            growth = np.cumprod(1 + panel.columns("total_return", tickers)[first:], axis=0)
            values = held["shares"].to_numpy() * panel.columns("price", tickers, first)
            values = values * growth / growth[0]
            weights = values / values.sum(axis=1, keepdims=True)
            exposure = monitoring.Holdings(tickers, weights, [], []).exposure(panel)
            var = risk.portfolio_risk(exposure, 0, monitoring.RISK_MODEL, confidences, 1000).var
            frames += [
                pl.DataFrame({"as_of": panel.days[first:], "old_var": column}).with_columns(
                    portfolio=pl.lit(name), confidence=confidence
                )
                for confidence, column in zip(confidences, var.T, strict=True)
            ]
    pl.concat(frames).write_parquet(folder / "release_1.parquet")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), date.fromisoformat(sys.argv[3]))
