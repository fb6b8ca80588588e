"""Tells who a visitor is, from a password or from the cookie of an earlier sign-in."""

import hashlib
import hmac
import os
import secrets
import threading
from dataclasses import dataclass, replace
from functools import cached_property

from itsdangerous import BadData, URLSafeTimedSerializer

from idxrisk.access.failures import Failures
from idxrisk.access.private_files import secret_key
from idxrisk.access.users import User, Users, read_users
from schemas.home import Home

SIGN_IN_SECONDS = 12 * 3600


@dataclass(frozen=True)
class Visitor:
    name: str
    may_edit: bool
    has_cookie: bool = False


NOBODY = Visitor("", may_edit=False)
SHARED_PASSWORD = Visitor("shared password", may_edit=False)


class Gate:
    """The users are read afresh for each request, so adding or removing one needs no restart.

    `shared_password` is that of IDXRISK_PASSWORD. With any name, it gives the right to read.
    """

    def __init__(self, home: Home, shared_password: str | None) -> None:
        self._home = home
        self.shared_password = shared_password
        # A browser sends a host's cookies to all its ports, where other homes may be served.
        self.cookie_name = f"idxrisk-{hashlib.sha256(bytes(home.root)).hexdigest()[:8]}"
        self._failures = Failures()
        self._hashing = threading.Lock()
        self._digest_key = secrets.token_bytes()
        self._accepted: set[bytes] = set()

    def users(self) -> Users:
        return read_users(self._home)

    def by_password(self, users: Users, name: str, password: str, address: str) -> Visitor | None:
        """Raises `TooManyFailuresError`, even for the right password, while an address must wait.

        Argon2 is slow on purpose. A password that it has accepted is therefore remembered, as a
        digest whose key is only in this process's memory.
        """
        if not users.users:
            return SHARED_PASSWORD if self._is_shared(password) else None
        user, counted = users.find(name), name.strip().casefold()[:64]
        self._failures.require_turn(address, counted)
        if user is None or self._digest(user, password) not in self._accepted:
            if self._is_shared(password):
                return SHARED_PASSWORD
            with self._hashing:  # One at a time, or guesses sent together would all be tried.
                self._failures.require_turn(address, counted)
                # An unknown name costs a hash too, so the delay does not tell who is a user.
                is_right = (user or users.users[0]).has_password(password)
                if user is None or not is_right:
                    self._failures.add(address, counted)
                    return None
                self._accepted.add(self._digest(user, password))
        self._failures.forget(address, counted)
        return _visitor(user)

    def cookie_for(self, users: Users, visitor: Visitor) -> str:
        return self._signer.dumps([visitor.name, self._stamp(users.find(visitor.name))])

    def by_cookie(self, users: Users, cookie: str) -> Visitor | None:
        try:
            name, stamp = self._signer.loads(cookie, max_age=SIGN_IN_SECONDS)
        except BadData:
            return None
        user = users.find(name)
        if stamp != self._stamp(user):
            return None
        return replace(_visitor(user) if user else SHARED_PASSWORD, has_cookie=True)

    def _stamp(self, user: User | None) -> str:
        """What ties a cookie to one password, so that the sign-in ends when that does."""
        secret = user.password_hash if user else self.shared_password or ""
        return hmac.new(self._signer.secret_key, os.fsencode(secret), "sha256").hexdigest()

    @cached_property
    def _signer(self) -> URLSafeTimedSerializer:
        return URLSafeTimedSerializer(secret_key(self._home.working.with_name("sign-in.key")))

    def _is_shared(self, password: str) -> bool:
        shared = self.shared_password
        return bool(shared) and hmac.compare_digest(_bytes(password), _bytes(shared or ""))

    def _digest(self, user: User, password: str) -> bytes:
        return hmac.digest(self._digest_key, _bytes(f"{user.password_hash}:{password}"), "sha256")


def _visitor(user: User) -> Visitor:
    return Visitor(user.name, may_edit=user.role == "editor")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
