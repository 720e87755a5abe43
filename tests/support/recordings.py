"""Simulated events as waveform files."""

import numpy as np
import obspy


def write_mseed(traces, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    stream = obspy.Stream()
    for trace in traces:
        header = {
            "network": trace.stream.network,
            "station": trace.stream.station,
            "location": trace.stream.location,
            "channel": trace.stream.channel,
            "starttime": obspy.UTCDateTime(ns=trace.start_ns),
            "sampling_rate": trace.rate_hz,
        }
        stream += obspy.Trace(trace.samples.astype(np.int32), header)
    stream.write(str(path), "MSEED")
    return path
