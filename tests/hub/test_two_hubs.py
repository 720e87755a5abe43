"""One real node feeds two real hubs, and either alone keeps its catalog and alarms going."""

from minequake.hil.daemons import free_ports
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.catalog.catalog import Catalog
from support.commands import daemon, eventually
from support.recordings import write_mseed

HUBS = ("east", "west")


def test_a_hub_that_was_away_misses_nothing_and_holds_nothing_up(tmp_path):
    mine = Mine(Scenario(events={"per_minute": 0}))
    quakes = [mine.place(time_s, x=500, y=100, z=-220, mw=0.3) for time_s in (4.0, 104.0)]
    mine.write_site(tmp_path)
    addresses = []
    for name in HUBS:
        web_port, port = free_ports(0)
        addresses.append(f"tcp://127.0.0.1:{port}")
        (tmp_path / f"{name}.toml").write_text(
            f'site = "site.toml"\ndata = "{name}"\nlisten = "{addresses[-1]}"\n'
            f'[web]\nport = {web_port}\n[alarms]\nhub = "{name}"\nlarge_energy_j = 10\n'
        )

    def node_playing(quake):
        write_mseed(mine.traces(quake.time_s - 4, quake.time_s + 4), tmp_path / "event.mseed")
        (tmp_path / "node.toml").write_text(
            f'name = "north"\nsite = "site.toml"\nhubs = {addresses}\n'
            '[[sources]]\nkind = "files"\npaths = ["event.mseed"]\nspeed = 0\n'
        )
        return daemon("node", "run", tmp_path / "node.toml")

    def alarms(name):
        with AlarmStore.open(tmp_path / name) as store:
            return sorted(a.event_id for a in store.newest(99) if a.event_id and a.hub == name)

    def picks(name):
        with Catalog.open(tmp_path / name) as catalog:
            return {(p.station, p.time_ns) for p in catalog.picks.all() if not p.requested}

    with daemon("hub", "run", tmp_path / "east.toml") as east, node_playing(quakes[0]):
        eventually(lambda: alarms("east") == [1], 240)
        east.kill()
    with daemon("hub", "run", tmp_path / "west.toml"), node_playing(quakes[1]):
        eventually(lambda: alarms("west") == [1, 2], 240)
        assert picks("east") < picks("west")
        with daemon("hub", "run", tmp_path / "east.toml"):
            eventually(lambda: alarms("east") == [1, 2] and picks("east") == picks("west"), 240)
