"""A hub and its nodes as child processes, with their settings and logs in one folder."""

import fcntl
import socket
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..core.errors import InputError, MinequakeError
from ..core.processes import start_child, stop_children
from .instrument import Instrument
from .node_files import node_file, toml_lines
from .scenario import HUB

MORE_FOR_SITE, MORE_FOR_HUB = "site.more", "hub.more"
"""Settings left in the folder under these names are added to the site's and the hub's."""
_IMPORT = "import"
_HUB_DATA = "hub-data"
_LOG_TAIL_LINES = 15


class RigError(MinequakeError):
    """A daemon died or stopped answering, or the run was cut short."""


def free_ports(web_port: int) -> tuple[int, int]:
    """Loopback ports for the page and for the nodes. A `web_port` of 0 means any."""
    with socket.socket() as web, socket.socket() as uplink:
        web.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            web.bind(("127.0.0.1", web_port))
        except OSError as error:
            raise InputError(
                f"can't serve the page on port {web_port}: {error.strerror}. "
                "Choose another with --port."
            ) from None
        uplink.bind(("127.0.0.1", 0))
        return web.getsockname()[1], uplink.getsockname()[1]


class Daemons:
    """Each is known by its name: "hub", or a key of `nodes`."""

    def __init__(
        self,
        site: Path,
        nodes: Mapping[str, Sequence[Instrument]],
        web_port: int,
        uplink_port: int,
        folder: Path | None = None,
        hubs: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """By default they work beside the site file, and each node connects to the hub directly."""
        self._folder = folder or site.parent
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self.node_names = list(nodes)
        uplink = f"tcp://127.0.0.1:{uplink_port}"
        site_name = site.name if site.parent == self._folder else str(site.absolute())
        hub = toml_lines({"site": site_name, "data": _HUB_DATA, "listen": uplink})
        if (more := self._folder / MORE_FOR_HUB).exists():
            hub += more.read_text()
        if (more := self._folder / MORE_FOR_SITE).exists():
            site.write_text(site.read_text() + more.read_text())
        self._file(HUB, "toml").write_text(f"{hub}\n[web]\nport = {web_port}\n", "utf-8")
        for name, instruments in nodes.items():
            node = {"name": name, "site": site_name, "spool": self.database(name).name}
            settings = {**node, "hubs": hubs[name] if hubs else [uplink]}
            self._file(name, "toml").write_text(node_file(settings, instruments), "utf-8")

    def database(self, name: str) -> Path:
        """The hub's catalog, or a node's spool."""
        catalog = self._folder / _HUB_DATA / "catalog.db"
        return catalog if name == HUB else self._file(name, "sqlite")

    def log(self, name: str) -> Path:
        return self._file(name, "log")

    def pid(self, name: str) -> int:
        return self._running[name].pid

    def start(self, name: str) -> None:
        arguments = ["hub" if name == HUB else "node", "run", str(self._file(name, "toml"))]
        self._running[name] = self._start_child(name, arguments)

    def import_catalog(self, path: Path) -> None:
        """Load it into the hub in the background. `check` raises if that fails."""
        arguments = ["catalog", "import", str(path), "--hub", str(self._file(HUB, "toml"))]
        self._running[_IMPORT] = self._start_child(_IMPORT, arguments)

    def _start_child(self, name: str, arguments: list[str]) -> subprocess.Popen[bytes]:
        with self.log(name).open("ab") as log:
            # The lock lasts as long as the child does, which is what the sweeper waits for.
            fcntl.flock(log, fcntl.LOCK_SH)
            return start_child(arguments, log)

    def kill(self, name: str) -> None:
        """SIGKILL. `start` brings it back."""
        child = self._running.pop(name)
        child.kill()
        stop_children([child])

    def check(self) -> None:
        """Raise `RigError` if one has ended by itself."""
        for name, child in self._running.items():
            if (status := child.poll()) is not None and (status or name != _IMPORT):
                cause = f"signal {-status}" if status < 0 else f"exit code {status}"
                raise self.failure(name, f"ended with {cause}")

    def failure(self, name: str, what: str) -> RigError:
        lines = self.log(name).read_text(errors="replace").splitlines()
        tail = "".join(f"\n  {line}" for line in lines[-_LOG_TAIL_LINES:])
        return RigError(
            f"{name} {what}. " + (f"Its log ends:{tail}" if tail else "Its log is empty.")
        )

    def stop(self) -> None:
        stop_children(self._running.values())
        self._running.clear()

    def _file(self, name: str, suffix: str) -> Path:
        return self._folder / f"{name}.{suffix}"
