from contextlib import closing

import numpy as np
import pytest

from minequake.firmware_bridge.das.optodas_source import OptoDasSettings, OptoDasSource
from minequake.hil.das.cable import MAINGATE, Cable
from minequake.hil.das.interrogator import Interrogator
from minequake.hil.das.strain import strain_rate
from minequake.hil.mine import Mine
from minequake.hil.quakes import Quake
from minequake.hil.scenario import MineSettings
from support.commands import eventually

CLEAR_ROCK = MineSettings(mean_free_path_m=1e12, quality_factor=1e6)


def test_p_arrives_on_time_and_is_not_felt_from_the_side():
    cable = Cable(route=MAINGATE, channels=101, spacing_m=10, gauge_m=10)
    quake = Quake(0.0, 250, 400, -250, -1.0, CLEAR_ROCK, strike_deg=70, dip_deg=45, rake_deg=90)
    _, waves = strain_rate(quake, cable, np.random.default_rng(0))
    travel_s = np.linalg.norm(cable.positions - quake.position, axis=1) / 4000
    p_peaks = [
        np.abs(row[: int(t * 2000) + 60]).max() for row, t in zip(waves, travel_s, strict=True)
    ]
    assert p_peaks[50] < 0.01 * p_peaks[90]
    assert np.argmax(np.abs(waves[90]) > 0.1 * p_peaks[90]) / 2000 == pytest.approx(
        travel_s[90], abs=0.002
    )


def test_the_gauge_cancels_a_wave_of_its_own_length():
    cable = Cable(route=MAINGATE, channels=20, gauge_m=40)
    quake = Quake(0.0, -2000, 0, -250, -1.0, CLEAR_ROCK)
    _, waves = strain_rate(quake, cable, np.random.default_rng(0))
    spectrum = np.abs(np.fft.rfft(waves[10, :1400], 2000))
    assert spectrum[100] < 0.05 * min(spectrum[50], spectrum[150])


def test_a_node_reads_what_the_interrogator_recorded():
    with closing(Interrogator(Mine(), Cable(channels=16, rate_hz=500))) as interrogator:
        interrogator.advance(1.0)
        with closing(OptoDasSource(OptoDasSettings(**interrogator.source_settings))) as source:
            source.open()
            eventually(lambda: interrogator.has_reader)
            interrogator.advance(2.0)
            blocks = []
            eventually(lambda: blocks.extend(source.read(0.05)) or len(blocks) == 10)
    recording = interrogator.recording
    assert blocks[0].stamp.time_ns == recording.mine.time_ns(1.0)
    samples = np.hstack([block.samples for block in blocks])
    assert samples == pytest.approx(recording.samples(500, 1000), rel=1e-5, abs=1e-14)
