"""The named users. Their file is outside the warehouse, so no query or backup has a password."""

import re
from datetime import datetime
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import BaseModel, ValidationError

from idxrisk.access.private_files import lock_of, write_privately
from schemas.calendar import jakarta_now
from schemas.errors import IdxriskError, InputError
from schemas.home import Home

Role = Literal["viewer", "editor"]

SHORTEST_PASSWORD = 8
_NAME = re.compile(r"\w[\w.@-]{0,63}")
_HASHER = PasswordHasher()


class User(BaseModel, frozen=True):
    name: str
    role: Role
    password_hash: str
    added_at: datetime

    def has_password(self, password: str) -> bool:
        try:
            return _HASHER.verify(self.password_hash, password)
        except (VerificationError, InvalidHashError, UnicodeError):
            return False


class UserChange(BaseModel, frozen=True):
    made_at: datetime
    made_by: str
    description: str


class Users(BaseModel):
    """The users of today, and the record of who added or removed each one."""

    users: list[User] = []
    history: list[UserChange] = []

    def find(self, name: str) -> User | None:
        """Capitals do not matter in a name, because a phone adds one to the first letter."""
        wanted = name.strip().casefold()
        return next((user for user in self.users if user.name.casefold() == wanted), None)


def read_users(home: Home) -> Users:
    """A file that cannot be read is an error. Taking it for empty would let everybody in."""
    try:
        return Users.model_validate_json(_file(home).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Users()
    except (OSError, ValidationError) as error:
        raise IdxriskError(
            "private/users.json in the home cannot be read. Use the account that added the "
            "users. If the file is damaged, delete it and add them again with `idxrisk user add`."
        ) from error


def check_new_name(home: Home, name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot be a name; use up to 64 letters, digits and . _ - @")
    if known := read_users(home).find(name):
        raise InputError(
            f"{known.name} is a user already; for another role or password, run "
            f"`idxrisk user remove {known.name}` first"
        )


def add_user(home: Home, name: str, role: Role, password: str, by: str) -> None:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    if not password.isprintable():
        raise InputError("the password has a character that cannot be typed; give it in UTF-8")
    with lock_of(_file(home.create())):
        check_new_name(home, name)
        stored, hashed = read_users(home), _HASHER.hash(password)
        stored.users.append(
            User(name=name, role=role, password_hash=hashed, added_at=jakarta_now())
        )
        _store(home, stored, by, f"Add the {role} {name}")


def remove_user(home: Home, name: str, by: str) -> None:
    """The user's open sign-ins end at once."""
    with lock_of(_file(home.create())):
        stored = read_users(home)
        if (user := stored.find(name)) is None:
            raise InputError(f"there is no user {name!r}; `idxrisk user list` shows the users")
        stored.users.remove(user)
        _store(home, stored, by, f"Remove the {user.role} {user.name}")


def _store(home: Home, users: Users, by: str, description: str) -> None:
    users.history.append(UserChange(made_at=jakarta_now(), made_by=by, description=description))
    write_privately(_file(home), users.model_dump_json(indent=2))


def _file(home: Home) -> Path:
    return home.working.with_name("users.json")
