import re
import tomllib

import pytest

from schemas.errors import InputError
from schemas.home import Home
from schemas.settings import Settings, load_settings


def test_the_first_use_writes_a_file_of_defaults(tmp_path):
    home = Home.locate(tmp_path / "new" / "home")
    assert load_settings(home) == Settings()
    assert home.inbox.is_dir()
    assert "# window = 1000" in home.settings_file.read_text()


def test_every_commented_line_is_valid_toml_once_uncommented(home):
    load_settings(home)
    uncommented = tomllib.loads(re.sub(r"(?m)^# ", "", home.settings_file.read_text()))
    assert uncommented["forecasts"]["confidences"] == [0.95, 0.99]
    assert set(uncommented) == set(Settings.model_fields)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[forecasts]\nwindw = 500", "forecasts.windw is not a setting"),
        ("[forecasts]\nwindow = 20", "forecasts.window = 20"),
        ("[forecasts]\nconfidences = [95]", "forecasts.confidences"),
        ("[forecasts]\nconfidences = [0.95001]", "four decimals"),
        ("[forecast]\nwindow = 500", "forecast is not a setting"),
        ("window 500", "line 1"),
        ('[portfolios."a/b"]', "letters, digits"),
        ("[portfolios.a]\nuniverse = 30", "portfolios.a.universe"),
        ("[portfolios.a]\nuniverse = []", "list of tickers"),
        ("[portfolios.a]\nmax_weight = 10", "portfolios.a.max_weight"),
        ('[portfolios.a]\nobjective = "min_var"\ntolerance = 1', "alternatives"),
        ("[portfolios.a.limits]\nsellable = {7 = 90}", "portfolios.a.limits.sellable.7"),
        ("[mandates.a.limits]\nweight = 0.1", "mandates.a.portfolios"),
        ('[mandates.a]\nportfolios = "*"\nholdings = "a.csv"', "under [portfolios.NAME]"),
    ],
)
def test_a_wrong_setting_is_named(home, text, named):
    home.settings_file.write_text(text)
    with pytest.raises(InputError, match=re.escape(named)):
        load_settings(home)


def test_the_option_outranks_the_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("IDXRISK_HOME", str(tmp_path / "a"))
    assert Home.locate().root == tmp_path / "a"
    assert Home.locate(tmp_path / "b").root == tmp_path / "b"


def test_accounts_share_mandates_and_their_own_settings_come_first(home):
    home.settings_file.write_text(
        '[mandates.all]\nportfolios = "*"\nlimits = {weight = 0.5, leverage = 1}\n'
        '[mandates.margin]\nportfolios = ["M-*"]\nconfidence = 0.99\nlimits = {leverage = 2}\n'
        "[portfolios.M-1.limits]\nweight = 0.8\n"
    )
    found = load_settings(home).of_portfolios(["M-1", "M-2", "m-3", "cash"]).values()
    assert [(each.confidence, each.limits.weight, each.limits.leverage) for each in found] == [
        (0.99, 0.8, 2),
        (0.99, 0.5, 2),
        (0.99, 0.5, 2),
        (0.95, 0.5, 1),
    ]
