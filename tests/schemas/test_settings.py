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
        ('[portfolios.a]\nuniverse = "idx30"', "portfolios.a.universe"),
        ("[portfolios.a]\nuniverse = []", "list of tickers"),
        ("[portfolios.a]\nmax_weight = 10", "portfolios.a.max_weight"),
        ('[portfolios.a]\nobjective = "min_var"\ntolerance = 1', "alternatives"),
        ('[portfolios.a]\nholdings = "a.csv"\nmax_var = 0.1', "remove max_var"),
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
