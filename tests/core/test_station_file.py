import pytest

from minequake.core.errors import InputError
from minequake.core.station_file import read_stations
from minequake.core.stations import Station
from minequake.core.streams import SensorId


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "stations.csv").write_text(text, encoding="utf-8")
        return read_stations(tmp_path / "stations.csv")

    return read


def test_every_column(read):
    stations = read(
        "station,x,y,z,Sensitivity (counts/(mm/s)),sensor,underground\n"
        "007,1,2,-3,5,Accelerometer,No\nNA,400,500,6,,,"
    )
    assert list(stations) == [
        Station("007", 1, 2, -3, 5000, "accelerometer", False),
        Station("NA", 400, 500, 6),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "station,x,y,depth\n7,100,200,30",
        "station,x,y,z,depth\n7.0,100,200,-30,500",
        "Sensor,Easting,Northing,Collar elevation,Depth\n7,100,200,20,50",
        "id,name,X_km,Y_km,Elev (km),location\n1,7,0.1,0.2,-0.03,00",
    ],
)
def test_other_layouts(read, text):
    assert list(read(text)) == [Station("7", 100, 200, -30)]


def test_two_sensors_that_differ_only_in_location(read):
    stations = read("network,station,location,x,y,z\nM,A,00,0,0,0\nM,A,10,0,0,-50\nM,B,00,90,0,0")
    assert [station.code for station in stations] == ["A.00", "A.10", "B"]
    assert stations.of_sensor(SensorId("M", "A", "10", "GP")).z == -50
    assert stations.of_sensor(SensorId("M", "A", "20", "GP")) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,x,y,z\nA,0,0,0\nA,90,0,0", "line 3: station 'A' is already on line 2"),
        ("station,x,y,z,location\nA,0,0,0,north\nA,90,0,0,south", "already on line 2"),
        ("station,x,y,z\nA,nan,0,0", "line 2, column 'x': no value"),
        ("station,x,y,z\nA,0,0,", "line 2: no elevation"),
        ("station,x,y\nA,0,0", "no column 'z'"),
        ("station,x,y,z,sensitivity\nA,0,0,0,0", "line 2: the sensitivity is 0"),
        ("station,x,y,z,sensitivity (V/m/s)\nA,0,0,0,28", "unit 'V/m/s'"),
        ("station,x,y,z,sensor\nA,0,0,0,hydrophone", "line 2: the sensor is 'hydrophone'"),
        ("station,x,y,z,underground\nA,0,0,0,maybe", "neither yes nor no"),
        ("station,x,y,z\nA,-107.451,38.932,0\nB,-107.462,38.941,0", "look like degrees"),
        ("station,lat,lon,z\nA,38.9,-107.4,0", "convert latitude and longitude"),
        ("station,x,y,elevation,depth\nA,0,0,100,20", "sensor or of the surface"),
        ("station,x,y,depth\nA,0,0,-20", "may be elevations"),
        ("x,y,z,sensor\n0,0,0,geophone", "found no codes"),
        ("station,x,y,z\n", "no stations"),
        ("station,X (north),Y (east),z\nA,100,200,300", "x counts east"),
        ("station,x,y,Depth (m asl)\nA,100,200,300", "depth counts down"),
        ("station,Easting (ft),Northing (ft),Elevation\nA,100,200,300", "'Elevation' has no unit"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_small_network_or_a_borehole_is_not_degrees(read):
    assert len(read("station,x,y,z\nA,50,30,0\nB,50,30,-10")) == 2
    assert len(read("station,x,y,z\nA,10.125,20.5,0\nB,40.25,35.125,0")) == 2


@pytest.mark.parametrize(
    ("mine", "name", "count"),
    [("elk_creek", "station_list.csv", 39), ("oyu_tolgoi", "sensors.csv", 120)],
)
def test_the_mines_own_lists(data, mine, name, count):
    own = read_stations(data / "recordings" / mine / "original" / name)
    clean = next(iter(read_stations(data / "recordings" / mine / "stations.csv")))
    assert len(own) == count
    assert own.positions[own.row_of(clean.code)].tolist() == [clean.x, clean.y, clean.z]
