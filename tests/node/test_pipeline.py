import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from minequake.core.messages import Request
from minequake.core.picking_settings import Trigger
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.node.bandpass import BandPass
from minequake.node.pipeline import NodePipeline
from minequake.node.scales import scales_for
from support.networks import scattered
from support.signals import (
    START_NS,
    block,
    cut,
    noise,
    pick_samples,
    pipeline,
    run,
    windows,
    with_wave,
)

MS = 10**6
cuts = st.lists(st.integers(0, 10_000), max_size=30)


def troubled_record():
    samples = with_wave(with_wave(noise(3, offset=5e5), 3000), 8000)
    samples[0, 1000:1003] = samples[1, 5000:5600] = np.nan
    samples[2, 6000:7000] = 5e5
    return samples


class TestPicking:
    @pytest.mark.parametrize("channels", [1, 3])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_onset_and_first_motion(self, channels, sign):
        records = run([block(with_wave(noise(channels), 4000, sign * 1000))])
        assert pick_samples(records) == [pytest.approx(4000, abs=1)]
        assert records[0].polarity == sign
        assert (records[0].time_quality, records[0].clock) == (TimeQuality.LOCKED, "clock")

    def test_a_record_that_starts_just_before_the_onset_with_a_large_offset(self):
        assert pick_samples(run([block(with_wave(noise(3, 1, offset=2e6), 75))])) == [
            pytest.approx(75, abs=1)
        ]

    def test_a_trigger_still_on_when_the_data_ends(self):
        samples = with_wave(noise(seconds=4), 3985)
        assert pick_samples(run([block(samples)])) == [pytest.approx(3985, abs=1)]

    def test_a_small_event_soon_after_a_huge_one(self):
        samples = with_wave(with_wave(noise(), 3000, 5e6), 4500, 200)
        assert pick_samples(run([block(samples)])) == pytest.approx([3000, 4500], abs=2)

    def test_sensors_that_differ_only_in_location_keep_their_own_picks(self):
        samples = np.vstack((with_wave(noise(seed=1), 3000), with_wave(noise(seed=2), 6000)))
        streams = [StreamId("", "A", location, "GZ") for location in ("00", "10")]
        stage = NodePipeline(None, lambda sensor: f"{sensor.station}.{sensor.location}")
        picks = [r for r in run([block(samples, streams=streams)], stage) if isinstance(r, Pick)]
        assert [pick.station for pick in picks] == ["A.00", "A.10"]
        assert pick_samples(picks) == pytest.approx([3000, 6000], abs=1)

    def test_picks_inside_a_leap_second_are_flagged(self):
        (pick, *_) = run([block(with_wave(noise(seconds=1), 500), quality=TimeQuality.LEAP)])
        assert not pick.time_quality.usable


class TestCutting:
    @given(cuts)
    def test_the_answer_does_not_depend_on_it(self, at):
        whole, parts = (run(cut(troubled_record(), edges)) for edges in ((), at))
        picks = [[r for r in records if isinstance(r, Pick)] for records in (whole, parts)]
        assert picks[0] == picks[1]
        assert pick_samples(whole) == pytest.approx([3000, 8000], abs=1)
        spans = [
            sorted((t.stream, t.start_ns, t.end_ns) for t in windows(r)) for r in (whole, parts)
        ]
        assert spans[0] == spans[1]

    @given(cuts)
    def test_the_band_pass_equals_scipy_on_the_whole_record(self, at):
        samples, scales = noise(3), scales_for(1000, Trigger(), None)
        samples[:, 0] = 0
        stage = BandPass(3, scales)
        filtered = np.hstack([stage.push(part.samples) for part in cut(samples, at)])
        sections = butter(2, scales.band_hz, "bandpass", fs=1000, output="sos")
        np.testing.assert_allclose(filtered, sosfilt(sections, samples), atol=1e-9)


class TestBadSamples:
    @pytest.mark.parametrize("length", [2, 40, 700, 3000])
    @pytest.mark.parametrize("filler", [np.nan, np.inf, None])
    def test_a_gap_with_a_step_in_the_offset_never_triggers(self, length, filler):
        samples = noise(3, offset=1e6)
        samples[:, 4000:] += 5e4
        if filler is None:
            blocks = [block(samples[:, :4000]), block(samples[:, 4000 + length :], 4000 + length)]
        else:
            samples[:, 4000 : 4000 + length] = filler
            blocks = [block(samples)]
        stage = pipeline()
        assert run(blocks, stage) == []
        gap = stage.take_gaps()[0]
        assert (gap.start_ns, gap.end_ns) == (START_NS + 4000 * MS, START_NS + (4000 + length) * MS)
        assert gap.bridged == (length == 2)
        assert stage.channel_health()[0].missing_samples == length

    def test_overlapping_blocks_never_trigger(self):
        samples = noise(offset=1e6)
        assert run([block(samples[:, :5000]), block(samples[:, 4000:], 4000)]) == []

    def test_a_tiny_gap_does_not_blind_the_station(self):
        samples = with_wave(noise(), 4000)
        samples[:, 3950:3952] = np.nan
        assert pick_samples(run([block(samples)])) == [pytest.approx(4000, abs=1)]

    @pytest.mark.parametrize("value", [0, 12345])
    def test_a_dead_channel_is_flagged_and_its_neighbours_still_pick(self, value):
        samples = with_wave(noise(3), 4000)
        samples[1] = value
        stage = pipeline()
        assert pick_samples(run([block(samples)], stage)) == [pytest.approx(4000, abs=1)]
        assert [channel.dead for channel in stage.channel_health()] == [False, True, False]

    def test_a_channel_that_drops_to_zero_and_comes_back_never_triggers(self):
        samples = noise(offset=3e4)
        samples[:, 3000:6000] = 0
        assert run([block(samples)]) == []

    @pytest.mark.parametrize("offset", [0, 100])
    def test_noise_under_one_count_is_no_padding(self, offset):
        samples = np.rint(with_wave(noise(seconds=6) / 25, 4000)) + offset
        assert pick_samples(run([block(samples)])) == [pytest.approx(4000, abs=1)]

    def test_a_clipped_record_keeps_its_onset_and_is_flagged(self):
        stage = pipeline()
        samples = np.rint(with_wave(noise(), 9000, 1e5).clip(-2000, 2000))
        assert pick_samples(run([block(samples)], stage)) == [pytest.approx(9000, abs=1)]
        assert stage.channel_health()[0].clipped

    def test_a_new_segment_records_the_break(self):
        stage = pipeline()
        run([block(noise(seconds=2)), block(noise(seconds=2), 9000, segment=1)], stage)
        assert [(g.start_ns - START_NS, g.end_ns - START_NS) for g in stage.take_gaps()] == [
            (2000 * MS, 9000 * MS)
        ]


class TestWindows:
    def test_close_onsets_ship_each_sample_once_and_unchanged(self):
        samples = with_wave(with_wave(noise(), 3000), 3900)
        traces = windows(run([block(samples)]))
        first = (traces[0].start_ns - START_NS) // MS
        shipped = np.concatenate([trace.samples for trace in traces])
        assert first < 2800
        assert first + len(shipped) > 5000
        np.testing.assert_array_equal(shipped, samples[0, first : first + len(shipped)])

    def test_a_window_runs_on_while_the_ground_shakes(self):
        samples = noise()
        samples[:, 2000:6500] *= 100
        assert max(trace.end_ns for trace in windows(run([block(samples)]))) > START_NS + 6500 * MS


class TestRequests:
    def ask(self, stage, at):
        times_ns = (START_NS + sample * MS for sample in (at - 300, at + 700, at))
        return stage.ask(Request("A", *times_ns, tolerance_s=0.02))

    def test_an_onset_too_weak_to_trigger_is_picked_when_asked_for(self):
        stage = pipeline(scattered(trigger={"on": 500}))
        assert stage.push(block(with_wave(noise(), 4000, 100))) == []
        answer = self.ask(stage, 4008)
        assert pick_samples(answer) == [pytest.approx(4000, abs=2)]
        assert answer[-1].requested
        assert len(windows(answer)[0].samples) == 1000

    def test_noise_gives_samples_and_no_pick(self):
        stage = pipeline()
        stage.push(block(noise()))
        answers = [record for at in range(1000, 9000, 100) for record in self.ask(stage, at)]
        assert windows(answers)
        assert pick_samples(answers) == []

    def test_a_request_past_the_end_of_a_finished_file_gets_what_there_is(self):
        stage = pipeline(scattered(trigger={"on": 500}))
        stage.push(block(with_wave(noise(seconds=4.5), 4000, 100)))
        stage.end(["clock"])
        answer = self.ask(stage, 4008)
        assert pick_samples(answer) == [pytest.approx(4000, abs=2)]
        assert windows(answer)[0].end_ns == START_NS + 4500 * MS

    def test_a_request_for_the_future_waits_for_its_samples(self):
        stage, (early, late) = pipeline(), cut(noise(), [3000])
        stage.push(early)
        assert self.ask(stage, 5000) == []
        assert windows(stage.push(late))[0].start_ns == START_NS + 4700 * MS


class TestTime:
    def test_no_pick_comes_before_the_time_said_to_be_complete(self):
        stage, promised_ns, picks = pipeline(), 0, 0
        for part in cut(troubled_record(), range(0, 10_000, 7)):
            for record in stage.push(part):
                if isinstance(record, Pick):
                    assert record.time_ns >= promised_ns
                    picks += 1
            promised_ns = stage.complete_until_ns
        assert picks == 2
        assert promised_ns > START_NS + 9400 * MS
