"""PyOcto on a saved stream of picks. It needs NumPy below 2, so it runs in its own environment."""

import sys
import time

import numpy as np
import pandas as pd
import pyocto

stream = np.load(sys.argv[1])
x, y, z = (stream["positions"] / 1000).T
stations = pd.DataFrame({"id": [str(row) for row in range(len(x))], "x": x, "y": y, "z": z})
picks = pd.DataFrame({"station": stream["rows"].astype(str), "phase": "P", "time": stream["times"]})
associator = pyocto.OctoAssociator(
    xlim=(0, 2),
    ylim=(0, 2),
    zlim=(0, 0.6),
    velocity_model=pyocto.VelocityModel0D(4.05, 2.34, tolerance=0.008),
    pick_match_tolerance=0.008,
    time_before=1,
    min_node_size=0.1,
    min_node_size_location=0.002,
    min_interevent_time=0.01,
    n_picks=8,
    n_p_picks=8,
    n_s_picks=0,
    n_p_and_s_picks=0,
    time_slicing=20,
    n_threads=1,
)
started = time.process_time()
events, _ = associator.associate(picks, stations)
seconds = time.process_time() - started
found = events[["x", "y", "z", "time"]].to_numpy() * (1000, 1000, 1000, 1)
np.savez(sys.argv[1], found=found, seconds=seconds)
