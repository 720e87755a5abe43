"""Changing a hub's allow-list from its settings file."""

import logging
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from fnmatch import fnmatchcase
from pathlib import Path

from ...core.errors import InputError
from ...core.keys import check_public_key
from ...core.settings import load_settings
from ...core.site import load_without_blasts
from ..catalog.catalog import Catalog
from ..catalog.schema import CATALOG_FILE
from ..settings import HubSettings
from .roll import REREAD_S, Enrolled, Roll

_log = logging.getLogger(__name__)


def enrolled_nodes(hub_file: Path) -> list[Enrolled]:
    with closing(Roll(load_settings(hub_file, HubSettings).data)) as roll:
        return roll.all()


def enrol_node(hub_file: Path, name: str, public_key: str, stations: Sequence[str]) -> None:
    if not name.strip():
        raise InputError("Can't enrol a node with no name. Give the `name` in its settings file.")
    try:
        public_key = check_public_key(public_key)
    except ValueError as error:
        raise InputError(f"Can't enrol {name}: {error}.") from None
    if not stations:
        raise InputError(f"Can't enrol {name}: name its stations with --stations.")
    settings = load_settings(hub_file, HubSettings)
    site = load_without_blasts(settings.site)
    codes = []
    for code in stations:
        station = site.stations.named(code)
        if not station and "*" not in code:
            raise InputError(
                f"--stations names {code!r}, which is not in {site.settings.stations}."
            )
        # A fibre's groups, such as F1@*, are not in the list.
        if not (station or "@" in code or any(fnmatchcase(s.code, code) for s in site.stations)):
            _log.warning(
                "%r matches no station in %s, and case counts. The hub sets aside the picks of "
                "stations that a node is not enrolled for.",
                *(code, site.settings.stations),
            )
        codes.append(station.code if station else code)
    with closing(Roll(settings.data)) as roll:
        roll.enrol(name, public_key, codes)


def retire_node(hub_file: Path, name: str) -> tuple[str, ...]:
    """Revoke its key, if it has one, and stop expecting it. Returns the stations it last had."""
    data = load_settings(hub_file, HubSettings).data
    with closing(Roll(data)) as roll, ExitStack() as stack:
        has_run = (data / CATALOG_FILE).is_file()
        catalog = stack.enter_context(Catalog.open(data)) if has_run else None
        heard = {node.name: node for node in catalog.nodes.all()} if catalog else {}
        revoked, node = roll.revoke(name), heard.get(name)
        if not (revoked or node):
            names = ", ".join(sorted({*heard, *(each.name for each in roll.all())})) or "none"
            raise InputError(f"{hub_file}: the hub knows no node {name!r}. It knows: {names}.")
        if not (catalog and node):
            return ()
        if revoked and not node.is_silent(time.time_ns()):
            # Until the hub has read the list again, a heartbeat would bring the node back.
            time.sleep(2 * REREAD_S)
        catalog.connection.execute("DELETE FROM nodes WHERE name = ?", (name,))
        return node.stations
