"""A real `minequake node run` beside a stand-in hub, and what it costs. Other scripts use this."""

import json
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import zmq

from minequake.core.messages import Acknowledgement, Delivery, Heartbeat
from minequake.core.picks import Pick
from minequake.core.wire import decode, encode


@dataclass
class RunningNode:
    process: psutil.Process
    qualities: Counter[str] = field(default_factory=Counter)
    """Its picks so far, by the quality of their time."""
    stations: int = 0

    def cpu_s(self) -> float:
        return sum(self.process.cpu_times()[:2])

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

    def wait_for(self, stations: int) -> None:
        while self.stations < stations:
            if self.process.status() == psutil.STATUS_ZOMBIE:
                sys.exit("The node has ended.")
            time.sleep(0.1)


@contextmanager
def running_node(
    folder: Path, sources: Sequence[Mapping[str, object]], node_text: str = ""
) -> Iterator[RunningNode]:
    """`folder` holds site.toml. The stand-in acknowledges everything, and asks for nothing."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.linger = 0
        port = hub.bind_to_random_port("tcp://127.0.0.1")
        text = f'name = "n"\nsite = "site.toml"\nhubs = ["tcp://127.0.0.1:{port}"]\n{node_text}\n'
        for source in sources:
            text += "[[sources]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in source.items())
        (folder / "node.toml").write_text(text)
        command = [sys.executable, "-m", "minequake.cli", "node", "run", str(folder / "node.toml")]
        with subprocess.Popen(command) as child:
            node, done = RunningNode(psutil.Process(child.pid)), threading.Event()
            server = threading.Thread(target=_serve, args=(hub, node, done))
            server.start()
            try:
                yield node
            finally:
                child.terminate()
                done.set()
                server.join()


def _serve(hub: zmq.Socket, node: RunningNode, done: threading.Event) -> None:
    while not done.is_set():
        if not hub.poll(100):
            continue
        peer, body = hub.recv_multipart()
        message = decode(body)
        if isinstance(message, Heartbeat):
            node.stations = len(message.stations)
        elif isinstance(message, Delivery):
            records = (decode(item.body) for item in message.items)
            node.qualities.update(str(r.time_quality) for r in records if isinstance(r, Pick))
            keys = tuple((item.lane, item.sequence) for item in message.items)
            hub.send_multipart([peer, encode(Acknowledgement(message.spool, keys))])
