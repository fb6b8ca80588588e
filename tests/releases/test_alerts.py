import pytest
from fastapi.testclient import TestClient

from idxrisk.dashboard.app import create_app
from tasks.alerts.acknowledging import Selection, acknowledge


@pytest.mark.parametrize("release", [1])
def test_an_old_alert_is_acknowledged_and_the_dashboard_shows_it(old_home):
    dashboard = TestClient(create_app(old_home), base_url="http://localhost")
    assert "Acknowledged" not in dashboard.get("/").text
    acknowledge(old_home, Selection("default"), "Desk 2", "Sell <half> tomorrow")

    page = dashboard.get("/").text
    assert "by Desk 2 on" in page
    assert "Sell &lt;half&gt; tomorrow" in page
    alerts = dashboard.get("/api/overview/alerts.csv").text
    assert "Desk 2" in alerts
