import pytest

PASSWORD = "kata sandi: 7é"


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000"])
def test_loopback_names_are_answered(desk_site, host):
    assert desk_site.get("/published", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "host", ["risk.example", "localhost.example", "localhost:80@a.example", ""]
)
@pytest.mark.parametrize("path", ["/", "/api/overview", "/static/theme.css"])
def test_other_host_names_get_no_figures(desk_site, host, path):
    reply = desk_site.get(path, headers={"Host": host})
    assert (reply.status_code, reply.text) == (400, "idxrisk does not answer to this host name.")


def test_with_a_password_only_the_health_check_is_open(serve, home):
    site = serve(home, password=PASSWORD)
    for path in ("/", "/sql", "/api/openapi.json", "/static/theme.css", "/metrics"):
        reply = site.get(path)
        assert reply.status_code == 401
        assert reply.headers["WWW-Authenticate"].startswith("Basic")
    assert site.get("/healthz").status_code == 404  # let through; the service adds the route
    assert site.get("/", auth=("anyone", PASSWORD[:-1])).status_code == 401
    assert site.get("/", headers={"Authorization": "Basic not base64"}).status_code == 401
    named = {"Host": "risk.example"}
    assert site.get("/", auth=("anyone", PASSWORD), headers=named).status_code == 200


def test_listed_hosts_are_the_only_ones_even_with_the_password(serve, home):
    site = serve(home, password=PASSWORD, hosts=["risk.example"])
    replies = [
        site.get("/", auth=("", PASSWORD), headers={"Host": host})
        for host in ("risk.example:8000", "other.example")
    ]
    assert [reply.status_code for reply in replies] == [200, 400]


@pytest.mark.parametrize(("use", "status"), [("document", 200), ("image", 403), ("empty", 403)])
def test_another_site_may_link_to_a_page_but_not_load_it(desk_site, use, status):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": use}
    assert desk_site.get("/runs", headers=headers).status_code == status
