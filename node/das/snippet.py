"""A detection's waterfall, made small enough for a mine's network."""

import numpy as np

from ...core.fibre_messages import FibreSnippet
from .events import Event
from .onsets import mean_of_known
from .run import Run

_MOST_ROWS = 160
_COLUMNS = 768
_LONGEST_S = 1.25
_LEAD = 0.15


def snippet_of(run: Run, event: Event) -> FibreSnippet:
    """The event's best band, or the next down if that keeps it within about 120 kB."""
    lower = [band for band in run.bands if band.halvings >= event.best.band.halvings]
    band = next((band for band in lower if band.rate_hz <= _COLUMNS), lower[-1])
    length = min(_COLUMNS, max(round(_LONGEST_S * band.rate_hz), _COLUMNS // 4))
    onset = max(band.own_sample(event.start), band.traces.start + 1)
    first = max(onset - round(_LEAD * length), band.traces.start)
    bins = list(range(0, run.layout.bins, -(-run.layout.bins // _MOST_ROWS)))
    traces = band.traces.read(bins, first, min(first + length, band.traces.end))
    noise = np.sqrt(mean_of_known(traces[:, : onset - first] ** 2))[:, None]
    scaled = np.asarray(traces / np.where(noise > 0, noise, np.inf), np.float32)
    return FibreSnippet(
        *(run.fibre, event.time_ns, event.score),
        start_ns=run.time_of(band.sample_of(first)),
        rate_hz=band.rate_hz,
        distances_m=tuple(run.layout.bin_distances_m[bins].round(1).tolist()),
        samples=FibreSnippet.pack(scaled),
    )
