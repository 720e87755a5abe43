"""Who may use a hub's pages, and their sessions. It is a small database of its own."""

import hashlib
import hmac
import secrets
import sqlite3
import time
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from ..core.databases import Format, connect, create_once, transaction
from ..core.errors import InputError
from ..core.links import is_loopback
from .catalog.event_index import PROGRAMS
from .owners import give_to_owner_of
from .settings import HubSettings

Role = Literal["viewer", "reviewer"]
ACCOUNTS_FILE = "accounts.db"
SESSION_S = 30 * 86_400
"""Since a session's last use."""
_LONGEST_NAME, LONGEST_PASSWORD = 64, 256

_FORMAT = Format("list of accounts", application_id=0x4D514143, version=1)
_SCHEMA = (
    "CREATE TABLE accounts (key TEXT PRIMARY KEY, name TEXT NOT NULL,"
    " role TEXT NOT NULL, password TEXT NOT NULL)",
    "CREATE TABLE sessions (digest BLOB PRIMARY KEY, key TEXT NOT NULL, used_s INTEGER NOT NULL)",
    "PRAGMA user_version = 1",
)
_SHORTEST_PASSWORD = 8
_SCRYPT_COST = (2**15, 8, 3)
_RENEW_AFTER_S = 3600


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: Role
    password_hash: str = ""


def person_name(text: str) -> str:
    """A name as it is stored. Raises `InputError` if it could not be told from a program's."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise InputError(f"Give a name of 1 to {_LONGEST_NAME} printable characters.")
    if name.casefold() in PROGRAMS:
        raise InputError(f"The name {name!r} marks what no person made. Choose another.")
    return name


def account_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def password_matches(account: Account | None, password: str) -> bool:
    """As slow without an account, so that the delay does not tell which names exist."""
    if account is None:
        _hash(password, bytes(16), _SCRYPT_COST)
        return False
    _, *cost, salt, _ = account.password_hash.split("$")
    given = _hash(password, bytes.fromhex(salt), tuple(map(int, cost)))
    return hmac.compare_digest(given, account.password_hash)


def _hash(password: str, salt: bytes, cost: tuple[int, ...]) -> str:
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(secret, salt=salt, n=cost[0], r=cost[1], p=cost[2], maxmem=2**27)
    return "$".join(("scrypt", *map(str, cost), salt.hex(), key.hex()))


class Accounts:
    """One thread owns it. Only a digest of each session's token is stored."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @classmethod
    def open(cls, folder: Path, *, create: bool = False) -> Self:
        """A folder with no such file has no accounts, and gets one only with `create`."""
        path = folder / ACCOUNTS_FILE
        if create and not path.exists():
            folder.mkdir(parents=True, exist_ok=True)
            path.touch(mode=0o600)
            give_to_owner_of(folder, [path])
        if path.exists():
            connection = connect(path, _FORMAT, create=False)
        else:
            connection = sqlite3.connect(":memory:", isolation_level=None)
        create_once(connection, _SCHEMA)
        return cls(connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def all(self) -> list[Account]:
        rows = self._db.execute("SELECT name, role, password FROM accounts ORDER BY key")
        return [Account(*row) for row in rows]

    def any(self) -> bool:
        return bool(self._db.execute("SELECT 1 FROM accounts").fetchone())

    def get(self, name: str) -> Account | None:
        query = "SELECT name, role, password FROM accounts WHERE key = ?"
        row = self._db.execute(query, (account_key(name),)).fetchone()
        return Account(*row) if row else None

    def put(self, name: str, role: Role, password: str) -> None:
        """An account of that name is replaced, and its sessions end. Raises `InputError`."""
        name = person_name(name)
        if ":" in name:
            raise InputError("HTTP Basic can't send a name that holds a colon. Choose another.")
        if not _SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise InputError(
                f"Give a password of {_SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters."
            )
        row = (
            account_key(name),
            name,
            role,
            _hash(password, secrets.token_bytes(16), _SCRYPT_COST),
        )
        with transaction(self._db):
            self.remove(name)
            self._db.execute("INSERT INTO accounts VALUES (?, ?, ?, ?)", row)

    def remove(self, name: str) -> bool:
        key = (account_key(name),)
        with transaction(self._db):
            self._db.execute("DELETE FROM sessions WHERE key = ?", key)
            return bool(self._db.execute("DELETE FROM accounts WHERE key = ?", key).rowcount)

    def start_session(self, account: Account) -> str:
        token, now_s = secrets.token_urlsafe(32), int(time.time())
        with transaction(self._db):
            self._db.execute("DELETE FROM sessions WHERE used_s < ?", (now_s - SESSION_S,))
            row = (_digest(token), account_key(account.name), now_s)
            self._db.execute("INSERT INTO sessions VALUES (?, ?, ?)", row)
        return token

    def of_session(self, token: str) -> tuple[Account | None, bool]:
        """Its account, and whether its renewal was due."""
        now_s = int(time.time())
        row = self._db.execute(
            "SELECT name, role, used_s FROM sessions JOIN accounts USING (key)"
            " WHERE digest = ? AND used_s >= ?",
            (_digest(token), now_s - SESSION_S),
        ).fetchone()
        if not row:
            return None, False
        if due := now_s - row[2] > _RENEW_AFTER_S:
            # A full disk must not blank the control room's screen.
            with suppress(sqlite3.OperationalError):
                renew = "UPDATE sessions SET used_s = ? WHERE digest = ?"
                self._db.execute(renew, (now_s, _digest(token)))
        return Account(*row[:2]), due

    def end_session(self, token: str) -> None:
        self._db.execute("DELETE FROM sessions WHERE digest = ?", (_digest(token),))


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def check_exposure(path: Path, settings: HubSettings) -> None:
    """Raises `InputError` if the hub file at `path` would open the pages to all comers."""
    with Accounts.open(settings.data) as accounts:
        if not (is_loopback(settings.web.host) or accounts.any()):
            raise InputError(
                f"{path}: 'web.host' is {settings.web.host!r}, which other machines can reach, "
                f"and there are no accounts. Run `minequake user add {path} NAME`, or use "
                "127.0.0.1."
            )
