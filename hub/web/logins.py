"""Checks passwords, and slows down whoever guesses them."""

import hashlib
import math
import secrets
import threading
import time
from collections.abc import Callable

from fastapi import HTTPException

from ..accounts import Account, Accounts, account_key, password_matches

_WINDOW_S = 300
_MOST_FAILURES = {"pair": 5, "address": 20, "name": 50}
"""In the window. One machine's mistakes can't lock a person out of the others."""
_REMEMBERED = 1000


class Logins:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: dict[tuple[str, ...], list[float]] = {}
        self._proven: set[bytes] = set()
        self._secret = secrets.token_bytes(32)
        self._one_at_a_time = threading.Lock()

    def check(self, accounts: Accounts, name: str, password: str, address: str) -> Account | None:
        """None for a wrong name or password. Raises a 429 after too many of those."""
        key = account_key(name)
        tallies = [("pair", address, key), ("address", address), ("name", key)]
        self._refuse_if_throttled(tallies)
        account = accounts.get(name)
        # A program sends its password with each request, and hashing it is slow by design.
        claim = f"{account and account.password_hash} {password}".encode(errors="replace")
        proof = hashlib.blake2b(claim, key=self._secret).digest()
        if proof in self._proven:
            return account
        with self._one_at_a_time:
            self._refuse_if_throttled(tallies)
            if proof not in self._proven and not password_matches(account, password):
                self._note_failure(tallies)
                return None
            if len(self._proven) >= _REMEMBERED:
                self._proven.clear()
            self._proven.add(proof)
        return account

    def _refuse_if_throttled(self, tallies: list[tuple[str, ...]]) -> None:
        for tally in tallies:
            times, most = self._failures.get(tally, []), _MOST_FAILURES[tally[0]]
            if len(times) >= most and (wait_s := times[-most] + _WINDOW_S - self._clock()) > 0:
                message = f"Too many failed logins. Try again in {math.ceil(wait_s / 60)} min."
                raise HTTPException(429, message, {"Retry-After": str(math.ceil(wait_s))})

    def _note_failure(self, tallies: list[tuple[str, ...]]) -> None:
        now = self._clock()
        recent = {
            key: times for key, times in self._failures.items() if times[-1] > now - _WINDOW_S
        }
        for tally in tallies:
            recent[tally] = [*recent.get(tally, []), now][-_MOST_FAILURES[tally[0]] :]
        self._failures = recent
