"""Station layouts and the picks that known sources give on them."""

from pathlib import Path

import numpy as np

from minequake.core.picks import Pick
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import Station, StationList

START_NS = 1_700_000_000 * 10**9
VP, VS = 4000.0, 2300.0


def site_of(positions, **settings):
    settings = {"name": "test", "stations": Path(), "velocity": {"vp": VP, "vs": VS}, **settings}
    stations = (Station(f"S{row}", *map(float, place)) for row, place in enumerate(positions))
    return Site(SiteSettings.model_validate(settings), StationList(stations))


def scattered(count=12, size_m=(1000, 1000, 400), seed=3, **settings):
    return site_of(np.random.default_rng(seed).random((count, 3)) * size_m, **settings)


def picks_of(site, point, origin_s=10.0, *, speed=VP, label="P", noise_s=0.0, seed=0):
    """One for each station, nearest first."""
    seconds = np.linalg.norm(site.stations.positions - point, axis=1) / speed + origin_s
    seconds += np.random.default_rng(seed).normal(0, noise_s, len(seconds))
    picks = [
        Pick(station.code, label, START_NS + round(time_s * 1e9))
        for station, time_s in zip(site.stations, seconds, strict=True)
    ]
    return sorted(picks, key=lambda pick: pick.time_ns)


def miss_m(origin, point):
    return float(np.linalg.norm(np.subtract((origin.x, origin.y, origin.z), point)))


def write_site(site, folder):
    rows = "".join(f"{s.code},{s.x},{s.y},{s.z}\n" for s in site.stations)
    (folder / "stations.csv").write_text(f"station,x,y,z\n{rows}")
    text = f'name = "test"\nstations = "stations.csv"\n[velocity]\nvp = {VP}\nvs = {VS}\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"
