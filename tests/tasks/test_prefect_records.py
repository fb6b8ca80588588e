"""What an operator finds in Prefect, asked of a real server."""

import httpx
import pytest

from schemas.errors import InputError
from tasks.run import start_run
from tests.servers import eventually, free_port
from warehouse.reader import open_snapshot


def test_a_quick_command_has_a_run_at_once_or_when_a_server_is_next_there(
    prefect_server, home, migrated_home, monkeypatch
):
    from prefect import get_client

    def posted():
        with open_snapshot(home) as warehouse:
            return warehouse.frame("FROM runs ORDER BY started_at")["flow_run_id"].to_list()

    with monkeypatch.context() as patch:
        patch.delenv("PREFECT_API_URL")
        with pytest.raises(InputError), start_run(home, "holdings"):
            raise InputError("row 14 has no ticker")
        patch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
        with start_run(home, "withdraw"):
            pass
    assert posted() == [None, None]

    monkeypatch.setattr("tasks.prefect_records.PATIENCE_SECONDS", httpx.Timeout(None))
    with start_run(home, "release") as run:
        run.note("Released one row.")
    with get_client(sync_client=True) as client:
        runs = [client.read_flow_run(each) for each in posted()]
        assert [client.read_flow(it.flow_id).name for it in runs] == [
            "holdings",
            "withdraw",
            "release",
        ]
        assert [it.state_name for it in runs] == ["Failed", "Completed", "Completed"]
        assert runs[0].state.message == "row 14 has no ticker"
        logs = client.request(
            "POST", "/logs/filter", json={"logs": {"flow_run_id": {"any_": posted()}}}
        )
        assert "Released one row." in logs.text


def test_the_graph_has_the_steps_in_order_and_the_fits_side_by_side(prefect_server, run):
    from prefect import flow, get_client

    from tasks.factors.fitting import fit_factor_models
    from tasks.forecasts.plan import Period
    from tasks.forecasts.stocks import forecast_stocks
    from tasks.scores import score_forecasts
    from tests.made_up_prices import DAYS, exchange, load, wander

    load(run, *(exchange(wander(30), ticker=ticker) for ticker in ("AAAA", "BBBB")))
    run.in_flow = True

    @flow
    def evening():
        forecast_stocks(run, fit_factor_models(run, DAYS[0]), Period(), model_names=["ewma"])
        score_forecasts(run)

    state = evening(return_state=True)
    path = f"/flow_runs/{state.state_details.flow_run_id}/graph-v2"
    with get_client(sync_client=True) as client:

        def graph():
            nodes = dict(client.request("GET", path).json()["nodes"])
            return len(nodes) == 5 and nodes

        nodes = eventually(graph)
    names = {key: node["label"].partition(",")[0] for key, node in nodes.items()}
    follows = {
        names[key]: {names[it["id"]] for it in node["parents"]} for key, node in nodes.items()
    }
    fits = {"Forecast stocks", "Forecast AAAA", "Forecast BBBB"}
    assert follows == {
        "Fit factor models": set(),
        **{fit: {"Fit factor models"} for fit in fits},
        "Score forecasts": fits,
    }
    assert not any(node["encapsulating"] for node in nodes.values())
