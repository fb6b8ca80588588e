"""`idxrisk fit`"""

from __future__ import annotations

import math
import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from idxrisk.cli.console import messages, results, show
from idxrisk.cli.options import date_option, home_of
from schemas.errors import InputError

if TYPE_CHECKING:
    from idxrisk.analysis.results import Analysis


def _term(*names: str, **more: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Change the model", **more)


def fit(
    context: typer.Context,
    ticker: Annotated[str, typer.Argument(help="A stock or a factor, such as BBCA or IHSG.")],
    model: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in model, or one from the settings.")
    ] = "arma_garch",
    first: Annotated[date | None, date_option("--from", "The first close of the sample.")] = None,
    last: Annotated[date | None, date_option("--to", "The last close of the sample.")] = None,
    returns: Annotated[
        Literal["log", "simple"] | None, typer.Option(help="Default: as in the settings.")
    ] = None,
    keep_untraded: Annotated[
        bool, typer.Option("--keep-untraded", help="Count rows without volume as zero returns.")
    ] = False,
    amount: Annotated[
        float, typer.Option(metavar="RUPIAH", help="The position for the figures in rupiah.")
    ] = 100_000_000,
    file_format: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML report with plots.")
    ] = None,
    arma: Annotated[str | None, _term(metavar="P,Q", help="Fix the ARMA orders.")] = None,
    criterion: Annotated[
        Literal["bic", "aic", "aicc"] | None, _term(help="What chooses the orders.")
    ] = None,
    volatility: Annotated[
        Literal["garch", "gjr", "arch", "egarch", "aparch", "figarch"] | None, _term()
    ] = None,
    volatility_order: Annotated[
        str | None, _term(metavar="M,N", help="Lags of the shock and of the variance.")
    ] = None,
    distribution: Annotated[Literal["normal", "t", "skewt", "ged", "jsu"] | None, _term()] = None,
    fractional: Annotated[bool, _term("--fractional", help="Estimate d (ARFIMA).")] = False,
    in_mean: Annotated[bool, _term("--in-mean", help="Put volatility in the mean.")] = False,
) -> None:
    """Analyse one stock or factor as the papers do, from stationarity to VaR and its score."""
    if not (math.isfinite(amount) and amount > 0):
        raise InputError(f"--amount is {amount:g}; give a positive number of rupiah")
    terms = {
        "arma": _orders("--arma", arma),
        "volatility": volatility,
        "volatility_order": _orders("--volatility-order", volatility_order),
        "distribution": distribution,
        "fractional": fractional,
        "in_mean": in_mean,
    }
    from riskreports.export import save
    from schemas.settings import load_settings
    from warehouse.reader import open_snapshot

    home = home_of(context)
    with open_snapshot(home) as warehouse:
        from idxrisk.analysis.study import Study, analyse

        study = Study(
            ticker,
            model,
            first,
            last,
            {name: value for name, value in terms.items() if value},
            criterion,
            returns,
            keep_untraded,
            amount,
        )
        analysis = analyse(warehouse, load_settings(home), study)
    if report is not None:
        from idxrisk.analysis.report import render_report

        save(render_report(analysis).encode(), report)
        messages.print(f"Wrote {report}", soft_wrap=True)
    if file_format == "json":
        print(analysis.to_json())
    else:
        _show(analysis)


def _orders(option: str, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*([0-5])\s*,\s*([0-5])\s*", text)):
        raise InputError(f"{option} is {text!r}; give two whole numbers from 0 to 5, as in 1,1")
    return int(match[1]), int(match[2])


def _show(analysis: Analysis) -> None:
    from idxrisk.analysis.result_tables import RETURN_KINDS, tables

    results.print(
        f"{analysis.ticker}, {analysis.model}: {analysis.description.observations:,} "
        f"{RETURN_KINDS[analysis.returns]}, {analysis.first_date} to {analysis.last_date}"
        + (" (simulated data)" if analysis.simulated else ""),
        style="bold",
    )
    for step in tables(analysis).values():
        show(step.table, step.rows)
        if step.note:
            results.print(step.note, style="dim")
    for note in analysis.notes:
        results.print(f"\n{note}", style="yellow")
