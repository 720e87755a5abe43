import csv
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minequake.firmware_bridge.irig.decoder import Decoder
from minequake.firmware_bridge.irig.frames import read_symbols
from support.time_codes import START_NS, read_wav, recording


def decode(values, rate_hz, cuts=(), **options):
    decoder, edges = Decoder(rate_hz, **options), [0, *sorted(cuts), len(values)]
    frames = [f for a, b in pairwise(edges) for f in decoder.push(a, values[a:b])]
    return frames + decoder.finish()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("letter", "carrier_hz", "rate_hz", "within_s"),
    [
        ("B", 1000, 2500, 50e-6),
        ("B", 1000, 5000, 50e-6),
        ("B", 1000, 44_100, 50e-6),
        ("B", 0, 500, 2e-3),
        ("B", 0, 1000, 1e-3),
        ("E", 100, 500, 500e-6),
        ("E", 1000, 4000, 1e-3),
        ("E", 0, 100, 10e-3),
    ],
)
def test_every_kind_in_either_polarity(letter, carrier_hz, rate_hz, within_s, sign):
    seconds = 4.2 if letter == "B" else 42
    times_s, code = recording(
        seconds, rate_hz, sign=sign, hum=0.1, letter=letter, carrier_hz=carrier_hz
    )
    frames = decode(code, rate_hz)
    assert len(frames) == 3
    for frame in frames:
        coded_s = (frame.reading.time_ns(START_NS) - START_NS) * 1e-9
        true_s = np.interp(frame.sample, np.arange(len(code)), times_s)
        assert true_s == pytest.approx(coded_s, abs=within_s)
        assert (frame.kind.letter, frame.kind.carrier_hz) == (letter, carrier_hz)


@pytest.mark.parametrize("ppm", [1600, -700])
def test_steps_that_drift_across_the_samples_lose_no_frame(ppm):
    assert len(decode(recording(20.5, 1000, ppm, hum=0.1, carrier_hz=0)[1], 1000)) == 20


def test_the_fields_of_an_independent_generator(data):
    rows = list(csv.DictReader((data / "irig" / "truth_b.csv").read_text().splitlines()))
    for row in rows:
        if "noyear" not in row["file"]:
            ieee, c37 = (read_symbols(row["symbols"], "B", s) for s in ("ieee1344", "c37.118"))
            assert (ieee.day, ieee.second_of_day) == (int(row["doy"]), int(row["sbs"]))
            assert ieee.to_utc_s == -c37.to_utc_s == 3600 * float(row["offset_hours"])
            assert ieee.quality == int(row["quality"])
            flipped = row["symbols"][:63] + "10"[int(row["symbols"][63])] + row["symbols"][64:]
            assert read_symbols(flipped, "B", "ieee1344") is None
            assert read_symbols(flipped, "B", None).to_utc_s == 0


def test_an_independent_signal_through_noise_hum_and_swapped_wires(data):
    clean = read_wav(data / "irig" / "b_am_1344_plain.wav") / 23_932
    hum = np.sin(2 * np.pi * 60 * np.arange(len(clean)) / 8000)
    frames = decode(hum - clean + np.random.default_rng(0).normal(0, 0.1, len(clean)), 8000)
    assert len(frames) >= 11
    for frame in frames:
        assert frame.sample == pytest.approx(8000 * (frame.reading.second_of_day - 45_295), abs=0.1)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 10_000), max_size=20))
def test_the_answer_does_not_depend_on_the_cutting(cuts):
    code = recording(4, 2500)[1]
    assert decode(code, 2500, cuts) == decode(code, 2500) != []


@given(
    st.lists(st.tuples(st.integers(0, 3999), st.integers(1, 300), st.floats(width=32)), max_size=6)
)
def test_damage_never_raises_or_misplaces_a_frame(damage):
    times_s, code = recording(4, 1000, carrier_hz=0)
    for start, length, value in damage:
        code[start : start + length] = value
    for frame in decode(code, 1000):
        true_s = np.interp(frame.sample, np.arange(len(code)), times_s)
        assert true_s == pytest.approx(round(true_s), abs=2e-3)


def test_noise_and_silence_hold_no_frame():
    assert decode(np.random.default_rng(0).normal(size=100_000), 2500) == []
    assert decode(np.zeros(20_000), 2500) == []
