"""The cable between a node and a hub: a TCP relay on loopback that can fail."""

import queue
import socket
import threading
import time
from contextlib import suppress

_CHUNK_BYTES = 65_536
_CHUNKS_IN_FLIGHT = 256
_CONNECT_LIMIT_S = 5.0


class _Connection:
    def __init__(self, *ends: socket.socket, silent: bool) -> None:
        self.ends = ends
        self.silent = silent
        self.broken = threading.Event()

    def break_off(self) -> None:
        self.broken.set()
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Link:
    """Connect to `address` in place of the target. Both are spelt "tcp://HOST:PORT"."""

    def __init__(self, target_address: str) -> None:
        host, _, port = target_address.removeprefix("tcp://").rpartition(":")
        self._target = (host, int(port))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._lock = threading.Lock()
        self._connections: set[_Connection] = set()
        self._is_cut = self._is_half_open = False
        self._delay_s = 0.0
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def cut(self) -> None:
        """Both ends are told at once, bytes on their way are lost, and new connections fail."""
        with self._lock:
            self._is_cut = True
            for connection in self._connections:
                connection.break_off()

    def half_open(self) -> None:
        """Connections swallow everything, and neither end is told.

        They stay so after `mend`, as behind a router that has forgotten them.
        """
        with self._lock:
            self._is_half_open = True
            for connection in self._connections:
                connection.silent = True

    def delay(self, seconds: float) -> None:
        """Hold bytes for this long, in each direction."""
        self._delay_s = seconds

    def mend(self) -> None:
        with self._lock:
            self._is_cut = self._is_half_open = False
            self._delay_s = 0.0

    def close(self) -> None:
        self.cut()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):  # The listener was shut.
            while True:
                near = self._listener.accept()[0]
                threading.Thread(target=self._relay, args=(near,), daemon=True).start()

    def _relay(self, near: socket.socket) -> None:
        with near, socket.socket() as far, suppress(OSError):
            if self._is_cut:
                return
            far.settimeout(_CONNECT_LIMIT_S)
            far.connect(self._target)
            far.settimeout(None)
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._lock:
                if self._is_cut:
                    return
                connection = _Connection(near, far, silent=self._is_half_open)
                self._connections.add(connection)
            back = threading.Thread(target=self._carry, args=(connection, far, near), daemon=True)
            back.start()
            self._carry(connection, near, far)
            back.join()
            with self._lock:
                self._connections.remove(connection)

    def _carry(self, connection: _Connection, source: socket.socket, sink: socket.socket) -> None:
        """One direction, until its source closes."""
        in_flight: queue.Queue[tuple[float, bytes]] = queue.Queue(_CHUNKS_IN_FLIGHT)
        sender = threading.Thread(target=_deliver, args=(connection, in_flight, sink), daemon=True)
        sender.start()
        with suppress(OSError):
            while data := source.recv(_CHUNK_BYTES):
                in_flight.put((time.monotonic() + self._delay_s, data))
        in_flight.put((time.monotonic() + self._delay_s, b""))
        sender.join()


def _deliver(
    connection: _Connection, in_flight: queue.Queue[tuple[float, bytes]], sink: socket.socket
) -> None:
    while True:
        due, data = in_flight.get()
        lost = connection.broken.wait(max(0.0, due - time.monotonic())) or connection.silent
        if not data:
            if not lost:
                connection.break_off()
            return
        if not lost:
            with suppress(OSError):
                sink.sendall(data)
