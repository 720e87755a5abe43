"""Things that a user's machine may lack and CI must have."""

import os
import socket

import pytest


def missing(reason):
    """Skip the test, or fail it in CI, where a skip would hide that it never ran."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
