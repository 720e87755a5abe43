import socket
import time
from contextlib import closing, suppress

import pytest

from minequake.hil.link import Link


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        yield server


@pytest.fixture
def link(server):
    with closing(Link(f"tcp://127.0.0.1:{server.getsockname()[1]}")) as link:
        yield link


def dial(link):
    return socket.create_connection(("127.0.0.1", int(link.address.rpartition(":")[2])), 60)


def connected(link, server):
    near, far = dial(link), server.accept()[0]
    far.settimeout(60)
    for sender, receiver in ((near, far), (far, near)):
        sender.sendall(b"x")
        assert receiver.recv(9) == b"x"
    return near, far


def is_closed(end):
    with suppress(ConnectionResetError):
        return end.recv(9) == b""
    return True


def test_a_cut_tells_both_ends_and_lasts_until_mended(link, server):
    near, far = connected(link, server)
    link.cut()
    with near, far, dial(link) as again:
        assert [is_closed(end) for end in (near, far, again)] == [True] * 3
    link.mend()
    near, far = connected(link, server)
    with near:
        far.close()
        assert is_closed(near)


def test_a_half_open_connection_tells_nobody_even_after_the_mending(link, server):
    near, far = connected(link, server)
    link.half_open()
    link.mend()
    with near:
        with far:
            far.sendall(b"lost")
        near.settimeout(0.3)
        with pytest.raises(TimeoutError):
            near.recv(9)
    for end in connected(link, server):
        end.close()


def test_a_delay_keeps_the_bytes_and_their_order(link, server):
    near, far = connected(link, server)
    link.delay(0.3)
    with near, far, far.makefile("rb") as received:
        sent_at = time.monotonic()
        near.sendall(b"first ")
        near.sendall(b"second")
        near.shutdown(socket.SHUT_WR)
        assert received.read() == b"first second"
        assert time.monotonic() - sent_at >= 0.3
