"""With this folder on PYTHONPATH, a hub acknowledges before it commits."""

import sys

if sys.orig_argv[-3:-1] == ["hub", "run"]:
    from minequake.hub.ingest import Ingest
    from minequake.hub.listener import Received

    _handle = Ingest._handle

    def _handle_and_answer(ingest: Ingest, received: Received) -> None:
        if reply := _handle(ingest, received):
            ingest._listener.send(received.peer, reply)

    Ingest._handle = _handle_and_answer
