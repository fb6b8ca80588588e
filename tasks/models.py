"""The one table from a model's name to the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskmath.factors.market import MARKET_INDEX, POLICY_RATE, Market
from riskmath.models.apt import AptModel
from riskmath.models.arma import ArmaModel
from riskmath.models.calibrated import Calibrated
from riskmath.models.capm import CapmModel
from riskmath.models.ewma import Ewma
from riskmath.models.historical import Historical
from riskmath.models.interface import Model
from riskmath.models.premiums import MIN_JOINED
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.models import ModelDefinition, ModelSettings

CAPM_ORDERS = (1, 1)
"""The paper's: one lag of the stock's own premium, and an MA term if the criterion keeps it."""


@dataclass(frozen=True)
class ModelChoice:
    """`skipped` says why each of the other models cannot run, and how to let it."""

    models: dict[str, Model]
    skipped: dict[str, str]


def choose_models(
    settings: Settings, market: Market, names: Sequence[str] | None = None
) -> ModelChoice:
    """The named models, each of which must be able to run; by default, all that are able to."""
    enabled = [name for name in settings.models.names if name not in settings.models.disabled]
    choice = ModelChoice({}, {})
    for name in enabled if names is None else names:
        model = named_model(settings, name)
        if (obstacle := lacking_factors(model, market)) is None:
            choice.models[name] = model
        elif names is None:
            choice.skipped[name] = obstacle
        else:
            raise InputError(f"{name} cannot run: {obstacle}")
    return choice


def named_model(settings: Settings, name: str) -> Model:
    if definition := definitions(settings.models).get(name):
        return compose(definition, settings.models)
    factors = tuple(factor for factor in settings.factors.definitions if factor != POLICY_RATE)
    whole: dict[str, Model] = {
        "apt_lagged": AptModel(
            settings.models.apt_factors or factors, settings.models.apt_max_lags
        ),
        "historical": Historical(),
        "ewma": Ewma(),
        "calibrated": Calibrated(),
    }
    if name not in whole:
        raise InputError(
            f"there is no model {name!r}; choose from {', '.join(settings.models.names)}, "
            "or define it under [models.custom] in idxrisk.toml"
        )
    return whole[name]


def definitions(models: ModelSettings) -> dict[str, ModelDefinition]:
    """The models that are a mean, a volatility and a distribution put together."""
    arma = ModelDefinition(distribution=models.distribution, kurtosis=models.kurtosis)
    capm = ModelDefinition(mean="capm", in_mean=models.capm_in_mean, kurtosis=models.capm_kurtosis)
    return {
        "arma_garch": arma,
        "arma_gjr": arma.changed(volatility="gjr"),
        "capm_armax": capm.changed(distribution=models.distribution),
        **models.custom,
    }


def compose(definition: ModelDefinition, models: ModelSettings) -> Model:
    terms = definition.model_dump(exclude={"mean", "arma"})
    terms["criterion"] = models.criterion
    if definition.mean == "capm":
        own_lags, ma = definition.arma or CAPM_ORDERS
        errors = ArmaModel(**terms, arma=definition.arma and (0, ma), max_arma=(0, ma))
        return CapmModel(errors, own_lags)
    return ArmaModel(**terms, arma=definition.arma, max_arma=models.max_arma)


def factors_of(model: Model) -> tuple[str, ...]:
    if isinstance(model, AptModel):
        return model.factors
    return (MARKET_INDEX,) if isinstance(model, CapmModel) else ()


def lacking_factors(model: Model, market: Market) -> str | None:
    """Why the market cannot serve this model, with the cure; None if it can."""
    wanted = factors_of(model)
    lengths = {name: len(market[name].values) for name in wanted if name in market.names}
    if not wanted:
        return None
    if not lengths:
        cure = f"with `idxrisk ingest {wanted[0]}.csv`"
        if len(wanted) == 1:
            return f"it needs {wanted[0]}, which is not loaded; load it {cure}"
        return f"none of its factors ({', '.join(wanted)}) is loaded; load one, say {cure}"
    if isinstance(model, CapmModel) and lengths[MARKET_INDEX] <= MIN_JOINED:
        return (
            f"it needs over {MIN_JOINED} days of {MARKET_INDEX} and has {lengths[MARKET_INDEX]}; "
            "load a longer history with `idxrisk ingest`"
        )
    return None
