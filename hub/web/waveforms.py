"""An event's records as the review page draws them."""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.blocks import Trace
from ...core.events import Origin
from ...core.fibre_messages import FibreSnippet
from ..location.network import Network
from ..size.phases import travel_times_s

_MOST_SAMPLES = 3_000_000
"""Of an event. Past this, records are thinned."""
_FULL_SCALE = 32767


def predictions(network: Network, origin: Origin) -> dict[str, dict[str, float]]:
    """By station: its distance, and the seconds that P and S should take."""
    network = network.at(origin.time_ns)
    if origin.on_fibre or not (stations := list(network.stations)):
        return {}
    distances_m = np.linalg.norm(
        network.stations.positions - (origin.x, origin.y, origin.z), axis=1
    )
    rows = zip(
        distances_m.tolist(), *travel_times_s(network, origin, stations).tolist(), strict=True
    )
    return {
        station.code: dict(zip(("distance_m", "P", "S"), row, strict=True))
        for station, row in zip(stations, rows, strict=True)
    }


def records(waveforms: Mapping[str, Sequence[Trace]], zero_ns: int) -> dict[str, list[Any]]:
    """By station. Samples are base64 of int16, with the station's peak at full scale."""
    total = sum(len(trace.samples) for traces in waveforms.values() for trace in traces)
    step = math.ceil(total / _MOST_SAMPLES)
    view = {}
    for code, traces in waveforms.items():
        centred = [
            np.nan_to_num(t.samples - np.median(t.samples), posinf=0, neginf=0) for t in traces
        ]
        peak = max(float(np.abs(samples).max()) for samples in centred) or 1.0
        view[code] = [
            {
                "component": trace.stream.component,
                "start_s": (trace.start_ns - zero_ns) * 1e-9,
                "step_s": step / trace.rate_hz,
                "samples": _packed(samples / peak, step),
            }
            for trace, samples in zip(traces, centred, strict=True)
        ]
    return view


def waterfall(snippet: FibreSnippet, zero_ns: int) -> dict[str, Any]:
    """Samples are base64 of int8, a row for each distance, as the node packed them."""
    return {
        "fibre": snippet.fibre,
        "start_s": (snippet.start_ns - zero_ns) * 1e-9,
        "step_s": 1 / snippet.rate_hz,
        "distances_m": snippet.distances_m,
        "samples": base64.b64encode(snippet.samples).decode(),
    }


def _packed(samples: Any, step: int) -> str:
    """Thinning keeps each stretch's lowest and highest value, so no peak is lost."""
    if step > 1:
        starts = np.arange(0, len(samples), 2 * step)
        extremes = (np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts))
        samples = np.column_stack(extremes).ravel()
    return base64.b64encode(np.rint(samples * _FULL_SCALE).astype("<i2").tobytes()).decode()
