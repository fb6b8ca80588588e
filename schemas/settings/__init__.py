"""The settings in idxrisk.toml. Each section is one file here and one field of `Settings`."""

import tomllib
from collections.abc import Iterable
from typing import Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from schemas.errors import InputError
from schemas.home import Home
from schemas.settings.alerts import AlertSettings
from schemas.settings.data import DataSettings
from schemas.settings.exchange import ExchangeSettings
from schemas.settings.factors import FactorSettings
from schemas.settings.forecasts import ForecastSettings
from schemas.settings.mandates import Mandate, settings_by_name
from schemas.settings.models import ModelSettings
from schemas.settings.portfolios import Portfolio, Portfolios
from schemas.settings.section import Section
from schemas.settings.service import ServiceSettings
from schemas.settings.template import settings_template
from schemas.settings.workers import WorkerSettings
from schemas.settings.yahoo import YahooSettings


class Settings(Section):
    simulated: bool = Field(
        False, description="Labels every summary, page and report as made from simulated data."
    )
    data: DataSettings = DataSettings()
    yahoo: YahooSettings = YahooSettings()
    exchange: ExchangeSettings = ExchangeSettings()
    forecasts: ForecastSettings = ForecastSettings()
    models: ModelSettings = ModelSettings()
    factors: FactorSettings = FactorSettings()
    portfolios: Portfolios = Field(
        {"default": Portfolio()},
        examples=["default"],
        description="One table a portfolio. Without any there is one, named default.",
    )
    mandates: dict[str, Mandate] = Field(
        {},
        examples=["margin"],
        description="Any settings of a portfolio, shared by many. A portfolio's own come first.",
    )
    alerts: AlertSettings = AlertSettings()
    service: ServiceSettings = ServiceSettings()
    workers: WorkerSettings = WorkerSettings()

    @model_validator(mode="after")
    def _apt_factors_exist(self) -> Self:
        for name in self.models.apt_factors or ():
            if name not in self.factors.definitions:
                raise ValueError(
                    f"models.apt_factors names {name!r}; choose from "
                    f"{', '.join(self.factors.definitions)}, or add [factors.custom.{name}]"
                )
        return self

    def of_portfolios(self, names: Iterable[str]) -> dict[str, Portfolio]:
        """The settings of each, with those of its mandates."""
        return settings_by_name(names, self.portfolios, self.mandates)


def load_settings(home: Home) -> Settings:
    """Read the home's settings. The first use makes the folder and a file of commented defaults."""
    path = home.settings_file
    if not path.exists():
        home.create()
        path.write_text(settings_template(Settings), encoding="utf-8")
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text; save it again as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    except ValidationError as error:
        raise InputError(f"{path}: " + "; ".join(map(_explain, error.errors()))) from error


def _explain(fault: ErrorDetails) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{key} is not a setting; correct its spelling or remove it"
    message = fault["msg"].removeprefix("Value error, ")
    if not key:
        return message
    if isinstance(fault["input"], dict):
        return f"{key}: {message}"
    return f"{key} = {fault['input']!r}: {message}"
