"""Named users, and who may use the routes that write."""

import asyncio
import re
import shutil

import httpx
import pytest
from fastapi.responses import PlainTextResponse

from idxrisk.access import failures
from idxrisk.access.users import User, add_user, remove_user
from idxrisk.dashboard import api, console, forms, routes, what_if
from idxrisk.prefect_server.guard import ClosedToUsers
from schemas.home import Home
from tasks.running_service import client_environment

EDITOR, VIEWER = ("officer", "rahasia: 7é"), ("auditor", "hanya membaca")
SHARED = "the shared password"
PAGE = {"Accept": "text/html"}
OTHER_SITES = [
    {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
    {"Origin": "http://other.example"},
    {"Origin": "http://127.0.0.1:1"},
    {"Origin": "null"},
]
WRITES = sorted(
    (method, re.sub(r"\{.*?\}", "x", route.path))
    for router in (*forms.ROUTERS, routes.router, api.router, console.router, what_if.router)
    for route in router.routes
    for method in route.methods - {"GET", "HEAD"}
)
SIGNING = [("POST", "/sign-in"), ("POST", "/sign-out")]


@pytest.fixture(scope="module")
def users_file(tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("users"))
    add_user(home, EDITOR[0], "editor", EDITOR[1], "operator")
    add_user(home, VIEWER[0], "viewer", VIEWER[1], "operator")
    return home.root / "private" / "users.json"


@pytest.fixture
def staffed(home, users_file):
    (home.root / "private").mkdir()
    shutil.copy(users_file, home.root / "private")
    return home


def sign_in(site, login, **more):
    form = {"name": login[0], "password": login[1], **more}
    return site.post("/sign-in", data=form, follow_redirects=False)


def test_every_route_that_writes_refuses_a_viewer_a_stranger_and_another_site(serve, staffed):
    site, signed_in = serve(staffed, password=SHARED), serve(staffed)
    sign_in(signed_in, VIEWER)
    assert {("POST", "/files"), ("POST", "/runs"), *SIGNING} < set(WRITES)
    for write in WRITES:
        for headers in OTHER_SITES:
            reply = site.request(*write, auth=EDITOR, headers=headers)
            assert (reply.status_code, reply.text[:12]) == (403, "Another site"), write
        if write not in SIGNING:
            assert site.request(*write).status_code == 401, write
            assert site.request(*write, auth=VIEWER).status_code == 403, write
            assert site.request(*write, auth=(EDITOR[0], SHARED)).status_code == 403, write
            assert signed_in.request(*write).status_code == 403, write
    assert not {"uploads", "changes"} & {path.name for path in staffed.root.rglob("*")}

    own_page = {"Origin": str(site.base_url).rstrip("/")}
    reply = site.post("/files", auth=EDITOR, headers=own_page)
    assert (reply.status_code, "Choose at least one file" in reply.text) == (400, True)


def test_without_users_only_a_visitor_on_this_machine_may_edit(serve, home):
    site = serve(home)
    assert site.post("/files").status_code == 400
    assert site.post("/files", headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 403
    assert site.post("/files", headers={"Via": "1.1 proxy"}).status_code == 403
    assert serve(home, password=SHARED).post("/files", auth=("", SHARED)).status_code == 403


def test_a_person_is_led_through_the_form_and_a_program_is_challenged(serve, staffed):
    site = serve(staffed)
    for path in ("/", "/api/overview", "/static/theme.css", "/metrics", "/files"):
        assert site.get(path).headers["WWW-Authenticate"].startswith("Basic")
    assert site.get("/healthz").status_code == 404  # let through; the service adds the route
    assert 'name="back" value="/files?q=a"' in site.get("/files?q=a", headers=PAGE).text
    assert sign_in(site, (EDITOR[0], VIEWER[1])).status_code == 403

    reply = sign_in(site, ("Officer ", EDITOR[1]), back="/files?q=a")
    assert reply.headers["Location"] == "/files?q=a"
    assert "httponly" in reply.headers["Set-Cookie"].lower()
    assert 'type="file"' in site.get("/files").text
    assert "Add the viewer auditor" in site.get("/changes").text
    for elsewhere in ("//other.example", "/\\other.example", "http://other.example"):
        assert sign_in(site, EDITOR, back=elsewhere).headers["Location"] == "/"
    site.post("/sign-out")
    assert site.get("/files").status_code == 401
    assert 'type="file"' not in site.get("/files", auth=VIEWER).raise_for_status().text


def test_a_removed_user_is_out_at_once_and_an_exposed_service_never_falls_open(serve, staffed):
    site = serve(staffed, is_exposed=True)
    sign_in(site, EDITOR)
    remove_user(staffed, EDITOR[0], "operator")
    assert site.get("/files").status_code == 401
    add_user(staffed, EDITOR[0], "editor", "a new password", "operator")
    assert site.get("/files").status_code == 401
    assert site.get("/files", auth=EDITOR).status_code == 401

    (staffed.root / "private" / "users.json").write_text("damaged")
    assert site.get("/files").status_code == 503
    (staffed.root / "private" / "users.json").unlink()
    assert site.get("/files").status_code == 401


def test_a_right_password_is_hashed_once_and_wrong_ones_must_wait(serve, staffed, monkeypatch):
    hashed, check = [], User.has_password
    monkeypatch.setattr(User, "has_password", lambda *given: hashed.append(1) or check(*given))
    monkeypatch.setattr(failures, "FIRST_WAIT_SECONDS", 300)
    site = serve(staffed)
    assert [site.get("/published", auth=EDITOR).status_code for _ in range(5)] == [200] * 5
    assert len(hashed) == 1

    guesses = [site.get("/published", auth=(EDITOR[0], f"guess {n}")) for n in range(7)]
    assert [reply.status_code for reply in guesses] == [401] * 5 + [429] * 2
    assert len(hashed) == 6
    assert sign_in(site, EDITOR).status_code == 429
    assert site.get("/published", auth=VIEWER).status_code == 200


def test_prefect_closes_to_all_but_the_home_s_key_once_there_is_a_user(home, users_file):
    guarded = httpx.ASGITransport(ClosedToUsers(PlainTextResponse("Prefect"), home))

    def status(login):
        client = httpx.AsyncClient(transport=guarded, auth=login)
        return asyncio.run(client.get("http://localhost/api/health")).status_code

    assert status(None) == 200
    shutil.copy(users_file, home.root / "private")
    for login in (None, VIEWER, EDITOR, ("idxrisk", VIEWER[1])):
        assert status(login) == 401
    key = client_environment(home, "")["PREFECT_API_AUTH_STRING"]
    assert status(tuple(key.split(":"))) == 200
