import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.grid import Grid

ACROSS = st.floats(-20_000, 20_000)


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(0, 360), ACROSS, ACROSS)
def test_a_point_and_a_rotation_go_there_and_back(latitude, longitude, rotation_deg, x, y):
    grid = Grid(latitude=latitude, longitude=longitude, rotation_deg=rotation_deg, x=500, y=-90)
    assert grid.from_degrees(*grid.to_degrees(x, y)) == pytest.approx((x, y), abs=1e-3)


def test_the_rotation_is_the_bearing_of_y():
    grid = Grid(latitude=-31, longitude=121, rotation_deg=37, x=5000, y=10_000)
    latitude, longitude = grid.to_degrees(5000, 12_000)
    bearing, _, distance_m = pyproj.Geod(ellps="WGS84").inv(121, -31, longitude, latitude)
    assert (bearing, distance_m) == pytest.approx((37, 2000), abs=1e-3)


@pytest.mark.parametrize(
    ("crs", "metres", "degrees"),
    [
        ("EPSG:32631", (500_000, 0), (0, 3)),
        # Colorado Central, in US survey feet, at its false origin.
        ("EPSG:2232", (914_401.829, 304_800.610), (37.83333, -105.5)),
        # Poland's CS2000 zone 6 lists its northing first.
        ("EPSG:2177", (6_500_000, 0), (0, 18)),
    ],
)
def test_a_crs_takes_metres_east_and_north_whatever_its_own_habits(crs, metres, degrees):
    grid = Grid(crs=crs)
    assert grid.to_degrees(*metres) == pytest.approx(degrees, abs=3e-5)
    assert grid.from_degrees(*grid.to_degrees(*metres)) == pytest.approx(metres, abs=0.01)


def test_elk_creeks_own_grid_lies_by_somerset_colorado(data):
    grid = Grid(crs_file=data / "recordings/elk_creek/original/elk_creek_coordinates.wkt")
    assert grid.to_degrees(11_471, 5589) == pytest.approx((38.96, -107.48), abs=0.03)


@pytest.mark.parametrize(
    ("crs", "message"),
    [("EPSG:4326", "no map projection"), ("mine", "no known"), ("EPSG:2053", "west or south")],
)
def test_a_crs_that_cannot_be_the_grid(crs, message):
    with pytest.raises(InputError, match=message):
        Grid(crs=crs).to_degrees(0, 0)


@pytest.mark.parametrize("given", [{}, {"latitude": 5}, {"crs": "EPSG:32631", "rotation_deg": 4}])
def test_exactly_one_way_is_given(given):
    with pytest.raises(ValueError, match="give one of these"):
        Grid(**given)
