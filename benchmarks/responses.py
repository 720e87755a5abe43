"""Ground velocity from the Preston New Road counts, against ObsPy's response removal.

Both are band-passed alike, from 2 Hz to 0.3 of the sample rate. Usage: responses.py DATA_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import obspy

from minequake.core.station_file import read_stations
from minequake.hub.size.motion import ground_velocity, in_true_phase


def misfits(folder: Path) -> dict[str, tuple[float, float]]:
    """By channel: the RMS of the difference over the RMS, and the same for the peak alone."""
    stations = read_stations(folder / "inventory.xml")
    inventory = obspy.read_inventory(folder / "inventory.xml")
    found = {}
    for trace in obspy.read(folder / "event.mseed"):
        if station := stations.named(trace.stats.station):
            ours = trace.copy()
            counts, rate_hz = trace.data - trace.data.mean(), trace.stats.sampling_rate
            causal, low_hz = ground_velocity(
                counts, rate_hz, station.component(trace.stats.channel)
            )
            ours.data = in_true_phase(causal, rate_hz, low_hz)
            theirs = trace.remove_response(inventory, "VEL", taper=False)
            one, other = (
                each.taper(0.1).filter("bandpass", freqmin=2, freqmax=0.3 * rate_hz).data
                for each in (ours, theirs)
            )
            peaks = np.abs(one).max() / np.abs(other).max()
            found[trace.id] = np.linalg.norm(one - other) / np.linalg.norm(other), abs(peaks - 1)
    return found


if __name__ == "__main__":
    found = misfits(Path(sys.argv[1]) / "recordings" / "preston_new_road")
    waves, peaks = 100 * np.array(list(found.values())).T
    print(f"{len(found)} channels. Waveforms differ by {np.median(waves):.2f}% in the median and")
    print(f"{waves.max():.2f}% at most. Peaks differ by {peaks.max():.2f}% at most.")
