from minequake.core.stations import Station, StationList
from minequake.core.streams import SensorId


def listed(*codes):
    return StationList(Station(code, 0, 0, 0) for code in codes)


def test_case_and_leading_zeros_are_forgiven_only_when_unambiguous():
    stations = listed("7", "Ab", "AB", "cd")
    assert (stations.named("007").code, stations.named("CD").code) == ("7", "cd")
    assert stations.named("AB").code == "AB"
    assert stations.named("ab") is None


def test_the_fullest_code_names_a_sensor():
    stations = listed("A", "A.10", "N.A.10", "N.A.10.GN")
    sensors = [("M", "A", "", "GP"), ("M", "A", "10", "GP"), ("N", "A", "10", "GP")]
    sensors.append(("N", "A", "10", "GN"))
    assert [stations.of_sensor(SensorId(*sensor)) for sensor in sensors] == list(stations)
    assert stations.of_sensor(SensorId("N", "B", "10", "GP")) is None
