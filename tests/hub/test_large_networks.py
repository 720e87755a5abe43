import numpy as np
import pytest

from minequake.core.picks import Pick
from minequake.hub.association.associator import Associator
from minequake.hub.location.network import Network
from support.networks import START_NS, miss_m, picks_of, scattered


def among_strays(site, picks):
    random, codes = np.random.default_rng(0), [station.code for station in site.stations]
    times_ns = START_NS + random.integers(8 * 10**9, 14 * 10**9, 300)
    picks = picks + [Pick(str(random.choice(codes)), "P", int(time_ns)) for time_ns in times_ns]
    return Associator(Network(site)).associate(picks).origins


def test_events_in_the_same_second_in_different_districts():
    site = scattered(400, (4000, 4000, 400))
    points = [(x, y, 200.0) for x in (600.0, 2000.0, 3400.0) for y in (600.0, 2000.0, 3400.0)]
    np.random.default_rng(1).shuffle(points)
    picks = [
        pick
        for n, point in enumerate(points)
        for pick in picks_of(site, point, 10 + 0.1 * n, noise_s=1e-3, seed=n)[:14]
    ]
    origins = among_strays(site, picks)
    assert len(origins) in (8, 9)
    assert max(min(miss_m(origin, point) for point in points) for origin in origins) < 50


@pytest.mark.parametrize("point", [(2500.0, 1500.0, -2500.0), (300.0, 3500.0, -1500.0)])
def test_a_deep_source_under_a_dense_surface_array_is_one_event(point):
    site = scattered(500, (4000, 4000, 30))
    (origin,) = among_strays(site, picks_of(site, point, noise_s=3e-3))
    assert origin.picks_used > 480
    assert miss_m(origin, point) < 30
