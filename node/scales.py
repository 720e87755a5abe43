"""The trigger's time scales for one sample rate, from the settings or by default."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt_zi

from ..core.arrays import Floats
from ..core.picking_settings import Trigger
from .block_filter import BlockFilter

MIN_RATE_HZ = 20.0
MAX_RATE_HZ = 200_000.0
STA_FRAMES = 4
"""Energy is summed over frames, and the short-term average is this many of them."""

_LTA_IN_STAS = 30
_CROSSING_WITHOUT_SITE_S = 0.64
_STAS_PER_CROSSING = 40
# Fewer samples give too rough an average, and more blur an onset.
_STA_SAMPLES = (20, 100)


@dataclass(frozen=True, eq=False)
class Scales:
    """Lengths are in samples."""

    rate_hz: float
    band_hz: tuple[float, float]
    band_pass: BlockFilter
    steady_state: Floats
    """The filter's state after a constant input of 1."""
    frame: int
    lta_frames: int
    on: float
    off: float
    before: int
    after: int
    bridge: int

    @property
    def sta(self) -> int:
        return self.frame * STA_FRAMES


@lru_cache(maxsize=256)
def scales_for(rate_hz: float, settings: Trigger, crossing_s: float | None) -> Scales:
    """`crossing_s` is how long P takes to cross the network, if there is a site."""
    crossing_s = crossing_s or _CROSSING_WITHOUT_SITE_S
    if settings.sta_s:
        sta = settings.sta_s * rate_hz
    else:
        sta = float(np.clip(crossing_s / _STAS_PER_CROSSING * rate_hz, *_STA_SAMPLES))
    frame = max(round(sta / STA_FRAMES), 1)
    lta = settings.lta_s * rate_hz if settings.lta_s else _LTA_IN_STAS * sta

    low, high = settings.band_hz or (0.2 * rate_hz / sta, 0.3 * rate_hz)
    high = min(high, 0.45 * rate_hz)
    low = min(low, high / 2)
    sections = butter(2, (low, high), "bandpass", fs=rate_hz, output="sos")

    before_s = settings.before_s or float(np.clip(0.5 * crossing_s, 0.05, 2))
    after_s = settings.after_s or float(np.clip(2.5 * crossing_s, 0.25, 15))
    return Scales(
        rate_hz=rate_hz,
        band_hz=(low, high),
        band_pass=BlockFilter(sections),
        steady_state=sosfilt_zi(sections).ravel(),
        frame=frame,
        lta_frames=max(round(lta / frame), 3 * STA_FRAMES),
        on=settings.on,
        off=settings.off,
        before=round(before_s * rate_hz),
        after=round(after_s * rate_hz),
        bridge=settings.bridge_samples,
    )
