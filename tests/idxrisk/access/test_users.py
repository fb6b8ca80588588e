from getpass import getuser

import pytest
from argon2 import PasswordHasher
from typer.testing import CliRunner

from idxrisk.access.failures import Failures, TooManyFailuresError
from idxrisk.access.users import read_users
from idxrisk.cli.main import build_app
from schemas.errors import InputError


def user(home, *arguments, typed=None):
    line = ["--home", str(home.root), "user", *arguments]
    return CliRunner().invoke(build_app(), line, input=typed, catch_exceptions=False).stdout


def test_a_user_is_kept_with_a_hash_that_only_the_owner_can_read(home):
    user(home, "add", "officer", "--role", "editor", typed=" kata sandi é\r\n")
    file = home.root / "private" / "users.json"
    [stored] = read_users(home).users
    assert stored.password_hash.startswith("$argon2id$")
    assert PasswordHasher().verify(stored.password_hash, " kata sandi é")
    assert "sandi" not in file.read_text()
    assert file.stat().st_mode & 0o777 == 0o600
    assert user(home, "list").split()[-3:-1] == ["officer", "editor"]

    with pytest.raises(InputError, match="a user already"):
        user(home, "add", "Officer", "--role", "viewer", typed="another password\n")
    assert "No user is left" in user(home, "remove", "OFFICER")
    assert [(each.made_by, each.description) for each in read_users(home).history] == [
        (getuser(), "Add the editor officer"),
        (getuser(), "Remove the editor officer"),
    ]


@pytest.mark.parametrize(
    ("name", "typed", "cure"),
    [
        ("desk", "", "at least 8"),
        ("desk:2", "long enough\n", "cannot be a name"),
        ("desk", "opens Prefect\n", "IDXRISK_PASSWORD"),
    ],
)
def test_an_unfit_name_or_password_adds_nobody(home, monkeypatch, name, typed, cure):
    monkeypatch.setenv("IDXRISK_PASSWORD", "opens Prefect")
    with pytest.raises(InputError, match=cure):
        user(home, "add", name, "--role", "viewer", typed=typed)
    assert read_users(home).users == []


def test_the_wait_doubles_with_each_failure_and_spares_other_addresses():
    now, waits = 0.0, []
    failures = Failures(lambda: now)
    for _ in range(14):
        try:
            failures.require_turn("here", "desk")
        except TooManyFailuresError as error:
            waits.append(error.seconds)
            now += error.seconds
        failures.add("here", "desk")
    assert waits == [2, 4, 8, 16, 32, 64, 128, 256, 300]
    failures.require_turn("there", "desk")
    failures.require_turn("here", "officer")


def test_guessing_at_many_names_is_slowed_although_one_password_is_known():
    failures = Failures(lambda: 0.0)
    for number in range(20):
        failures.add("here", f"user{number}")
        failures.forget("here", "known")
    with pytest.raises(TooManyFailuresError):
        failures.require_turn("here", "another")
