from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfilt

from minequake.node.das.classifier import BEFORE, LENGTH, TraceClassifier
from minequake.node.das.detector import FibreDetector
from minequake.node.das.events import EventFinder
from minequake.node.das.filters import BAND_PASS, HALVING, Fir, band_of
from minequake.node.das.judge import Judge
from minequake.training.das.real_records import RECORDS
from support.fibres import blocks_of, detect, noise, times_s, wave


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.file)
def test_real_records_with_no_network_that_has_seen_them(data, record):
    blocks = record.blocks(data / "das")
    found = times_s(detect(blocks, classifier=False), blocks[0].stamp.time_ns)
    assert len(found) == bool(record.arrivals_s)
    if found:
        first_s, last_s = record.arrivals_s[0], record.arrivals_s[-1]
        assert first_s - record.tolerance_s <= found[0] <= last_s + record.tolerance_s


@pytest.mark.parametrize(
    ("channels", "spacing_m", "rate_hz", "hz", "seconds", "unit"),
    [
        (96, 6, 500, 60, 6, 1),
        (40, 25, 100, 8, 20, 1e-12),
        (600, 1, 2000, 150, 0.2, 1e9),
        (24, 10, 10_000, 400, 0.5, 1),
    ],
)
def test_an_event_is_found_at_any_scale(channels, spacing_m, rate_hz, hz, seconds, unit):
    samples = noise(seconds, channels, rate_hz)
    samples += wave(samples, 0.4 * seconds, rate_hz, spacing_m, hz=hz) + 1000
    found = times_s(detect(blocks_of(samples * np.float32(unit), rate_hz, spacing_m)))
    assert found == pytest.approx([0.4 * seconds], abs=1 / hz)


@settings(max_examples=10)
@given(st.lists(st.integers(1, 2999), max_size=12))
def test_the_answer_does_not_depend_on_the_blocks(cuts):
    samples = noise(6, 48)
    samples += wave(samples, 1.9) + wave(samples, 4.5)
    whole = detect(blocks_of(samples), classifier=False)
    assert len(whole) == 2
    assert detect(blocks_of(samples, cuts=cuts), classifier=False) == whole


def _knock(samples):
    gains = np.random.default_rng(1).normal(1, 0.5, (len(samples), 1))
    samples[:, 2000:2100] += 40 * gains * np.sin(np.arange(100) + 1.0) * 0.95 ** np.arange(100)


def _laser_noise(samples):
    samples[:, 2000:2200] *= 10


def _step(samples):
    samples[:, 2000:] += np.random.default_rng(1).normal(0, 300, (len(samples), 1))


def _blow(samples):
    samples[40:55] += wave(samples, 4, size=500)[25:40]


def _vehicle(samples):
    apart_m = np.arange(len(samples))[:, None] * 6.0 - 100 - np.arange(samples.shape[1]) * 0.04
    samples += 50 * np.exp(-np.abs(apart_m) / 20) * noise(8, seed=1)


def _taper(samples):
    samples[:, :400] *= np.hanning(800)[:400]


def _padding(samples):
    samples[:, :700] = 0


def _drift(samples):
    samples[:] = samples.cumsum(axis=1)


def _machine(samples):
    sound = noise(9, 1, seed=2)[0]
    samples += 5 * np.array([sound[n : n + samples.shape[1]] for n in range(len(samples))])


@pytest.mark.parametrize(
    "spoil", [_knock, _laser_noise, _step, _blow, _vehicle, _taper, _padding, _drift, _machine]
)
def test_what_is_loud_but_no_event_is_not_reported(spoil):
    samples = noise(8)
    spoil(samples)
    assert detect(blocks_of(samples)) == []


def test_bad_channels_and_gaps_neither_trigger_nor_blind():
    samples = noise(10) + np.arange(96, dtype=np.float32)[:, None] * 100
    samples += wave(samples, 7.0)
    samples[10:14], samples[50], samples[70, 900] = np.nan, 0, np.inf
    samples[20:70, 1200:1300] = np.nan
    found = detect(blocks_of(samples, cuts=(2000, 2400), lost=(1,)))
    assert times_s(found) == pytest.approx([7.0], abs=0.02)


@given(st.lists(st.integers(0, 300), max_size=6))
def test_the_filters_agree_with_scipy_however_they_are_fed(cuts):
    samples = noise(0.6, 3)
    for taps, stride in ((BAND_PASS, 1), (HALVING, 2)):
        fir = Fir(taps, 3, stride)
        ours = np.hstack([fir.push(piece) for piece in np.split(samples, sorted(cuts), axis=1)])
        assert np.allclose(ours, lfilter(taps, 1, samples)[:, stride - 1 :: stride], atol=1e-5)


@pytest.mark.parametrize("runtime", ["onnx", "litert"])
def test_the_shipped_classifier_tells_arrivals_from_noise_on_both_runtimes(runtime):
    quiet = noise(LENGTH / 500, 40)
    loud = quiet + wave(quiet, BEFORE / 500, speed_m_s=1e9, size=8)
    classifier = TraceClassifier(runtime=runtime)
    assert classifier.probabilities(band_of(quiet, 0)).mean() < 0.35
    assert classifier.probabilities(band_of(loud, 0)).mean() > 0.65


def rumble(like, gains, hz, delays):
    """One source's sound, heard on each channel so many samples late."""
    sections = butter(2, (hz / 2, hz * 1.5), "bandpass", fs=500, output="sos")
    sound = sosfilt(sections, np.random.default_rng(1).standard_normal(like.shape[1]))
    return np.array([np.roll(gains * sound / sound.std(), d) for d in delays], np.float32)


@pytest.mark.parametrize("hz", [6, 40])
def test_a_rumble_on_one_stretch_does_not_hide_an_event(hz):
    samples, age_s = noise(14, channels=400), np.arange(7000) / 500 - 5
    gains = np.where(age_s > 0, 4 + 40 * np.exp(-np.abs(age_s) / 0.1), 0)
    samples[340:] += rumble(samples, gains, hz, 2 * np.arange(60))
    found = detect(blocks_of(samples + wave(samples, 7.6, size=10)))
    assert times_s(found) == pytest.approx([5, 7.6], abs=0.15)
    assert found[0].score < 0.7 * found[1].score


@pytest.mark.parametrize("time_s", [8.0, 8.3, 8.6, 8.9, 9.2])
def test_an_event_beside_a_surging_machine_is_picked_and_timed(time_s):
    samples, metres = noise(12, channels=200), 6.0 * np.abs(np.arange(200) - 150)
    surges = 1 + 0.3 * np.sin(2 * np.pi * 0.6 * np.arange(6000) / 500)
    heard = rumble(samples, surges, 80, (metres / 2300 * 500).astype(int))
    samples += heard * (6 * np.exp(-metres / 300))[:, None].astype(np.float32)
    blocks = blocks_of(samples + wave(samples, time_s, size=8))
    steps = FibreDetector(partial(EventFinder, judge=Judge())).steps(blocks)
    begun = [event for step in steps for event in step.begun]
    assert times_s(begun) == pytest.approx([time_s], abs=0.03)


def test_a_missing_sample_here_and_there_does_not_silence_the_channels():
    samples = noise(4)
    samples += wave(samples, 3.0)
    samples[np.random.default_rng(0).random(samples.shape) < 0.01] = np.nan
    assert times_s(detect(blocks_of(samples))) == pytest.approx([3.0], abs=0.02)
