import pytest

from riskmath.factors.market import Market
from schemas.errors import InputError
from schemas.settings import Settings, load_settings
from tasks.models import choose_models
from tests.factor_markets import estimates, factor, garch, last_days, market_of, noise, stock

MARKET = market_of(factor("IHSG", noise(1)))


def settings_from(home, text):
    home.settings_file.write_text(text)
    return load_settings(home)


def test_every_built_in_model_runs_when_the_index_is_loaded():
    choice = choose_models(Settings(), MARKET)
    papers = {"arma_garch", "arma_gjr", "capm_armax", "apt_lagged"}
    assert choice.models.keys() == papers | {"historical", "ewma", "calibrated"}
    assert choice.skipped == {}


def test_without_factors_their_models_are_skipped_with_the_cure():
    skipped = choose_models(Settings(), Market()).skipped
    assert skipped.keys() == {"capm_armax", "apt_lagged"}
    assert "needs IHSG" in skipped["capm_armax"]
    assert "idxrisk ingest" in skipped["capm_armax"]


@pytest.mark.parametrize(
    ("name", "market", "message"),
    [
        ("capm_armax", Market(), "capm_armax cannot run: it needs IHSG.*idxrisk ingest"),
        ("capm_armax", market_of(factor("IHSG", noise(1), slice(90))), "has 90; load a longer"),
        ("gjr", MARKET, "no model 'gjr'; choose from .*arma_gjr"),
    ],
)
def test_naming_a_model_that_cannot_run_is_an_error_with_cause_and_cure(name, market, message):
    with pytest.raises(InputError, match=message):
        choose_models(Settings(), market, [name])


@pytest.mark.parametrize(
    ("terms", "specification", "parameter"),
    [
        (
            'arma = [1, 1]\nvolatility = "gjr"\ndistribution = "skewt"',
            "ARMA(1,1)-GJR(1,1) skewt",
            "lambda",
        ),
        (
            'arma = [0, 0]\nfractional = true\nvolatility = "arch"',
            "ARFIMA(0,d,0)-ARCH(1) normal",
            "d",
        ),
        (
            'mean = "capm"\narma = [2, 0]\nin_mean = true',
            "CAPM ARMAX(2,0)-GARCH-M(1,1) normal",
            "premium[2]",
        ),
        (
            'arma = [1, 0]\nvolatility = "egarch"\ndistribution = "t"',
            "ARMA(1,0)-EGARCH(1,1) t",
            "nu",
        ),
        (
            'mean = "capm"\narma = [1, 1]\nvolatility = "aparch"\ndistribution = "jsu"',
            "CAPM ARMAX(1,1)-APARCH(1,1) jsu",
            "power",
        ),
    ],
)
def test_a_model_from_the_settings_forecasts_as_specified(home, terms, specification, parameter):
    settings = settings_from(home, f"[models.custom.mine]\n{terms}")
    model = choose_models(settings, MARKET).models["mine"]
    forecast = model.walk(last_days(stock(noise(1) + garch(2, 900)), MARKET))
    assert forecast.specification[0] == specification
    assert parameter in estimates(forecast)
    assert 0 < forecast.var[0, 0] < forecast.es[0, 0]


def test_a_disabled_model_runs_only_by_name(home):
    settings = settings_from(home, '[models]\ndisabled = ["ewma"]')
    assert "ewma" not in choose_models(settings, MARKET).models
    assert "ewma" in choose_models(settings, MARKET, ["ewma"]).models


def test_a_users_factor_joins_the_apt_and_a_built_in_one_keeps_what_is_not_changed(home):
    settings = settings_from(
        home, "[factors.custom.COAL]\n[factors.custom.INFLATION]\nstale_after=9"
    )
    inflation = settings.factors.definitions["INFLATION"]
    assert (inflation.kind, inflation.stale_after) == ("rate", 9)
    assert choose_models(settings, MARKET).models["apt_lagged"].factors[-1] == "COAL"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[models.custom.x]\nvolatility = "figarch"\nvolatility_order = [2, 1]', "one lag of each"),
        (
            '[models.custom.x]\nvolatility = "egarch"\nkurtosis = "implied"',
            "only garch, gjr or arch",
        ),
        ("[models.custom.x]\nvolatility_order = [0, 1]", "no lag of the shock"),
        ('[models]\nkurtosis = "implied"\ndistribution = "skewt"', 'set kurtosis = "residuals"'),
        ("[models.custom.ewma]", "ewma is a built-in model"),
        ('[models]\ndisabled = ["garch"]', "disabled names 'garch'; the models are"),
        ('[models]\napt_factors = ["GOLD"]', r"add \[factors.custom.GOLD\]"),
        ("[factors.custom.coal]", "in capitals"),
    ],
)
def test_an_impossible_specification_is_refused_with_cause_and_cure(home, text, message):
    with pytest.raises(InputError, match=message):
        settings_from(home, text)
