"""CURVE on the hub's socket, with the allow-list checked at the handshake and on every message."""

import time
from collections import Counter
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from .roll import REREAD_S, Enrolled, Roll

_ZAP_ADDRESS = "inproc://zeromq.zap.01"
_NOT_CURVE = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Gate:
    """Its sockets belong to the thread of the socket that it guards. Make it before binding."""

    def __init__(
        self, guarded: zmq.Socket[bytes], secret_key: bytes, data: Path, refusals: Counter[str]
    ) -> None:
        self._roll, self._refusals = Roll(data), refusals
        self._enrolled: dict[str, Enrolled] = {}
        self._read_at = -REREAD_S
        self._authenticator = guarded.context.socket(zmq.REP)
        self._authenticator.bind(_ZAP_ADDRESS)
        guarded.setsockopt(zmq.CURVE_SERVER, 1)
        guarded.setsockopt(zmq.CURVE_SECRETKEY, secret_key)
        # With these two, a missing authenticator admits nobody in place of everybody.
        guarded.setsockopt(zmq.ZAP_DOMAIN, b"minequake")
        guarded.setsockopt(zmq.ZAP_ENFORCE_DOMAIN, 1)
        self._monitor = guarded.get_monitor_socket(_NOT_CURVE)
        self.sockets = (self._authenticator, self._monitor)

    def close(self) -> None:
        for socket in self.sockets:
            socket.close(linger=0)
        self._roll.close()

    def attend(self) -> None:
        """Answer the handshakes that are waiting, and count those that failed."""
        while self._authenticator.poll(0):
            version, request_id, *_, credential = self._authenticator.recv_multipart()
            key = credential.hex()
            status = b"200" if self.holder_of(key, "an unlisted key") else b"400"
            self._authenticator.send_multipart(
                [version, request_id, status, b"", key.encode(), b""]
            )
        while self._monitor.poll(0):
            recv_monitor_message(self._monitor)
            self._refusals["no key, or the wrong one for this hub"] += 1

    def holder_of(self, public_key: str, refusal: str = "a revoked key") -> Enrolled | None:
        """None is counted as a refusal."""
        if time.monotonic() - self._read_at >= REREAD_S:
            self._enrolled = {node.public_key: node for node in self._roll.all()}
            self._read_at = time.monotonic()
        if public_key not in self._enrolled:
            self._refusals[refusal] += 1
        return self._enrolled.get(public_key)
