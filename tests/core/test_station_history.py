import pickle

import numpy as np
import pytest

from minequake.core.errors import InputError
from minequake.core.site import load_site
from minequake.core.tables import parse_time


@pytest.fixture
def site_of(tmp_path):
    def site_of(rows, zone="UTC"):
        (tmp_path / "s.csv").write_text(rows, encoding="utf-8")
        text = f'name = "m"\nstations = "s.csv"\ntime_zone = "{zone}"\n[velocity]\nvp = 4000\n'
        (tmp_path / "site.toml").write_text(text)
        return load_site(tmp_path / "site.toml")

    return site_of


def places(site, time):
    return {station.code: station.x for station in site.at(parse_time(time)).stations}


@pytest.mark.parametrize(
    ("end", "start"),
    [
        ("2024-02-29", "2024-03-01"),
        ("2024-03-01", "2024-03-01"),
        ("2024-03-01T00:00:00", "2024-03-01"),
        ("", "2024-03-01"),
        ("2024-02-29", ""),
    ],
)
def test_a_moved_sensor_keeps_its_old_place_for_old_times(site_of, end, start):
    site = site_of(f"station,x,y,z,start,end\nA,100,0,0,,{end}\nB,7,0,0,,\nA,200,0,0,{start},")
    assert site.changes_ns == (parse_time("2024-03-01"),)
    assert places(site, "2024-02-29T23:59:59") == {"A": 100, "B": 7}
    assert places(site, "2024-03-01") == {"A": 200, "B": 7}
    assert [(station.code, station.x) for station in site.stations] == [("A", 200), ("B", 7)]


def test_dates_are_on_the_mines_clocks_and_a_state_is_one_object(site_of):
    site = site_of(
        "station,x,y,z,Start date,End date\nA,100,0,0,2024-03-01,2024-03-05\nB,7,0,0,,",
        "Australia/Perth",
    )
    first_ns, last_ns = site.changes_ns
    assert (first_ns, last_ns) == tuple(map(parse_time, ("2024-02-29T16:00", "2024-03-05T16:00")))
    assert "A" not in site.at(last_ns).stations
    for copy in (site, pickle.loads(pickle.dumps(site))):
        assert copy.at(0) is copy.at(last_ns) is copy.at(first_ns).at(0)
        assert copy.at(first_ns) is copy.at(last_ns - 1) is not copy.at(0)


def test_without_dates_a_site_is_its_own_state(site_of):
    site = site_of("station,x,y,z\nA,100,0,0")
    assert (site.at(5), site.changes_ns) == (site, ())


def test_a_row_for_each_component_and_one_rewired_later(site_of):
    site = site_of(
        "station,x,y,z,component,azimuth,dip,polarity,sensitivity,start\n"
        "A,1,2,3,GP1,90,0,,10,\nA,1,2,3,2,180,30,,20,\nA,1,2,3,z,,,normal,30,\n"
        "A,1,2,3,Z,,,reversed,30,2024-01-01\n"
    )
    before, after = site.at(0).stations["A"], site.stations["A"]
    assert before.component("GP1").direction == (1, 0, 0)
    assert after.component("GP2").direction == pytest.approx((0, -(0.75**0.5), -0.5))
    assert [after.component(letter).sensitivity for letter in "12Z"] == [10, 20, 30]
    assert (before.component("GPZ").polarity, after.component("GPZ").polarity) == (1, -1)


def test_directions_of_a_whole_sensor(site_of):
    hung, turned, plain = site_of(
        "station,x,y,z,azimuth,dip,polarity\nA,0,0,0,,90,\nB,50,0,0,90,,-1\nC,99,0,0,,,"
    ).stations
    assert hung.component("Z").direction == (0, 0, -1)
    assert [turned.component(c).direction for c in "NEZ"] == [(1, 0, 0), (0, -1, 0), (0, 0, 1)]
    assert {turned.component(c).polarity for c in "NEZ"} == {-1}
    assert plain.component("GPX").direction is None


def test_a_geophones_response_from_its_data_sheet(site_of):
    (station,) = site_of("station,x,y,z,Natural frequency (Hz),damping\nA,0,0,0,14,0.5").stations
    sizes = np.abs(station.component("Z").response.at(np.array([0.14, 14, 1400])))
    assert sizes == pytest.approx([1e-4, 1, 1], rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ("start,end", ["2024-01-01,2024-06-01", "2024-03-01,"], "line 3: .*already on line 2"),
        ("start,end", ["2024-06-01,2024-01-01"], "swapped"),
        ("component", ["Z", "N"], "line 3: .*another position"),
        ("component", ["ZNE"], "last letter"),
        ("polarity", ["up"], "normal or reversed"),
        ("azimuth,dip", ["0,120"], "dip of -90"),
        ("dip", ["45"], "needs an azimuth"),
        ("natural_hz,damping", ["4.5,70"], "share of critical"),
    ],
)
def test_refusals(site_of, columns, rows, message):
    lines = "".join(f"A,{100 * number},0,0,{row}\n" for number, row in enumerate(rows))
    with pytest.raises(InputError, match=message):
        site_of(f"station,x,y,z,{columns}\n{lines}")
