"""`minequake init` writes files that the daemons take, and never replaces one."""

import re

import pytest

from minequake.batch.starting import start_site
from minequake.core.errors import InputError
from minequake.core.settings import load_settings
from minequake.core.site import load_site
from minequake.hub.settings import HubSettings
from minequake.node.settings import load_node
from support.commands import minequake, refusal

CODES = ["007", 'a"b\\c', "Ściana {1}", "=1+1"]


@pytest.fixture
def stations(tmp_path):
    path = tmp_path / "my list.csv"
    cells = ['"' + code.replace('"', '""') + '"' for code in CODES]
    rows = [f"{cell};{100 * n},5;{n * n};-600" for n, cell in enumerate(cells)]
    path.write_text("\r\n".join(["Station;X;Y;Z", *rows]), encoding="utf-16")
    return path


def test_the_files_load_as_written_and_with_every_setting_switched_on(stations, tmp_path):
    out, name = tmp_path / "new mine", 'The "North" \\ {mine} ⛏'
    result = minequake("init", stations, "--out", out, "--name", name)
    assert "4000 m/s is a guess" in result.stdout
    assert "sensitivity for 4 of the 4" in result.stdout
    stations.unlink()
    node, site = load_node(out / "node.toml")
    assert [source.station for source in node.sources] == CODES
    assert (site.settings.name, site.stations["007"].x) == (name, 0.5)
    assert load_settings(out / "hub.toml", HubSettings).alarms.targets == ()

    for file in out.glob("*.toml"):
        file.write_text(re.sub(r"(?m)^#(?=\S)", "", file.read_text("utf-8")), "utf-8")
    node, site = load_node(out / "node.toml")
    hub = load_settings(out / "hub.toml", HubSettings)
    assert all((node.continuous, site.grid, site.settings.hazard.zones, hub.modbus, hub.plans))


def test_options_are_written_beside_a_list_that_is_already_there(stations, tmp_path):
    start = start_site(stations, tmp_path, vp=5900, vs=3400, time_zone="Australia/Perth")
    settings = load_site(tmp_path / "site.toml").settings
    assert (settings.velocity.vp, settings.velocity.vs) == (5900, 3400)
    assert (settings.time_zone.key, len(start.files)) == ("Australia/Perth", 3)
    assert "GUESS" not in (tmp_path / "site.toml").read_text()


def test_no_file_is_replaced(stations, tmp_path):
    (tmp_path / "node.toml").write_text("mine")
    assert "node.toml exists" in refusal("init", stations, "--out", tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.glob("*.toml")] == [("node.toml", "mine")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vp": 4.1}, "--vp: speeds are in m/s"),
        ({"vp": float("nan")}, "--vp"),
        ({"vp": 3000, "vs": 4000}, "--vs.*swapped"),
        ({"vs": 2000}, "--vs needs --vp"),
        ({"time_zone": "Mars"}, "--time-zone"),
        ({"name": " "}, "--name"),
    ],
)
def test_a_bad_option_writes_nothing(stations, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        start_site(stations, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_real_stationxml_starts_a_site(data, tmp_path):
    start = start_site(data / "recordings" / "preston_new_road" / "inventory.xml", tmp_path)
    node, site = load_node(tmp_path / "node.toml")
    assert len(node.sources) == len(site.stations) == start.stations > 3
