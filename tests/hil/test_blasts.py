import numpy as np
import pytest

from minequake.hil.blasts import BlastSettings
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

QUIET = Scenario(events={"per_minute": 0}, mine={"noise_m_s": 0})


def test_blasts_are_the_same_however_time_is_cut():
    mine = Mine(QUIET, blasts=BlastSettings(per_minute=6))
    whole = mine.blasts(0, 60)
    assert [blast.time_s for blast in whole] == [8, 18, 28, 38, 48, 58]
    assert mine.blasts(0, 28) + mine.blasts(28, 60) == whole
    assert (mine.quakes(0, 60), Mine(QUIET).blasts(0, 600)) == ([], [])


def test_each_shot_pushes_outwards_at_its_own_delay():
    mine = Mine(QUIET)
    mine.fire(1, 400, -20, -200, 0.0, shots=3, delay_ms=500, shear=0)
    shots = mine.shots(0, 9)
    assert [shot.time_s for shot in shots] == pytest.approx([1, 1.5, 2], abs=0.06)
    for shot in shots:
        # This geophone is straight above.
        onset = int(shot.arrival_s(mine.geophones["RF1"].station, "P") * 2000)
        (wave,) = mine.velocity_m_s("RF1", onset - 40, onset + 12)
        assert wave[40:].max() > 20 * np.abs(wave[:40]).max() >= 0
        assert wave[40:].max() > -wave[40:].min()
