"""Builds the `Market` from the warehouse, reusing every stored fit that still holds."""

from collections.abc import Collection
from datetime import date

import numpy as np
import polars as pl

from riskmath.arrays import Flags
from riskmath.factors.dynamics import FactorModel, assemble_market, with_forecasts
from riskmath.factors.market import Factor, Market
from riskmath.models.revisions import identity
from schemas.errors import InputError
from schemas.settings import Settings
from warehouse.connection import Warehouse, sql_file

FITS = pl.Schema(
    {
        "name": pl.String(),
        "as_of": pl.Date(),
        "mean": pl.Float64(),
        "sigma": pl.Float64(),
        "fingerprint": pl.UInt64(),
        "status": pl.String(),
        "specification": pl.String(),
        "parameter_names": pl.List(pl.String),
        "parameter_values": pl.List(pl.Float64),
        "loglikelihood": pl.Float64(),
        "gph_d": pl.Float64(),
        "gph_p": pl.Float64(),
    }
)


def load_factors(warehouse: Warehouse, settings: Settings, as_of: date | None) -> list[Factor]:
    """The factors that the settings define, with the values known by `as_of` and no forecasts."""
    known = warehouse.frame(sql_file(__file__, "known_values"), as_of=as_of)
    factors = []
    for name, definition in settings.factors.definitions.items():
        rows, is_rate = known.filter(name=name), definition.kind == "rate"
        if not is_rate and (rows["value"] <= 0).any():
            raise InputError(
                f"{name} has values of zero or less, so it has no log return; "
                f'set kind = "rate" under [factors.custom.{name}]'
            )
        if rows.height:
            known_on, values = rows["known_on"].to_numpy(), rows["value"].to_numpy()
            factors.append(
                Factor.from_values(
                    name, known_on, values, is_rate=is_rate, stale_after=definition.stale_after
                )
            )
    return factors


def build_market(
    warehouse: Warehouse,
    settings: Settings,
    start: date,
    as_of: date | None,
    names: Collection[str] | None = None,
) -> tuple[Market, pl.DataFrame, pl.DataFrame]:
    """The market with forecasts from `start` on, for the factors in `names` or for all.

    Also gives the fits that had to be made, as FITS, and the stored ones that no longer hold.
    """
    model = FactorModel(settings.forecasts.window, settings.models.criterion)
    stored = warehouse.frame(
        "SELECT name, as_of, mean, sigma, fingerprint FROM factor_forecasts "
        "WHERE as_of <= coalesce($as_of::DATE, 'infinity')",
        as_of=as_of,
    )
    factors, made, holding = [], [pl.DataFrame(schema=FITS)], [stored.clear()]
    for factor in load_factors(warehouse, settings, as_of):
        if names is not None and factor.name not in names:
            factors.append(factor)
            continue
        days = _fingerprinted_days(factor, model)
        own = stored.filter(name=factor.name)
        holding.append(own.join(days, on=("as_of", "fingerprint"), how="semi"))
        # Days stored once are kept up to date, even when this run starts later.
        first = min(filter(None, (start, own.select(pl.col("as_of").min()).item())))
        missing = ~np.isin(factor.known_on, holding[-1]["as_of"].to_numpy())
        missing[: max(factor.latest(np.array([first], "datetime64[D]"))[0], 0)] = False
        made.append(_fit(factor, model, days, missing))
        forecasts = pl.concat([holding[-1], made[-1].select(stored.columns)])
        positions = factor.latest(forecasts["as_of"].to_numpy())
        mean, sigma = forecasts["mean"].to_numpy(), forecasts["sigma"].to_numpy()
        factors.append(with_forecasts(factor, positions, mean, sigma))
    described = identity((model, settings.factors.risk_free_rate, settings.factors.definitions))
    market = assemble_market(factors, model.window, settings.factors.risk_free_rate, described)
    outdated = stored.join(pl.concat(holding), on=("name", "as_of"), how="anti")
    return market, pl.concat(made), outdated


def _fingerprinted_days(factor: Factor, model: FactorModel) -> pl.DataFrame:
    alone = Market((factor,), settings=identity((model, factor.is_rate)))
    return pl.DataFrame({"as_of": factor.known_on, "fingerprint": alone.digest(factor.known_on)})


def _fit(factor: Factor, model: FactorModel, days: pl.DataFrame, wanted: Flags) -> pl.DataFrame:
    as_of, fingerprint = days["as_of"], days["fingerprint"]
    rows = [
        {
            "name": factor.name,
            "as_of": as_of[fit.position],
            "mean": fit.mean,
            "sigma": fit.sigma,
            "fingerprint": fingerprint[fit.position],
            "status": fit.status,
            "specification": fit.specification,
            "parameter_names": list(fit.parameters),
            "parameter_values": list(fit.parameters.values()),
            "loglikelihood": fit.loglikelihood,
            "gph_d": fit.gph.d if fit.gph else None,
            "gph_p": fit.gph.p_value if fit.gph else None,
        }
        for fit in model.fit(factor, np.flatnonzero(wanted))
    ]
    return pl.DataFrame(rows, schema=FITS)
