from pathlib import Path

import pytest

from minequake.batch.recorded_sensors import listed_codes, own_codes, pickable
from minequake.core.errors import InputError
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import Station, StationList
from minequake.core.streams import StreamId
from minequake.firmware_bridge.file_index import FileIndex, IndexedFile
from minequake.firmware_bridge.waveform_file import Extent


def index_of(*channels):
    """Each is a name, a rate and the minute that it lasts."""
    extents = (
        Extent(StreamId(*name.split(".")), minute * 60 * 10**9, (minute + 1) * 60 * 10**9, rate_hz)
        for name, rate_hz, minute in channels
    )
    return FileIndex([IndexedFile(Path("f"), "MSEED", tuple(extents))])


def named(codes):
    return {str(sensor): code for sensor, code in codes.items()}


@pytest.mark.parametrize("names", ["Vertical North East", "U-D N-S E-W", "up north east", "V N E"])
def test_directions_in_words_are_the_components_of_one_sensor(names):
    index = index_of(*((f".A..{name}", 500, 0) for name in names.split()))
    assert list(own_codes(index).values()) == ["A"]
    assert [extent.stream.component for extent in index.extents()] == ["Z", "N", "E"]


def test_health_channels_and_components_at_another_rate_are_named_and_left_out(caplog):
    channels = [(".A..GPZ", 500, 0), (".A..GPN", 500.01, 0), (".A..GPE", 250, 0), (".A..LHZ", 1, 0)]
    assert [e.stream.channel for e in pickable(index_of(*channels)).extents()] == ["GPZ", "GPN"]
    assert [message[-8:] for message in caplog.messages] == [".A..LHZ.", ".A..GPE."]
    with pytest.raises(InputError, match=r"needs 20 to.*LHZ"):
        pickable(index_of(channels[-1]))


@pytest.mark.parametrize(("kind", "used"), [("geophone", ".A..EH"), ("accelerometer", ".A..GN")])
def test_a_row_stands_for_the_sensor_of_its_own_kind_and_never_a_microphone(kind, used):
    index = index_of((".A..GDF", 4000, 0), (".A..GNZ", 2000, 0), (".A..EHZ", 200, 0))
    settings = SiteSettings(name="a", stations=Path("a"), velocity={"vp": 4000})
    site = Site(settings, StationList([Station("A", 0, 0, 0, sensor=kind)]))
    assert named(listed_codes(index, site)) == {used: "A"}


def test_without_a_list_a_code_has_only_what_tells_it_apart():
    index = index_of(
        *(("X.A..HHZ", 200, 0), ("X.A..BHZ", 40, 0), ("X.A..EHZ", 100, 1)),
        *(("X.B.00.HHZ", 200, 0), ("X.B.10.HHZ", 200, 0)),
    )
    assert named(own_codes(index)) == {
        **{"X.A..HH": "A", "X.A..EH": "A", "X.A..BH": "X.A..BH"},
        **{"X.B.00.HH": "B.00", "X.B.10.HH": "B.10"},
    }
