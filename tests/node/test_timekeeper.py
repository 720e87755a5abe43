from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from minequake.core.blocks import Stamp
from minequake.core.picks import Pick
from minequake.core.times import TimeQuality, format_time
from minequake.node.timekeeper import Timekeeper
from support import signals
from support.time_codes import START_NS, START_S, error_s, keep_time, read_wav, recording

YEAR_NS = 365 * 86_400 * 10**9
ROLLOVER_NS = 1024 * 7 * 86_400 * 10**9


def qualities(blocks):
    return [
        a.stamp.quality
        for a, b in pairwise([*blocks, None])
        if not b or a.stamp.quality != b.stamp.quality
    ]


def assert_honest(blocks, rows):
    """Every sample comes out once, within its stated error."""
    np.testing.assert_array_equal(np.hstack([b.samples for b in blocks]), rows.astype(np.float32))
    for block in blocks:
        if block.stamp.quality != "host":
            assert abs(error_s(block, rows)) < 4 * block.stamp.error_s


class TestTimeCode:
    @pytest.mark.parametrize("ppm", [100, -100])
    def test_a_drifting_clock_on_swapped_wires_is_timed_to_50_microseconds(self, ppm):
        rows = recording(12, ppm=ppm, noise=0.1, hum=1, sign=-1)
        blocks = keep_time(Timekeeper(), rows)
        assert_honest(blocks, rows)
        assert qualities(blocks) == ["locked"]
        assert max(abs(error_s(block, rows)) for block in blocks) < 50e-6
        assert blocks[-1].rate_hz == pytest.approx(5000 + ppm / 200, abs=0.01)
        assert {block.segment for block in blocks} == {0}

    def test_once_locked_samples_wait_for_a_fraction_of_a_second(self):
        blocks = keep_time(Timekeeper(), recording(8))
        waits = [(b.received_ns - START_NS) * 1e-9 - 7 - b.first_sample / 5000 for b in blocks]
        assert max(waits[3:]) < 0.45

    @pytest.mark.parametrize(("letter", "rate_hz", "seconds"), [("B", 1000, 30), ("E", 200, 120)])
    def test_a_level_shift_is_timed_to_about_a_sample(self, letter, rate_hz, seconds):
        rows, keeper = recording(seconds, rate_hz, letter=letter, carrier_hz=0), Timekeeper()
        blocks = keep_time(keeper, rows, rate_hz, letter=letter)
        assert qualities(blocks) == ["locked"]
        assert max(abs(error_s(block, rows)) for block in blocks) < 1.2 / rate_hz
        assert_honest(blocks, rows)
        assert keeper.counts["time_steps"] == 0

    def test_holdover_states_a_growing_error_and_ends_with_the_code(self):
        rows = recording(50)
        rows[1, 50_000:200_000] = 0
        blocks = keep_time(Timekeeper(), rows)
        assert_honest(blocks, rows)
        assert qualities(blocks) == ["locked", "holdover", "locked"]
        errors_s = [b.stamp.error_s for b in blocks if b.stamp.quality == "holdover"]
        assert errors_s == sorted(errors_s)
        assert errors_s[-1] > 4 * errors_s[0]
        assert {block.segment for block in blocks} == {0}

    @pytest.mark.parametrize("dropped", [1, 7, 50, 500, 1234])
    def test_silently_dropped_samples_are_noticed_and_become_a_gap(self, dropped):
        rows, keeper = np.delete(recording(14), slice(29_000, 29_000 + dropped), 1), Timekeeper()
        blocks = keep_time(keeper, rows)
        assert (keeper.counts["time_steps"], keeper.counts["dropped_samples"]) == (1, dropped)
        locked = [abs(error_s(b, rows)) for b in blocks if b.stamp.quality == "locked"]
        assert max(locked) < (50e-6 if dropped > 1 else 250e-6)
        assert locked[-1] < 50e-6
        stage = signals.pipeline()
        signals.run(blocks, stage)
        (gap,) = stage.take_gaps()
        assert (gap.end_ns - gap.start_ns) * 5e-6 == pytest.approx(dropped, abs=0.2)

    @pytest.mark.parametrize("second", [1, 6])
    def test_one_bad_frame_never_moves_the_clock(self, second):
        rows, keeper = recording(12, ppm=0), Timekeeper()
        inside = (rows[0] >= second) & (rows[0] < second + 1)
        rows[1, inside] = recording(72, ppm=0)[1, 300_000:][inside]
        blocks = keep_time(keeper, rows)
        assert max(abs(error_s(block, rows)) for block in blocks) < 50e-6
        assert (keeper.counts["bad_time_frames"], keeper.counts["time_steps"]) == (1, 0)

    def test_with_no_code_samples_go_out_on_the_host_clock_until_it_comes(self):
        rows, keeper = recording(14), Timekeeper()
        rows[1, :40_000] = 0
        assert qualities(keep_time(keeper, rows[:, :40_000])) == ["host"]
        assert "no time code" in keeper.alarm
        blocks = keep_time(Timekeeper(), rows)
        assert qualities(blocks) == ["host", "locked"]
        assert blocks[0].segment != blocks[-1].segment

    def test_a_code_with_no_year_takes_the_hosts_and_the_offset_is_added(self):
        rows = recording(4, with_year=False)
        (first, *_) = keep_time(Timekeeper(offset_s=-0.25), rows)
        assert error_s(first, rows) == pytest.approx(-0.25, abs=50e-6)

    def test_a_source_may_be_put_on_the_host_clock(self):
        assert qualities(keep_time(Timekeeper(use_host=True), recording(4))) == ["host"]

    def test_the_time_code_is_never_picked(self):
        rows = recording(10)
        rows[1, :20_000] *= 1e-3
        records = signals.run(keep_time(Timekeeper(), rows))
        assert not [r for r in records if isinstance(r, Pick) and r.station == "IRIG"]


def from_wav(data, name, host_s, **options):
    code = read_wav(data / "irig" / name)
    return keep_time(Timekeeper(**options), np.array([code, code]), 8000, host_s * 10**9)


class TestCalendar:
    def test_a_leap_second_is_flagged_and_usable_time_stays_monotonic(self, data):
        blocks = from_wav(data, "b_am_1344_leapsecond.wav", START_S)
        assert qualities(blocks) == ["locked", "leap", "locked"]
        (leap,) = [block for block in blocks if block.stamp.quality == "leap"]
        assert (leap.first_sample, leap.end_sample) == pytest.approx((48_000, 56_000), abs=1)
        usable = [block.traces()[0] for block in blocks if block.stamp.quality.usable]
        assert all(abs(a.end_ns - b.start_ns) < 130_000 for a, b in pairwise(usable))
        assert format_time(usable[-1].end_ns + 1000).startswith("2017-01-01T00:00:05.000")
        assert len({block.segment for block in blocks}) == 3

    @pytest.mark.parametrize("host_s", [1_704_067_100, 1_704_067_300])
    def test_a_new_year_with_no_year_in_the_code(self, data, host_s):
        blocks = from_wav(data, "b_am_noyear_newyear.wav", host_s)
        assert blocks[0].stamp.time_ns == pytest.approx(1_704_067_194 * 10**9, abs=20_000, rel=0)
        assert {block.segment for block in blocks} == {0}

    def test_a_generator_that_admits_failure_is_believed_only_if_told_to(self, data):
        name = "b_am_1344_offset_unlocked.wav"
        plain, read = (from_wav(data, name, START_S, control_bits=b) for b in (None, "ieee1344"))
        assert qualities(plain) == ["locked"]
        assert (read[0].stamp.quality, read[0].stamp.error_s) == ("holdover", 10)
        assert plain[0].stamp.time_ns - read[0].stamp.time_ns == 6 * 3600 * 10**9


def stamped(keeper, time_ns, host_ns, clock="clock"):
    block = signals.block(signals.noise(seconds=0.1), clock=clock)
    (dated,) = keeper.push(
        replace(block, stamp=Stamp(time_ns, TimeQuality.LOCKED), received_ns=host_ns)
    )
    return dated


class TestPlausibility:
    @pytest.mark.parametrize(
        ("time_ns", "host_ns", "quality", "alarm"),
        [
            (START_NS - ROLLOVER_NS, START_NS, "implausible", "can't be right"),
            (START_NS - 3 * YEAR_NS, START_NS, "locked", ""),
            (START_NS - 35 * YEAR_NS, None, "locked", ""),
            (START_NS, 10**9, "locked", "ahead"),
            (START_NS, START_NS - YEAR_NS, "locked", "ahead"),
        ],
        ids=["rollover", "fast rig", "old file", "host in 1970", "host woke in the past"],
    )
    def test_at_the_start(self, time_ns, host_ns, quality, alarm):
        keeper = Timekeeper()
        assert stamped(keeper, time_ns, host_ns).stamp.quality == quality
        assert alarm in keeper.alarm
        assert bool(alarm) == bool(keeper.alarm)

    def test_a_sudden_jump_is_quarantined_until_it_is_undone(self):
        keeper = Timekeeper()
        blocks = [stamped(keeper, START_NS + by, START_NS) for by in (0, YEAR_NS, YEAR_NS, 0)]
        assert qualities(blocks) == ["locked", "implausible", "locked"]
        assert [block.segment for block in blocks] == [0, 1, 1, 2]

    def test_the_stations_of_one_server_are_judged_apart(self):
        keeper, days_ns = Timekeeper(), 2 * 86_400 * 10**9
        stamped(keeper, START_NS - ROLLOVER_NS, START_NS, "rolled over")
        stamped(keeper, START_NS, START_NS, "current")
        assert "can't be right" in keeper.alarm
        assert stamped(keeper, START_NS - days_ns, START_NS, "backlog").stamp.quality == "locked"

    def test_a_misdated_clock_does_not_hold_up_the_others(self):
        stage, future = signals.pipeline(), Stamp(START_NS + 20 * YEAR_NS, TimeQuality.IMPLAUSIBLE)
        stage.push(signals.block(signals.noise()))
        stage.push(replace(signals.block(signals.noise(), clock="other"), stamp=future))
        assert stage.complete_until_ns < START_NS

    def test_samples_on_a_host_clock_that_was_never_set(self):
        assert qualities(keep_time(Timekeeper(use_host=True), recording(3), host_ns=10**9)) == [
            "implausible"
        ]

    def test_on_the_host_clock_samples_wait_and_are_dated_by_the_block_that_came_soonest(self):
        keeper, random, dated = Timekeeper(), np.random.default_rng(0), []
        for part in signals.cut(signals.noise(), range(0, 10_000, 100)):
            host_ns = START_NS + part.end_sample * 10**6 + int(random.integers(30 * 10**6))
            dated.append(keeper.push(replace(part, stamp=None, received_ns=host_ns)))
        assert not any(dated[:15])
        late_ns = [b.stamp.time_ns - START_NS - b.first_sample * 10**6 for d in dated for b in d]
        assert 0 <= min(late_ns) <= max(late_ns) < 5e6

    @pytest.mark.parametrize("step_s", [-3600, 3600, 1.5])
    def test_a_step_of_the_host_clock_starts_a_new_segment(self, step_s):
        keeper, blocks = Timekeeper(), []
        for part in signals.cut(signals.noise(), range(0, 10_000, 100)):
            host_s = part.end_sample / 1000 + step_s * (part.first_sample >= 5000)
            blocks += keeper.push(
                replace(part, stamp=None, received_ns=START_NS + round(host_s * 1e9))
            )
        late_s = [(b.stamp.time_ns - START_NS) * 1e-9 - b.first_sample / 1000 for b in blocks]
        assert late_s == pytest.approx(
            [step_s * (b.first_sample >= 5000) for b in blocks], abs=0.01
        )
        assert {(b.segment, b.first_sample >= 5000) for b in blocks} == {(0, False), (1, True)}
