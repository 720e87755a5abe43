"""All that this release reads in a sample folder of stored things, as plain values."""

import hashlib
import json
from contextlib import closing
from dataclasses import asdict, is_dataclass

import numpy as np

from minequake import api
from minequake.batch.picking import pick_files
from minequake.core.keys import public_key, read_secret_key
from minequake.core.messages import Lane
from minequake.core.settings import load_settings
from minequake.core.times import EARLIEST_NS, LATEST_NS
from minequake.core.wire import decode
from minequake.firmware_bridge.file_ledger import FileLedger
from minequake.hub.access.roll import Roll
from minequake.hub.accounts import Accounts, password_matches
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.hazard import board
from minequake.hub.hazard.forecast.hou import HouForecaster
from minequake.hub.settings import HubSettings
from minequake.hub.tracker import unlocated_in
from minequake.node.das.anomaly import SiteModel
from minequake.node.settings import load_node
from minequake.node.spool import Spool

from .surface import SETTINGS, commands, keys_of, options_of

PASSWORD = "a long password"
_EVER = (EARLIEST_NS // 2, LATEST_NS // 2)


def plain(value):
    def simpler(item):
        if is_dataclass(item):
            return asdict(item)
        return hashlib.sha256(item if isinstance(item, bytes) else item.tobytes()).hexdigest()

    return json.loads(json.dumps(value, default=simpler))


def read_catalog(folder):
    with Catalog.open(load_settings(folder / "hub.toml", HubSettings).data) as catalog:
        ids = catalog.events.ids()
        return {
            "versions": [catalog.events.versions(event_id) for event_id in ids],
            "files": [catalog.waveform_files.read(event_id) for event_id in ids],
            "picks": list(catalog.picks.all()),
            "windows": catalog.windows.between(*_EVER),
            "nodes": catalog.nodes.all(),
            "outages": catalog.outages.all(),
            "states": [state for _, state in board.changes_after(catalog, 0)],
            "machinery": catalog.fibres.running_between(*_EVER),
            "fibre reports": catalog.fibres.latest_reports(),
            "unlocated": unlocated_in(catalog),
            "first record is new": catalog.receipts.is_new("north", "sample", Lane.URGENT, 0),
        }


def read_people_and_alarms(folder):
    data = folder / "data"
    with (
        AlarmStore.open(data) as store,
        Accounts.open(data) as accounts,
        closing(Roll(data)) as roll,
    ):
        return {
            "alarms": store.newest(99),
            "unsent": list(store.outbox.waiting("log", "large_event").values()),
            "accounts": [(a.name, a.role, password_matches(a, PASSWORD)) for a in accounts.all()],
            "enrolled": roll.all(),
        }


def read_node(folder):
    settings, _ = load_node(folder / "node.toml")
    with closing(Spool(settings.spool, settings.hubs)) as spool:
        owed = [spool.pending(settings.hubs[0], lane, 0, 2**62, 10**9) for lane in Lane]
        return {
            "spool": spool.id,
            "owed": [[(item.sequence, decode(item.body)) for item in lane] for lane in owed],
            "key": public_key(read_secret_key(settings.key)),
            "file is done": FileLedger(folder / "archive").has_content("digest"),
        }


def read_wire(folder):
    return {path.name: decode(path.read_bytes()) for path in (folder / "wire").iterdir()}


def read_models(folder):
    """Each site model's answer to a fixed input."""
    picks = pick_files([folder / "event.mseed"], site=api.load_site(folder / "site.toml"))
    first_ns = {pick.station: pick.time_ns for pick in picks[::-1] if pick.probability > 0.5}
    ripple = np.sin(np.arange(48 * 500, dtype=np.float32) ** 1.5 / 50).reshape(48, 500)
    return {
        "picker": {station: time_ns % 10**10 / 1e9 for station, time_ns in first_ns.items()},
        "fibre": SiteModel(folder / "das-model").measure(ripple)[1],
        "forecast": HouForecaster(folder / "b-model").predict(np.full(200, 0.7)).tolist(),
    }


def read_names(_):
    names = [
        *(f"minequake.api.{name}" for name in api.__all__),
        *(f"{name} {option}" for name, c in commands() for option in ["", *options_of(c)]),
        *(".".join((model.__name__, *path)) for model in SETTINGS for path in keys_of(model)),
    ]
    return dict.fromkeys(sorted(name.strip() for name in names), True)


READERS = (read_catalog, read_people_and_alarms, read_node, read_wire, read_models, read_names)
