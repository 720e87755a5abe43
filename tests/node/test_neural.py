"""The shipped networks in the node's pipeline."""

import logging
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.hil.layout import LONGWALL, Geophone
from minequake.hil.machinery import Machine, Machinery
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.models.card import SHIPPED
from minequake.node.neural.features import ABSENT, LOUDEST, features_of
from support.networks import scattered
from support.signals import START_NS, block, cut, noise, pick_samples, pipeline, run, with_wave

NEURAL = ["cascade", "continuous"]
STATION = LONGWALL[0].station


def stage(method="cascade", **picker):
    return pipeline(scattered(picker={"method": method, **picker}))


def picks(blocks, through):
    return [record for record in run(blocks, through) if isinstance(record, Pick)]


def event(rate_hz=1000.0, components="ZNE", seconds=6.0, away_m=700):
    """Counts, and the samples of P and S."""
    geophones = [Geophone(STATION, components, rate_hz)]
    mine = Mine(Scenario(events={"per_minute": 0}), geophones=geophones)
    x, y, z = np.array([0.6, 0.48, -0.64]) * away_m + (STATION.x, STATION.y, STATION.z)
    quake = mine.place(seconds / 2, x, y, z, 0.8 + 2 * np.log10(away_m / 700))
    samples = mine.counts(STATION.code, 0, round(seconds * rate_hz)).astype(np.float32)
    return samples, *(quake.arrival_s(STATION, phase) * rate_hz for phase in "PS")


def at_rate(samples, rate_hz):
    return replace(block(samples), rate_hz=rate_hz)


def samples_of(found, rate_hz):
    return [(pick.time_ns - START_NS) * 1e-9 * rate_hz for pick in found]


@pytest.mark.parametrize("method", NEURAL)
class TestPhases:
    @pytest.mark.parametrize("components", ["Z", "ZNE"])
    @pytest.mark.parametrize(
        ("rate_hz", "away_m", "seconds"), [(100, 4000, 30), (1000, 700, 6), (10_000, 300, 2)]
    )
    def test_p_and_s_at_any_rate(self, method, components, rate_hz, away_m, seconds):
        samples, p, s = event(rate_hz, components, seconds, away_m)
        found = picks([at_rate(samples, rate_hz)], stage(method))
        assert [pick.phase for pick in found] == ["P", "S"]
        slack = max(rate_hz / 1000, 1)
        assert samples_of(found, rate_hz) == [
            pytest.approx(p, abs=5.5 if rate_hz == 100 else 3 * slack),
            pytest.approx(s, abs=8 * slack),
        ]
        assert found[0].probability > 0.5
        assert 0 < found[0].onset_error_s < 3 * slack / rate_hz

    def test_polarity_follows_the_wiring(self, method):
        samples = event()[0]
        one, other = (picks([block(sign * samples)], stage(method))[0] for sign in (1, -1))
        assert one.polarity == -other.polarity != 0

    def test_moving_the_start_of_the_record_moves_no_pick(self, method):
        samples, p, _ = event()
        whole = picks([block(samples)], stage(method))
        for first in (*range(1, 2900, 263), round(p) - 100):
            moved = picks([block(samples[:, first:])], stage(method))
            assert [pick.phase for pick in moved] == ["P", "S"]
            assert np.add(pick_samples(moved), first) == pytest.approx(pick_samples(whole), abs=2)

    def test_one_component_far_shorter_than_the_window(self, method):
        samples, p, _ = event(components="Z")
        found = picks([block(samples[:, round(p) - 120 : round(p) + 100])], stage(method))
        assert [pick.phase for pick in found] == ["P"]
        assert pick_samples(found) == [pytest.approx(120, abs=3)]

    def test_components_named_by_direction(self, method):
        samples = event()[0]
        streams = [StreamId("", "A", "", name) for name in ("NS", "UD", "EW")]
        named = picks([block(samples[[1, 0, 2]], streams=streams)], stage(method))
        usual = picks([block(samples)], stage(method))
        assert pick_samples(named) == pick_samples(usual) != []
        assert named[0].polarity == usual[0].polarity != 0

    @settings(max_examples=10)
    @given(at=st.lists(st.integers(0, 6000), max_size=30))
    def test_the_cutting_of_blocks_changes_nothing(self, method, at):
        samples = np.vstack([event(components="Z", away_m=far)[0] for far in (500, 600, 900)])
        streams = [StreamId("", name, "", "GZ") for name in "ABC"]
        whole, parts = (
            picks(cut(samples, edges, streams=streams), stage(method)) for edges in ((), at)
        )
        assert set(whole) == set(parts)
        assert len(whole) == len(parts) >= 5

    def test_no_pick_comes_before_the_time_said_to_be_complete(self, method):
        through, promised_ns, count = stage(method), 0, 0
        for part in cut(event(away_m=2500)[0], range(0, 6000, 13)):
            for record in through.push(part):
                if isinstance(record, Pick):
                    assert record.time_ns >= promised_ns
                    count += 1
            promised_ns = through.complete_until_ns
        assert count == 2
        assert promised_ns > START_NS + 5200 * 10**6


def test_components_with_no_vertical_are_named_and_still_picked(caplog):
    streams = [StreamId("", "A", "", f"G{axis}") for axis in "123"]
    with caplog.at_level(logging.INFO, "minequake"):
        found = picks([block(event()[0], streams=streams)], stage())
    assert (found[0].phase, found[0].polarity) == ("P", 0)
    assert ".A..G1, .A..G2, .A..G3" in caplog.text


def test_both_runtimes_give_the_same_picks():
    onnx, litert = (picks([block(event()[0])], stage(runtime=r)) for r in ("onnx", "litert"))
    assert pick_samples(litert) == pytest.approx(pick_samples(onnx), abs=1)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("cycles", [2, 10])
@pytest.mark.parametrize(
    ("rate_hz", "wave_hz"),
    [
        (rate_hz, wave_hz)
        for rate_hz in (100, 500, 2500, 10_000)
        for wave_hz in (5, 30, 150, 600, 2000)
        if wave_hz < 0.35 * rate_hz
    ],
)
def test_a_strong_lone_onset_is_never_lost(rate_hz, wave_hz, cycles, channels):
    samples = noise(channels, 8)
    seconds = np.arange(1, 3001) / rate_hz
    wave = np.sin(2 * np.pi * wave_hz * seconds) * np.exp(-seconds * wave_hz / cycles)
    samples[:, 5000:] += 5000 * wave
    first = picks([at_rate(samples, rate_hz)], stage())[0]
    assert first.phase == "P"
    assert samples_of([first], rate_hz) == [pytest.approx(5000, abs=max(3, rate_hz / 500))]


@pytest.mark.parametrize("kind", ["drill", "shearer", "impacts", "spikes"])
def test_machines_give_far_fewer_picks(kind):
    machine = Machine(kind=kind, x=STATION.x, y=STATION.y, z=STATION.z, level_m_s=1e-5)
    work = Machinery([machine], seed=77).velocity_m_s(Geophone(STATION, "ZNE", 1000), 0, 100_000)
    record = [block((noise(3, 100) + 5e7 * work).astype(np.float32))]
    assert 3 * len(picks(record, stage(keep_faint=False))) < len(picks(record, stage("classical")))


@pytest.mark.parametrize("keep_faint", [True, False])
def test_what_the_networks_reject_is_passed_on_only_from_a_quiet_sensor(keep_faint):
    samples = noise(seconds=30)
    knocks = [3000, *range(15_000, 25_000, 500)]
    for at in knocks:
        samples = with_wave(samples, at, 55)
    found = picks([block(samples)], stage(threshold=0.999, keep_faint=keep_faint))
    assert {pick.probability for pick in found} <= {0.2}
    at = pick_samples(found)
    assert (pytest.approx(3000, abs=5) in at) == keep_faint
    assert not any(20_000 < sample < 25_000 for sample in at)


@pytest.mark.parametrize(
    ("apart", "sizes", "kept"),
    [(1500, [90] * 4, 2), (4000, [90] * 4, 4), (1500, [330, 330, 90, 90], 4)],
    ids=["a machine", "far apart", "of other sizes"],
)
def test_a_blow_that_repeats_is_dropped(apart, sizes, kept):
    samples, blows = noise(seconds=16), range(2000, 16_000, apart)
    for at, size in zip(blows, sizes, strict=False):
        samples = with_wave(samples, at, size)
    found = picks([block(samples)], stage(detector_threshold=0.9999))
    strong = [pick for pick in found if pick.phase == "P" and pick.snr > 2.8]
    assert pick_samples(strong) == pytest.approx(blows[:kept], abs=5)


@settings(max_examples=25)
@given(st.floats(-12, 12), st.floats(-1e4, 1e4), st.integers(0, 1024), st.integers(0, 1024))
def test_features_are_bounded_and_free_of_units_and_offset(decades, offset, start, stop):
    window = with_wave(noise(3, 1.024), 700)
    window[1], window[0, start:stop] = 7, np.nan
    plain, scaled = (
        features_of(np.float32(w)[None]) for w in (window, (window + offset) * 10**decades)
    )
    assert ABSENT <= scaled.min() <= scaled.max() <= LOUDEST
    assert (scaled[0, 4:8] == ABSENT).all()
    assert np.quantile(np.abs(scaled - plain), 0.99) < 0.02


class TestFailures:
    def test_a_damaged_file_stops_the_start_with_its_name(self, tmp_path):
        shutil.copy(SHIPPED / "picker.json", tmp_path)
        (tmp_path / "picker.int8.onnx").write_bytes(b"cut short")
        with pytest.raises(InputError, match=r"picker\.int8\.onnx"):
            stage(model=tmp_path / "picker.json")

    def test_the_two_networks_swapped(self):
        with pytest.raises(InputError, match=r"detector\.json.*task"):
            stage(model=SHIPPED / "detector.json")

    @pytest.mark.parametrize("method", NEURAL)
    @pytest.mark.parametrize("raises", [True, False])
    @pytest.mark.parametrize("second", [6000, 9950])
    def test_a_failure_while_running_loses_no_pick_and_is_flagged(self, method, raises, second):
        through = stage(method)
        networks, broken = through.pickers.networks, False

        def forward(batch):
            if broken and raises:
                raise RuntimeError("out of memory")
            return networks.unet.run(batch) * (np.nan if broken else 1)

        through.pickers.networks = replace(networks, unet=replace(networks.unet, _forward=forward))
        samples = noise(3)
        samples[:, :6000] += event()[0]
        early, *late = cut(with_wave(samples, second), range(5500, 10_000, 100))
        records = through.push(early)
        assert not through.pickers.flags
        broken = True
        records += run(late, through)
        assert pick_samples(records) == pytest.approx([*event()[1:], second], abs=8)
        (flag,) = through.pickers.flags
        assert "classical picker" in flag
        assert "picker.int8.onnx" in flag
