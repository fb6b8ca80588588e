import json

import numpy as np

from riskreports.charts import Chart, line


def test_a_chart_is_strict_json_that_cannot_end_its_script_element():
    days = np.array(["2024-01-02", "2024-01-03", "2024-01-04"], dtype="datetime64[D]")
    trace = line("</script>", days, np.array([0.123456789, np.nan, np.inf]))
    text = Chart("", [trace], {"top": float("nan")}).json
    assert "<" not in text
    figure = json.loads(text)
    assert figure["layout"] == {"top": None}
    assert figure["data"][0]["name"] == "</script>"
    assert figure["data"][0]["x"] == ["2024-01-02", "2024-01-03", "2024-01-04"]
    assert figure["data"][0]["y"] == [0.1234568, None, None]
