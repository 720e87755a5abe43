"""Events at a chosen signal-to-noise ratio, to measure a detector by."""

import math

from ..layout import PANEL_WIDTH_M, SEAM_Z
from ..quakes import Quake
from ..seeds import generator
from .recording import FibreRecording


def place_at_snr(recording: FibreRecording, time_s: float, snr_db: float) -> Quake:
    """Add an event of random place, mechanism and corner frequency, over the panel."""
    mine = recording.mine
    random = generator(mine.scenario.seed, "faint event", time_s)
    place = random.uniform((250, -50, SEAM_Z - 50), (850, PANEL_WIDTH_M + 50, SEAM_Z + 150))
    x, y, z = place.tolist()
    stress_drop_pa = 10 ** random.uniform(3, 5)
    strike, dip, rake = random.uniform((0, 30, -180), (360, 90, 180)).tolist()
    trial = Quake(time_s, x, y, z, -1.0, mine.scenario.mine, stress_drop_pa, strike, dip, rake)
    # Moment and stress drop scaled alike keep the corner frequency, and so the waveform.
    gain = 10 ** ((snr_db - recording.snr_db(trial)) / 20)
    mw = trial.mw + math.log10(gain) / 1.5
    angles = {"strike_deg": strike, "dip_deg": dip, "rake_deg": rake}
    return mine.place(time_s, x, y, z, mw, stress_drop_pa=stress_drop_pa * gain, **angles)
