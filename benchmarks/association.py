"""Association and location on a stream of picks with known sources.

24 stations and the events are uniform in 2 x 2 x 0.6 km, at 4,050 m/s. Picks are P only, with
2 ms of noise; 20% are missing, and 30% of the stream is false. Origins are 2 s apart on average.
"""

import argparse
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from minequake.core.location_settings import Velocity
from minequake.core.picks import Pick
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import Station, StationList
from minequake.hub.association.associator import Associator
from minequake.hub.location.network import Network

SIZE_M = np.array([2000.0, 2000.0, 600.0])
SPEED_M_S = 4050.0
START_NS = 1_700_000_000 * 10**9


@dataclass
class Stream:
    site: Site
    picks: list[Pick]
    truth: np.ndarray
    """Rows of x, y, z and seconds."""
    floor_m: float
    """The median error of a least-squares fit to each event's true picks."""


def make_stream(events: int, seed: int, stations: int = 24, with_floor: bool = True) -> Stream:
    random = np.random.default_rng(seed)
    positions = random.random((stations, 3)) * SIZE_M
    origins_s = np.cumsum(random.exponential(2.0, events))
    truth = np.column_stack((random.random((events, 3)) * SIZE_M, origins_s))
    travel_s = np.linalg.norm(truth[:, None, :3] - positions, axis=2) / SPEED_M_S
    times_s = truth[:, 3:] + travel_s + random.normal(0, 0.002, travel_s.shape)
    seen = random.random(times_s.shape) >= 0.2
    false = round(seen.sum() * 0.3 / 0.7)
    rows = np.append(seen.nonzero()[1], random.integers(stations, size=false))
    seconds = np.append(times_s[seen], random.random(false) * origins_s[-1])
    picks = [
        Pick(str(rows[i]), "P", START_NS + round(seconds[i] * 1e9)) for i in np.argsort(seconds)
    ]

    def floor_error_m(event: int) -> float:
        def residuals(guess: np.ndarray) -> np.ndarray:
            distances = np.linalg.norm(positions[seen[event]] - guess[:3], axis=1)
            delays_s = times_s[event, seen[event]] - truth[event, 3]
            return delays_s * SPEED_M_S - guess[3] - distances

        found = least_squares(residuals, np.append(truth[event, :3], 0)).x
        return float(np.linalg.norm(found[:3] - truth[event, :3]))

    floor_m = np.median([floor_error_m(event) for event in range(events)]) if with_floor else np.nan
    settings = SiteSettings(name="stream", stations=Path(), velocity=Velocity(vp=SPEED_M_S))
    listed = StationList(Station(str(row), *position) for row, position in enumerate(positions))
    return Stream(Site(settings, listed), picks, truth, float(floor_m))


def report(name: str, stream: Stream, found: np.ndarray, seconds: float) -> None:
    """A found event matches a true one within 50 ms and 200 m; each is matched once."""
    errors_m, unmatched = [], np.ones(len(found), dtype=bool)
    for event in stream.truth:
        distances = np.linalg.norm(found[:, :3] - event[:3], axis=1)
        distances[~unmatched | (np.abs(found[:, 3] - event[3]) > 0.05)] = np.inf
        if distances.min() < 200:
            unmatched[distances.argmin()] = False
            errors_m.append(distances.min())
    print(
        f"{name}: {len(stream.truth) / seconds:.0f} events/s, "
        f"recall {len(errors_m) / len(stream.truth):.4f}, "
        f"precision {len(errors_m) / len(found):.4f}, "
        f"median error {np.median(errors_m) / stream.floor_m:.3f} times the floor "
        f"({stream.floor_m:.1f} m)"
    )


def run_minequake(stream: Stream, repeats: int = 1) -> tuple[np.ndarray, float]:
    """The time is the mean of runs from a cold start. One short run varies with the load."""
    started = time.process_time()
    for _ in range(repeats):
        origins = Associator(Network(stream.site)).associate(stream.picks).origins
    seconds = (time.process_time() - started) / repeats
    return np.array([(o.x, o.y, o.z, (o.time_ns - START_NS) * 1e-9) for o in origins]), seconds


def run_pyocto(stream: Stream, python: Path) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "stream.npz"
        np.savez(
            exchange,
            positions=stream.site.stations.positions,
            rows=[int(pick.station) for pick in stream.picks],
            times=[(pick.time_ns - START_NS) * 1e-9 for pick in stream.picks],
        )
        peer = Path(__file__).parent / "peers" / "pyocto_peer.py"
        subprocess.run([python, peer, exchange], check=True)
        with np.load(exchange) as result:
            return result["found"], float(result["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pyocto", type=Path, metavar="PYTHON", help="a Python that has PyOcto")
    parser.add_argument("--scaling", action="store_true", help="also time ten times the picks")
    arguments = parser.parse_args()
    stream = make_stream(arguments.events, arguments.seed)
    found, seconds = run_minequake(stream, repeats=5)
    report("minequake", stream, found, seconds)
    if arguments.pyocto:
        peer_found, peer_seconds = run_pyocto(stream, arguments.pyocto)
        report("PyOcto", stream, peer_found, peer_seconds)
        print(f"speed: {peer_seconds / seconds:.1f} times PyOcto's")
    if arguments.scaling:
        longer = make_stream(10 * arguments.events, arguments.seed, with_floor=False)
        print(f"ten times the picks: {run_minequake(longer)[1] / seconds:.1f} times the time")


if __name__ == "__main__":
    main()
