from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from minequake.core.blocks import Trace
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.assembler import Assembler, blocks_of

T0_S = 1_700_006_400  # a midnight
T0 = T0_S * 10**9


def ramp(component, first, stop, rate=100.0, shift=0.0, location="", quality=TimeQuality.STATED):
    """Samples whose values are their numbers since T0, dated `shift` samples late."""
    stream = StreamId("", "A", location, "GP" + component)
    start_ns = T0 + round((first + shift) * 1e9 / rate)
    return Trace(stream, start_ns, rate, np.arange(first, stop, dtype=np.float32), quality)


def seconds(components, first_s, stop_s, **options):
    return [
        ramp(c, s * 100, s * 100 + 100, **options)
        for s in range(first_s, stop_s)
        for c in components
    ]


def streamed(traces, assembler=None):
    assembler = assembler or Assembler()
    return [block for trace in traces for block in assembler.add([trace])] + assembler.flush()


def joined(blocks):
    assert len({(block.clock, block.segment) for block in blocks}) == 1
    assert all(a.end_sample <= b.first_sample for a, b in pairwise(blocks))
    first = blocks[0].first_sample
    whole = np.full((len(blocks[0].streams), blocks[-1].end_sample - first), np.nan)
    for block in blocks:
        whole[:, block.first_sample - first : block.end_sample - first] = block.samples
    return whole


def test_components_align_to_the_nearest_sample_and_take_the_verticals_time():
    vertical = ramp("Z", 0, 50, shift=0.45)
    (block,) = blocks_of([ramp("E", 0, 50, shift=0.55), ramp("N", 0, 50, shift=0.1), vertical])
    assert [stream.component for stream in block.streams] == ["E", "N", "Z"]
    assert (block.first_sample, block.stamp.time_ns) == (T0_S * 100, vertical.start_ns)
    assert_array_equal(block.samples, [np.arange(50)] * 3)


@given(
    st.lists(st.sets(st.integers(1, 249), max_size=12), min_size=3, max_size=3),
    st.randoms(use_true_random=False),
)
def test_the_answer_does_not_depend_on_cuts_or_interleaving(cuts, random):
    queues = [
        [ramp(c, a, b, shift=0.3) for a, b in pairwise([0, *sorted(edges), 250])]
        + [ramp(c, 9000, 9100, shift=0.3)]
        for c, edges in zip("ENZ", cuts, strict=True)
    ]
    traces = []
    while queues := [queue for queue in queues if queue]:
        traces.append(random.choice(queues).pop(0))
    blocks = streamed(traces)
    expected = np.arange(9100.0)
    expected[250:9000] = np.nan
    assert_array_equal(joined(blocks), [expected] * 3)
    for block in blocks:
        assert block.first_sample == T0_S * 100 + int(block.samples[0, 0])
        assert block.stamp.time_ns == block.first_sample * 10**7 + 3 * 10**6


@pytest.mark.parametrize("rate", [50.0, 49.9986, 1000.0123, 2500.0, 48_000.0])
@pytest.mark.parametrize("first", [1, 831, 100_003])
def test_numbers_are_exact_integers_wherever_reading_starts(rate, first):
    (whole,) = blocks_of([ramp("Z", 0, first + 831, rate)])
    (late,) = blocks_of([ramp("Z", first, first + 831, rate)])
    assert late.first_sample == whole.first_sample + first
    assert late.end_sample == whole.end_sample


def test_a_start_halfway_between_samples_rounds_the_same_way_everywhere():
    firsts = [blocks_of([ramp("Z", n, 9, shift=0.5)])[0].first_sample for n in range(4)]
    assert np.diff(firsts).tolist() == [1, 1, 1]


@pytest.mark.parametrize("gap", [1, 8, 10**7])
def test_a_gap_is_a_jump_and_keeps_the_rate(gap):
    assembler = Assembler()
    a, b = streamed([ramp("Z", 0, 100), ramp("Z", 100 + gap, 200 + gap)], assembler)
    assert (b.first_sample - a.end_sample, b.rate_hz, b.segment) == (gap, 100, a.segment)
    assert assembler.counters()["gaps"] == 1


def test_nan_and_infinity_are_counted_gaps():
    trace, assembler = ramp("Z", 0, 100), Assembler()
    trace.samples[[10, 11, 50]] = np.nan, np.inf, -np.inf
    assert [b.samples.shape[1] for b in streamed([trace], assembler)] == [10, 38, 49]
    assert assembler.counters()["gaps"] == 2


def test_jitter_is_absorbed():
    shifts = iter(np.random.default_rng(1).uniform(-0.2, 0.2, 600))
    traces = [ramp(c, n, n + 10, shift=next(shifts)) for n in range(0, 2000, 10) for c in "ZNE"]
    assert_array_equal(joined(streamed(traces)), [np.arange(2000)] * 3)


def test_stamps_follow_a_drifting_clock():
    blocks = blocks_of([ramp("Z", n, n + 100, shift=n / 1000) for n in range(0, 5000, 100)])
    assert_array_equal(joined(blocks), [np.arange(5000)])
    assert blocks[-1].stamp.time_ns == T0 + round(float(blocks[-1].samples[0, 0]) * 1.001e7)
    assert blocks[-1].samples.shape[1] <= 600


def test_overlaps_and_long_retransmissions_are_dropped():
    assembler = Assembler()
    traces = [*seconds("Z", 0, 30), *seconds("Z", 2, 30), ramp("Z", 2950, 3100)]
    assert_array_equal(joined(streamed(traces, assembler)), [np.arange(3100)])
    assert assembler.counters()["repeated_samples"] == 2850


def test_fragments_inside_a_longer_trace_are_not_a_clock_set_back():
    blocks = blocks_of([*seconds("Z", 1, 20), ramp("Z", 0, 3000)])
    assert_array_equal(joined(blocks), [np.arange(3000)])


def test_close_rates_continue_a_segment_and_keep_the_measured_rate():
    first = ramp("Z", 0, 1000, 49.9986)
    blocks = streamed([first, Trace(first.stream, first.end_ns, 50.0, first.samples + 1000)])
    assert_array_equal(joined(blocks), [np.arange(2000)])
    assert [block.rate_hz for block in blocks] == [49.9986, 50.0]


def test_components_at_close_rates_stay_aligned():
    north, vertical = joined(blocks_of([ramp("Z", 0, 200_000, 50), ramp("N", 0, 200_000, 49.9986)]))
    assert np.nanmax(abs(north / 49.9986 - vertical / 50)) < 1 / 50
    assert np.isnan(north).sum() <= 6


def test_a_real_rate_change_starts_a_segment():
    blocks = streamed(
        [ramp("Z", 0, 100), ramp("Z", 200, 2000, 200.0), ramp("Z", 2000, 2100, 200.0)]
    )
    assert {(b.rate_hz, b.segment) for b in blocks} == {(100, 0), (200, 1)}
    assert sum(block.samples.size for block in blocks) == 2000


def test_a_lagging_component_is_given_up_until_it_returns():
    assembler = Assembler()
    blocks = [b for t in seconds("ENZ", 0, 2) + seconds("EZ", 2, 12) for b in assembler.add([t])]
    assert blocks[-1].end_sample == (T0_S + 12) * 100
    blocks += streamed(seconds("NEZ", 12, 13) + seconds("ZEN", 13, 15), assembler)
    east, north, vertical = joined(blocks)
    assert_array_equal([east, vertical], [np.arange(1500)] * 2)
    assert np.flatnonzero(np.isnan(north)).tolist() == list(range(200, 1200))


def test_a_component_that_returns_last_in_each_round_is_waited_for_again():
    traces = seconds("ENZ", 0, 2) + seconds("EZ", 2, 12) + seconds("EZN", 12, 16)
    assert_array_equal(joined(streamed(traces))[1, 1300:], np.arange(1300, 1600))


def test_one_long_trace_does_not_make_the_others_late():
    blocks = streamed([ramp(c, n, n + 6000) for n in (0, 6000) for c in "ZNE"])
    assert_array_equal(joined(blocks), [np.arange(12000)] * 3)


def test_a_single_component_starts_after_a_short_wait_and_a_new_one_starts_a_segment():
    assembler = Assembler()
    early = [b for trace in seconds("Z", 0, 4) for b in assembler.add([trace])]
    assert_array_equal(joined(early), [np.arange(400)])
    later = streamed(seconds("NZ", 4, 6), assembler)
    assert_array_equal(joined(later), [np.arange(400, 600)] * 2)
    assert later[0].segment > early[0].segment


def test_time_set_back_for_good_starts_a_segment_and_loses_nothing():
    blocks = streamed(seconds("ENZ", 100, 105) + seconds("ENZ", 0, 10))
    assert_array_equal(joined([b for b in blocks if b.segment == 0]), [np.arange(10000, 10500)] * 3)
    assert_array_equal(joined([b for b in blocks if b.segment == 1]), [np.arange(1000)] * 3)


def test_one_time_far_in_the_future_does_not_silence_a_sensor():
    blocks = streamed(seconds("Z", 0, 5) + seconds("Z", 9000, 9001) + seconds("Z", 6, 16))
    assert_array_equal(joined([b for b in blocks if b.segment == 1]), [np.arange(600, 1600)])


def test_a_leap_second_is_a_segment_of_its_own():
    before, after = seconds("ENZ", -5, 0), seconds("ENZ", 0, 6)
    leap = seconds("ENZ", 0, 1, quality=TimeQuality.LEAP)
    blocks = streamed([*before[:-1], leap[0], after[0], before[-1], *leap[1:], *after[1:]])
    assert [b.segment for b in blocks] == sorted(b.segment for b in blocks)
    for segment, span in enumerate([(-500, 0), (0, 100), (0, 600)]):
        its = [block for block in blocks if block.segment == segment]
        assert_array_equal(joined(its), [np.arange(*span)] * 3)
        assert {block.stamp.quality is TimeQuality.LEAP for block in its} == {segment == 1}


def test_sensors_that_differ_only_in_location_stay_apart():
    a, b = blocks_of([ramp("Z", 0, 10, location="00"), ramp("Z", 5, 20, location="10")])
    assert a.clock != b.clock
    assert [(x.streams[0].location, x.samples.size) for x in (a, b)] == [("00", 10), ("10", 15)]


def test_thousands_of_fragments_become_one_block():
    traces = [ramp(c, n, n + 7) for n in range(0, 35_000, 7) for c in "ENZ"]
    np.random.default_rng(2).shuffle(traces)
    (block,) = blocks_of(traces)
    assert_array_equal(block.samples, [np.arange(35_000)] * 3)


@given(
    st.lists(
        st.tuples(
            st.sampled_from("ENZ"),
            st.integers(0, 3000),
            st.integers(0, 500),
            st.sampled_from([100.0, 100.02, 200.0]),
            st.floats(-0.5, 0.5),
        ),
        max_size=40,
    )
)
def test_any_input_keeps_the_rules_of_a_segment(shapes):
    last = {}
    for block in streamed([ramp(c, n, n + size, *rest) for c, n, size, *rest in shapes]):
        assert block.samples.size and np.isfinite(block.samples).any(axis=0).all()
        if previous := last.get(block.clock):
            assert block.segment >= previous.segment
            if block.segment == previous.segment:
                assert block.streams == previous.streams
                assert block.first_sample >= previous.end_sample
        last[block.clock] = block
