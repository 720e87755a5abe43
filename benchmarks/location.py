"""The location methods, and how often the 95% ellipsoids hold the true source. All simulated.

Each trial is a new network of 8 to 24 stations in 2 x 2 x 0.6 km at 4,050 m/s, with events
anywhere in that box and P picks with 2 ms of noise. The site file sets nothing but the velocity.
"""

import time
from pathlib import Path

import numpy as np

from minequake.core.ellipsoids import CHI_SQUARED_95, covariance_matrix
from minequake.core.picks import Pick
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import Station, StationList
from minequake.hub.association.associator import Associator
from minequake.hub.location.network import Network

SIZE_M = np.array([2000.0, 2000.0, 600.0])
SPEED_M_S = 4050.0
SPACING_S = 20


def trial(
    seed: int,
    events: int,
    method: str = "gradient",
    declared: float = 0.0,
    wrong_by: str = "nothing",
    bad_share: float = 0.0,
) -> tuple[list[tuple[float, bool]], float]:
    """Each located event's miss and whether its ellipsoid holds the source, and the CPU time."""
    random = np.random.default_rng(seed)
    positions = random.random((random.integers(8, 25), 3)) * SIZE_M
    points = random.random((events, 3)) * SIZE_M
    seconds = np.linalg.norm(points[:, None] - positions, axis=2) / SPEED_M_S
    seconds /= (
        1
        + 0.03
        * {
            "nothing": 0,
            "3% throughout": random.choice([-1, 1]),
            "a draw for each event": random.normal(size=(events, 1)),
            "a draw for each ray": random.normal(size=seconds.shape),
        }[wrong_by]
    )
    seconds += random.normal(0, 0.002, seconds.shape) + SPACING_S * np.arange(events)[:, None]
    seconds += (random.random(seconds.shape) < bad_share) * random.normal(0, 0.03, seconds.shape)
    picks = [Pick(str(row), "P", round(t * 1e9)) for (_, row), t in np.ndenumerate(seconds)]

    settings = SiteSettings.model_validate(
        {
            "name": "trial",
            "stations": Path(),
            "velocity": {"vp": SPEED_M_S, "error": declared},
            "search": {"method": method},
        }
    )
    stations = StationList(Station(str(row), *place) for row, place in enumerate(positions))
    started = time.process_time()
    origins = Associator(Network(Site(settings, stations))).associate(picks).origins
    spent = time.process_time() - started
    results = []
    for origin in origins:
        miss = (origin.x, origin.y, origin.z) - points[round(origin.time_ns * 1e-9 / SPACING_S)]
        held = miss @ np.linalg.solve(covariance_matrix(origin), miss) <= CHI_SQUARED_95
        results.append((float(np.linalg.norm(miss)), bool(held)))
    return results, spent


def report(title: str, events: int, **options: str | float) -> None:
    trials = [trial(seed, events, **options) for seed in range(20)]
    misses, held = np.array([result for results, _ in trials for result in results]).T
    print(
        f"{title:45} located {len(misses) / (20 * events):6.1%}  "
        f"median {np.median(misses):5.1f} m  90% {np.quantile(misses, 0.9):5.1f} m  "
        f"in ellipsoid {held.mean():5.1%}  "
        f"{1000 * sum(spent for _, spent in trials) / len(misses):4.1f} ms each"
    )


def main() -> None:
    for bad_share in (0.0, 0.1):
        for method in ("gradient", "simplex", "direct"):
            title = f"{method}, {bad_share:.0%} of picks 30 ms off"
            report(title, 25, method=method, declared=0.03, bad_share=bad_share)
    report("velocity right, and declared so", 50)
    for wrong_by in ("nothing", "3% throughout", "a draw for each event", "a draw for each ray"):
        report(f"3% declared, wrong by {wrong_by}", 50, declared=0.03, wrong_by=wrong_by)


if __name__ == "__main__":
    main()
