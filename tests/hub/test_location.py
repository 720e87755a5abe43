import itertools
from dataclasses import replace

import numpy as np
import pytest

from minequake.core.ellipsoids import ellipsoid_of
from minequake.core.errors import InputError
from minequake.core.events import Origin
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.times import TimeQuality
from minequake.hub.association.associator import Associator
from minequake.hub.location import locator, tabulated
from minequake.hub.location.network import Network
from minequake.hub.size.rock import rock_at
from support.networks import START_NS, VP, VS, miss_m, picks_of, scattered, site_of, write_site

POINT = (420.0, 610.0, 150.0)
POSITIONS = scattered().stations.positions


def locate(site, picks):
    (origin,) = Associator(Network(site)).associate(picks).origins
    return origin


def p_time_s(network, point, row):
    return network.times_from(np.array([point], float))[0, row, 0]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(tabulated, "_NODES", {**tabulated._NODES, 3: 30_000})


class TestMethods:
    @pytest.mark.parametrize("method", ["gradient", "simplex", "direct"])
    @pytest.mark.parametrize("flat", [False, True])
    def test_each_finds_the_source(self, method, flat):
        site = site_of(POSITIONS * (1, 1, not flat), search={"method": method})
        point = (420, 610, -300) if flat else POINT
        origin = locate(site, picks_of(site, point))
        assert (origin.method, miss_m(origin, point) < 0.5) == (method, True)

    def test_s_picks_are_used_only_when_asked_for(self):
        for use_s, count in ((False, 12), (True, 24)):
            site = scattered(search={"use_s": use_s})
            picks = picks_of(site, POINT) + picks_of(site, POINT, speed=VS, label="S")
            assert locate(site, picks).picks_used == count


class TestQuality:
    def test_the_gap_and_the_grade(self):
        ring = [
            (500 * np.sin(a), 500 * np.cos(a), 200 * (n % 2))
            for n, a in enumerate(np.radians(range(0, 360, 30)))
        ]
        site = site_of([*ring, (0, 0, 400)])
        inside, outside = (locate(site, picks_of(site, p)) for p in ((0, 1e-3, 50), (0, 750, 50)))
        assert (inside.gap_deg, inside.grade) == (pytest.approx(30, abs=0.5), "good")
        assert outside.gap_deg > 270
        assert outside.grade != "good"

    def test_the_ellipsoids_axes(self):
        # Variances of 100 along the line 45 degrees down to the east, and of 1 and 4 across it.
        origin = Origin(0, 0, 0, 0, covariance=(50.5, 4, 50.5, 0, -49.5, 0))
        ellipsoid = ellipsoid_of(origin)
        assert (ellipsoid.major_m, ellipsoid.middle_m) == pytest.approx((27.96, 5.59), abs=0.01)
        assert (ellipsoid.azimuth_deg, ellipsoid.plunge_deg) == pytest.approx((90, 45))

    @pytest.mark.parametrize("seam_z", [None, -3.0])
    def test_sensors_in_one_seam_do_not_resolve_elevation(self, seam_z):
        site = site_of(POSITIONS * (1, 1, 0), search={"seam_z": seam_z})
        origin = locate(site, picks_of(site, (420, 610, 30), noise_s=5e-4))
        assert not origin.depth_resolved
        assert "does not resolve its elevation" in origin.notes[0]
        assert (origin.z == seam_z) == (seam_z is not None)
        assert np.hypot(origin.x - 420, origin.y - 610) < 5

    @pytest.mark.parametrize("side", [-1, 1])
    def test_two_boreholes_do_not_tell_one_side_from_the_other(self, side):
        holes = [(x, 0, z) for x in (0, 400) for z in range(-800, -399, 80)]
        site, point = site_of(holes, search={"z": [-1000, -200]}), (150, 100 * side, -600)
        members = [(pick, "P") for pick in picks_of(site, point)]
        (origin,) = locator.locate(Network(site), [members], np.array([(150, 80.0, -600)]))
        assert (origin.grade, origin.depth_resolved) == ("poor", True)
        assert origin.notes[-1].endswith("x 150, y -100, z -600")

    @pytest.mark.parametrize(("z", "limits"), [(150, None), (150, [-400, 400]), (-150, [-400, 0])])
    def test_a_roof_event_over_a_flat_network_is_not_vouched_for_in_the_floor(self, z, limits):
        site = site_of(POSITIONS * (1, 1, 0.01 if limits else 0.15), search={"z": limits})
        origin = locate(site, picks_of(site, (420, 610, z), noise_s=5e-4))
        doubted = any("other side" in note for note in origin.notes)
        assert (origin.depth_resolved, doubted) == (z < 0, z > 0)

    @pytest.mark.parametrize("late_ms", [-250, -40, 40, 300])
    def test_a_pick_far_out_of_line_is_shown_as_rejected(self, late_ms):
        site = scattered()
        picks = picks_of(site, POINT)
        picks[-1] = replace(picks[-1], time_ns=picks[-1].time_ns + late_ms * 10**6)
        origin = locate(site, picks)
        (arrival,) = [arrival for arrival in origin.arrivals if not arrival.used]
        assert (arrival.phase, arrival.residual_s) == ("P", pytest.approx(late_ms / 1000, abs=1e-4))
        assert origin.notes == (f"picks rejected at {picks[-1].station}",)

    def test_badly_timed_picks_count_for_less_or_are_left_out_and_it_says_so(self):
        site = scattered()
        picks = picks_of(site, POINT)
        for place, error_s in ((0, 0.008), (1, 0.5)):
            late_ns = picks[place].time_ns + 8 * 10**6
            picks[place] = replace(
                picks[place],
                time_ns=late_ns,
                time_quality=TimeQuality.HOLDOVER,
                clock_error_s=error_s,
            )
        origin = locate(site, picks)
        notes = {arrival.pick: arrival.note for arrival in origin.arrivals}
        assert miss_m(origin, POINT) < 2
        assert notes[picks[0]] == "counts for less: its clock (holdover) may be 8.0 ms off"
        assert notes[picks[1]].startswith("left out: its clock")
        assert picks[1].station in origin.notes[-1]

    def test_stations_on_one_poor_clock_locate_among_themselves(self):
        site = scattered()
        poor = {"time_quality": TimeQuality.HOST, "clock_error_s": 0.3}
        picks = [replace(pick, clock="board", **poor) for pick in picks_of(site, POINT)]
        picks[3] = replace(picks[3], time_ns=picks[3].time_ns + 10**8, clock="another")
        origin = locate(site, picks)
        assert (origin.picks_used, miss_m(origin, POINT) < 0.1) == (11, True)
        assert "its time is by a clock that may be 0.3 s off" in origin.notes


class TestModels:
    def test_layers_give_the_direct_and_the_head_wave(self):
        velocity = {"vp": 3000, "layers": [{"top": -100, "vp": 5000}]}
        network = Network(site_of([(0, 0, 0), (1500, 0, 0), (0, 900, -300)], velocity=velocity))
        head_s = 1200 / 5000 + 200 * np.sqrt(1 / 3000**2 - 1 / 5000**2)
        assert p_time_s(network, (1200, 0, 0), 0) == pytest.approx(head_s, rel=0.005)
        assert p_time_s(network, (0, 0, -400), 0) == pytest.approx(
            100 / 3000 + 300 / 5000, rel=0.005
        )
        assert p_time_s(network, (3, 4, 0), 0) == pytest.approx(5 / 3000, rel=0.005)

    def test_a_grid_whose_speed_rises_eastward_is_located_in_and_cached(
        self, tmp_path, monkeypatch
    ):
        def speed(x):
            return 3500 + 0.8 * x

        def seconds(a, b):
            stretch = 0.8**2 * np.sum(np.subtract(a, b) ** 2) / (2 * speed(a[0]) * speed(b[0]))
            return np.arccosh(1 + stretch) / 0.8

        rows = (
            f"{x},{y},{z},{speed(x) / 1000}"
            for x in range(-600, 1700, 50)
            for y in (0, 900)
            for z in (0, 9)
        )
        (tmp_path / "grid.csv").write_text("\n".join(["x,y,z,Vp (km/s)", *rows]))
        site = scattered(velocity={"vp": VP, "grid": tmp_path / "grid.csv"})
        picks = [
            Pick(s.code, "P", START_NS + round(1e9 * seconds(POINT, (s.x, s.y, s.z))))
            for s in site.stations
        ]
        assert miss_m(locate(site, picks), POINT) < 1
        assert miss_m(locate(scattered(), picks), POINT) > 10
        monkeypatch.delattr(tabulated, "factored_fast_marching")
        assert miss_m(locate(site, picks), POINT) < 1

    @pytest.mark.parametrize(
        ("rows", "words"),
        [("0,0,0,4.2\n", "km/s"), ("0,0,0,4200\n1,1,0,4200\n", "do not fill a grid of 2 x 2 x 1")],
    )
    def test_a_bad_grid_is_refused(self, tmp_path, rows, words):
        (tmp_path / "grid.csv").write_text(f"x,y,z,vp\n{rows}")
        with pytest.raises(InputError, match=words):
            p_time_s(
                Network(scattered(velocity={"vp": VP, "grid": tmp_path / "grid.csv"})), POINT, 0
            )

    def test_a_layer_with_no_vs_has_the_same_one_for_size_as_for_travel(self):
        site = scattered(velocity={"vp": 3000, "vs": 2000, "layers": [{"top": 0, "vp": 5000}]})
        assert rock_at(site, Origin(0, 0, 0, -1)).speeds_m_s == pytest.approx((5000, 2887), abs=1)

    def test_station_delays(self):
        site = scattered(velocity={"vp": VP, "delays_ms": {"S1": 6, "S2": -4}})
        late_ns = {"S1": 6 * 10**6, "S2": -4 * 10**6}
        picks = [
            replace(p, time_ns=p.time_ns + late_ns.get(p.station, 0)) for p in picks_of(site, POINT)
        ]
        origin = locate(site, picks)
        assert (origin.picks_used, miss_m(origin, POINT) < 0.1) == (12, True)


def test_a_moved_sensor_never_corrupts_old_events(tmp_path):
    before = scattered()
    after = site_of(np.vstack((POSITIONS[0] + 150, POSITIONS[1:])))
    path = write_site(before, tmp_path)
    rows = [
        f"{s.code},{s.x},{s.y},{s.z},,{'2023-11-15' * (s.code == 'S0')}" for s in before.stations
    ]
    moved = after.stations["S0"]
    rows.append(f"S0,{moved.x},{moved.y},{moved.z},2023-11-16,")
    (tmp_path / "stations.csv").write_text("\n".join(["station,x,y,z,start,end", *rows]))
    picks = picks_of(before, POINT) + picks_of(after, POINT, 5 * 86_400)
    origins = Associator(Network(load_site(path))).associate(picks).origins
    assert [(origin.picks_used, miss_m(origin, POINT) < 0.1) for origin in origins] == [
        (12, True)
    ] * 2


@pytest.mark.parametrize(("count", "size_m"), [(6, 100), (40, 1000), (500, 10_000)])
def test_association_needs_no_tuning_for_size(count, size_m):
    site = scattered(count, (size_m, size_m, size_m / 3))
    points = np.random.default_rng(1).uniform(0.3, 0.7, (3, 3)) * (size_m, size_m, size_m / 3)
    noise_s = Network(site).pick_error_s / 2
    picks = [
        p
        for n, point in enumerate(points)
        for p in picks_of(site, point, 30 * n, noise_s=noise_s, seed=n)
    ]
    origins = Associator(Network(site)).associate(picks).origins
    assert [miss_m(o, point) < size_m / 20 for o, point in zip(origins, points, strict=True)] == [
        True
    ] * 3


def test_picks_that_fit_far_worse_than_declared_are_graded_poor():
    for error, grade in ((0.03, "good"), (0, "poor")):
        site = scattered(30, velocity={"vp": VP, "error": error})
        members = [(pick, "P") for pick in picks_of(site, POINT, noise_s=6e-3)]
        (origin,) = locator.locate(Network(site), [members], np.array([POINT]))
        assert (origin.grade, any("worse" in note for note in origin.notes)) == (grade, not error)


def test_a_start_in_the_wrong_valley_is_given_up():
    site, point = scattered(), (950.0, 60.0, 150.0)
    picks, network = picks_of(site, point), Network(site)
    picks[6] = replace(picks[6], time_ns=picks[6].time_ns + 42_000_000)
    corners = np.array(
        list(itertools.product(*zip(network.volume.low, network.volume.high, strict=True)))
    )
    origins = locator.locate(network, [[(pick, "P") for pick in picks]] * 8, corners)
    assert max(miss_m(origin, point) for origin in origins) < 20
