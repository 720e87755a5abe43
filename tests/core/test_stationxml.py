import math

import pytest
from obspy import UTCDateTime, read_inventory
from obspy.core import inventory
from obspy.geodetics import gps2dist_azimuth

from minequake.core.errors import InputError
from minequake.core.grid import Grid
from minequake.core.station_file import read_stations


def channel(code, location, depth_m, gain, unit):
    overall = inventory.InstrumentSensitivity(gain, 10, unit, "COUNTS")
    response = inventory.Response(instrument_sensitivity=overall)
    return inventory.Channel(code, location, 50, 19, 250, depth_m, response=response)


def test_sensors_of_one_station(tmp_path, caplog):
    channels = [
        channel("GPZ", "00", 0, 2.0, "nm/s"),
        channel("GNZ", "10", 700, -4e5, "M/S**2"),
        channel("GPZ", "20", 800, 1e6, "M/S"),
        channel("GPE", "20", 800, 5e6, "M/S"),
    ]
    network = inventory.Network("PL", [inventory.Station("A", 50, 19, 250, channels)])
    inventory.Inventory([network]).write(tmp_path / "i.xml", "STATIONXML")
    stations = read_stations(tmp_path / "i.xml")
    assert [(s.code, s.z, s.sensitivity, s.sensor, s.underground) for s in stations] == [
        ("A.00", 250, 2e9, "geophone", False),
        ("A.10", -450, 4e5, "accelerometer", True),
        ("A.20", -550, 1e6, "geophone", True),
    ]
    assert stations["A.20"].component("GPE").sensitivity == 5e6
    assert stations["A.10"].component("GNZ").polarity == -1
    assert "directions are taken from the channel codes: A.00" in caplog.text


def test_real_inventory_agrees_with_obspy(data, caplog):
    path = data / "recordings" / "preston_new_road" / "inventory.xml"
    stations = read_stations(path)
    theirs = {s.code: s for network in read_inventory(path) for s in network}
    assert {station.code for station in stations} == set(theirs)
    origin = theirs["L001"]
    for ours in stations:
        other = theirs[ours.code]
        distance_m, azimuth, _ = gps2dist_azimuth(
            origin.latitude, origin.longitude, other.latitude, other.longitude
        )
        east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
        assert (ours.x, ours.y) == pytest.approx((distance_m * east, distance_m * north), abs=0.2)
        assert ours.z == other.elevation
        assert ours.sensitivity == pytest.approx(
            other[0].response.instrument_sensitivity.value, rel=0.1
        )
    assert "123456 m is a placeholder" in caplog.text
    assert "more than once, so the latest entry is used: L001" in caplog.text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<FDSNStationXML><Network>", "not valid XML.*line 1"),
        ("<quakeml/>", "not FDSN StationXML"),
        ("<FDSNStationXML/>", "no stations"),
        ('<FDSNStationXML><Network><Station code="A"/></Network></FDSNStationXML>', "Latitude"),
    ],
)
def test_refusals(tmp_path, body, message):
    (tmp_path / "i.xml").write_text('<?xml version="1.0"?>' + body)
    with pytest.raises(InputError, match=message):
        read_stations(tmp_path / "i.xml")


def test_epochs_and_directions_in_a_turned_grid(tmp_path):
    first, moved = channel("GP1", "", 100, 1e6, "M/S"), channel("GP1", "", 300, 2e6, "M/S")
    first.azimuth, first.dip, first.start_date = 90, 0, UTCDateTime(2020, 1, 1)
    first.end_date = moved.start_date = UTCDateTime(2022, 1, 1)
    network = inventory.Network("PL", [inventory.Station("A", 50, 19, 250, [moved, first])])
    inventory.Inventory([network]).write(tmp_path / "i.xml", "STATIONXML")
    grid = Grid(latitude=50, longitude=19, x=1000, y=2000, rotation_deg=90, sea_level_z=5000)
    old, new = read_stations(tmp_path / "i.xml", grid=grid).rows
    assert (old.x, old.y, old.z, old.end_ns) == (1000, 2000, 5150, moved.start_date.ns)
    assert old.component("GP1").direction == pytest.approx((0, 1, 0), abs=1e-5)
    assert (new.z, new.sensitivity, new.end_ns) == (4950, 2e6, None)
    # An accelerometer beside it is not in the file, so it has no sensitivity.
    assert new.component("GN1").sensitivity is None
