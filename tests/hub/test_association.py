from dataclasses import replace

import numpy as np
import pytest

from minequake.core.picks import Pick
from minequake.core.times import TimeQuality
from minequake.hub.association.associator import Associator
from minequake.hub.location.network import Network
from support.networks import START_NS, VP, VS, miss_m, picks_of, scattered, site_of

SITE = scattered()
POINT = (420.0, 610.0, 150.0)


def associate(picks, site=SITE):
    return Associator(Network(site)).associate(picks)


def strays(site, count, seconds, seed=0):
    random, codes = np.random.default_rng(seed), [station.code for station in site.stations]
    times_ns = START_NS + random.integers(0, seconds * 10**9, count)
    return [Pick(str(random.choice(codes)), "P", int(time_ns)) for time_ns in times_ns]


class TestLocation:
    @pytest.mark.parametrize("shift", [(0, 0, 0), (651_000, 4_767_000, -900)])
    def test_exact_picks_give_the_source_in_any_grid(self, shift):
        site, point = site_of(SITE.stations.positions + shift), np.add(POINT, shift)
        (origin,) = associate(picks_of(site, point)[::-1], site).origins
        assert miss_m(origin, point) < 0.2
        assert abs(origin.time_ns - START_NS - 10**10) < 50_000

    def test_depths_do_not_line_up_on_the_search_grid(self):
        points = [(500, 500, z) for z in np.arange(100, 200, 7.0)]
        picks = [p for n, point in enumerate(points) for p in picks_of(SITE, point, 5.0 * n)]
        found = [origin.z for origin in associate(picks).origins]
        assert found == pytest.approx([point[2] for point in points], abs=0.2)

    def test_z_is_elevation_and_a_flat_network_looks_beneath_itself(self):
        site = site_of(SITE.stations.positions * (1, 1, 0) + (0, 0, 1200))
        (origin,) = associate(picks_of(site, (500, 500, 800)), site).origins
        assert origin.z == pytest.approx(800, abs=1)

    def test_standard_errors_match_the_scatter(self):
        site = scattered(20, velocity={"vp": 4000, "error": 0})
        noise_s = Network(site).pick_error_s
        picks = [
            p for n in range(200) for p in picks_of(site, POINT, 5 * n, noise_s=noise_s, seed=n)
        ]
        origins = associate(picks, site).origins
        sigmas = [
            np.subtract((o.x, o.y, o.z), POINT) / (o.error_x, o.error_y, o.error_z) for o in origins
        ]
        assert len(origins) == 200
        assert np.std(sigmas, axis=0) == pytest.approx([1, 1, 1], abs=0.2)

    def test_a_pick_far_out_of_line_does_not_pull(self):
        picks = picks_of(SITE, POINT)
        picks[-2] = replace(picks[-2], time_ns=picks[-2].time_ns + 9_000_000)
        (origin,) = associate(picks).origins
        assert miss_m(origin, POINT) < 1
        assert [a.pick for a in origin.arrivals if not a.used] == [picks[-2]]

    def test_stations_in_a_line_give_a_reason_and_no_position(self):
        site = site_of([(100 * n, 50 * n, 0) for n in range(12)])
        result = associate(picks_of(site, (500, 400, -100)), site)
        assert result.origins == []
        assert "in a line" in result.unlocated[0].reason

    def test_a_badly_timed_pick_is_left_out_and_counted(self):
        picks = picks_of(SITE, POINT)
        picks[0] = replace(picks[0], time_quality=TimeQuality.LEAP)
        result = associate(picks)
        assert result.origins[0].picks_used == 11
        assert result.left_out == {"its time is flagged 'leap'": 1}


class TestOneEventForOneSource:
    def test_overlapping_events_among_false_picks_use_each_pick_once(self):
        site, other = scattered(20), (800.0, 200.0, 300.0)
        picks = picks_of(site, POINT, noise_s=5e-4) + picks_of(site, other, 10.04, noise_s=5e-4)
        origins = associate(picks + strays(site, 60, 20), site).origins
        assert [miss_m(o, p) < 10 for o, p in zip(origins, (POINT, other), strict=True)] == [
            True
        ] * 2
        members = [arrival.pick for origin in origins for arrival in origin.arrivals]
        assert len(members) == len(set(members))

    @pytest.mark.parametrize("true_vs", [VS, 0.9 * VS, 1.1 * VS])
    @pytest.mark.parametrize("flat", [False, True])
    def test_s_picks_labelled_p_make_no_second_event(self, true_vs, flat):
        site = site_of(scattered(20).stations.positions * (1, 1, not flat))
        point = (420, 610, -450) if flat else POINT
        picks = picks_of(site, point) + picks_of(site, point, speed=true_vs)
        (origin,) = associate(picks, site).origins
        assert miss_m(origin, point) < 1
        assert sum(arrival.phase == "S" for arrival in origin.arrivals) >= 15

    def test_an_event_seen_mostly_in_s_is_still_placed_rightly(self):
        site = scattered(16)
        picks = picks_of(site, POINT)[:4] + picks_of(site, POINT, speed=VS)
        (origin,) = associate(picks, site).origins
        assert miss_m(origin, POINT) < 2
        assert "S picks were used" in origin.notes[0]

    @pytest.mark.parametrize(("label", "grade"), [("S", "fair"), ("P", "poor")])
    def test_few_p_and_guessed_s_are_graded_poor(self, label, grade):
        site = scattered(16)
        picks = picks_of(site, POINT)[:4] + picks_of(site, POINT, speed=VS, label=label)
        (origin,) = associate(picks, site).origins
        assert (origin.grade, "read as S" in origin.notes[-1]) == (grade, grade == "poor")

    def test_p_picks_doubtfully_labelled_s_still_serve_as_p(self):
        picks = picks_of(SITE, POINT)[:7]
        picks[:2] = (replace(pick, phase="S", probability=0.7) for pick in picks[:2])
        (origin,) = associate(picks).origins
        assert (origin.picks_used, miss_m(origin, POINT) < 1) == (7, True)

    @pytest.mark.parametrize("count", [9, 12])
    def test_p_picks_firmly_labelled_s_are_known_by_their_moveout(self, count):
        """As a picker labels a blast's later shots."""
        again = picks_of(SITE, POINT, 10.5, label="S", noise_s=3e-4)[:count]
        origins = associate(picks_of(SITE, POINT) + again).origins
        assert [miss_m(origin, POINT) < 5 for origin in origins] == [True, True]

    def test_true_s_picks_alone_stay_s_and_are_graded_poor(self):
        site = scattered(20)
        assert associate(picks_of(site, POINT), site).origins[0].grade == "good"
        picks = picks_of(site, POINT, speed=VS, label="S", noise_s=3e-4)
        (origin,) = associate(picks, site).origins
        assert (miss_m(origin, POINT) < 5, origin.grade) == (True, "poor")

    @pytest.mark.parametrize(("after_s", "grade"), [(0.35, "poor"), (5, "fair")])
    def test_a_weak_case_is_poor_where_it_overlaps_another_event(self, after_s, grade):
        weak = picks_of(SITE, (700, 400, 250), 10 + after_s, noise_s=1.5e-3)[:6]
        first, second = associate(picks_of(SITE, POINT) + weak).origins
        assert (first.grade, second.grade) == ("fair", grade)
        assert any("overlaps" in note for note in second.notes) == (grade == "poor")

    @pytest.mark.parametrize("copies", [2, 3])
    def test_a_pick_for_each_component_makes_no_second_event(self, copies):
        picks = [
            pick
            for n in range(copies)
            for label, speed in (("P", VP), ("S", VS))
            for pick in picks_of(SITE, POINT, 10 + 0.003 * n, label=label, speed=speed)
        ]
        (origin,) = associate(picks).origins
        assert miss_m(origin, POINT) < 15
        spare = set(picks) - {arrival.pick for arrival in origin.arrivals if arrival.used}
        assert Associator(Network(SITE)).associate(list(spare), earlier=[origin]).origins == []

    def test_repeated_rows_change_nothing(self):
        assert (
            associate(picks_of(SITE, POINT) * 2).origins == associate(picks_of(SITE, POINT)).origins
        )


class TestNoEvent:
    def test_from_false_picks_alone(self):
        assert associate(strays(SITE, 1000, 300)).origins == []

    def test_from_a_knock_on_a_few_sensors(self):
        assert associate(picks_of(SITE, POINT)[:5]).origins == []

    def test_from_picks_that_the_hub_asked_for(self):
        picks = picks_of(SITE, POINT)
        assert associate(picks[:3] + [replace(p, requested=True) for p in picks[3:]]).origins == []

    @pytest.mark.parametrize("flat", [False, True])
    def test_from_an_electrical_pulse(self, flat):
        site = site_of(SITE.stations.positions * (1, 1, not flat))
        pulse = [
            Pick(s.code, "P", START_NS + 400_000 * (n % 3)) for n, s in enumerate(site.stations)
        ]
        result = associate(pulse, site)
        assert (result.origins, len(result.spikes[0])) == ([], 12)
