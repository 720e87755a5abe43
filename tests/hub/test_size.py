from dataclasses import replace

import numpy as np
import pytest

from minequake.core.blocks import Trace
from minequake.core.events import Origin
from minequake.core.site import Site
from minequake.core.stations import StationList
from minequake.core.streams import StreamId
from minequake.hub.assess import assess
from minequake.hub.location.network import Network
from support.networks import START_NS, VP, VS, scattered

ORIGIN = Origin(START_NS, -300.0, 610.0, 150.0)
RATE_HZ, SENSITIVITY, DENSITY, WIDTH_S = 4000.0, 1e9, 2500.0, 0.003
# Each wave is v = A / r * u exp(-u^2 / 2) on three components, with u = t / WIDTH_S.
AMPLITUDES = {VP: 0.01, VS: 0.04}
ENERGY_J = sum(
    4 * np.pi * DENSITY * speed * 3 * a**2 * WIDTH_S * np.sqrt(np.pi) / 2
    for speed, a in AMPLITUDES.items()
)


def measure(network, origin, waveforms, neighbours=()):
    return assess(network, origin, waveforms, neighbours).size


def network_of(attenuation=0.0, **station):
    site = scattered(rock={"density": DENSITY, "attenuation_per_m": attenuation})
    stations = (replace(s, **{"sensitivity": SENSITIVITY, **station}) for s in site.stations)
    return Network(Site(site.settings, StationList(stations)))


def record(network, components="ZNE"):
    seconds, waveforms = np.arange(-0.2, 2, 1 / RATE_HZ), {}
    attenuation = network.site.settings.rock.attenuation_per_m
    for station in network.stations:
        r = np.linalg.norm([station.x - ORIGIN.x, station.y - ORIGIN.y, station.z - ORIGIN.z])
        motion = 0
        for speed, amplitude in AMPLITUDES.items():
            u = (seconds - r / speed) / WIDTH_S - 4
            motion += amplitude / r * np.exp(-attenuation * r) * u * np.exp(-(u**2) / 2)
        if station.sensor == "accelerometer":
            motion = np.gradient(motion, seconds)
        counts = motion * SENSITIVITY * (1 if station.underground else 2) + 5000
        counts += np.random.default_rng(0).normal(0, 10, len(counts))
        waveforms[station.code] = [
            Trace(
                StreamId("", station.code, "", c), START_NS - 2 * 10**8, RATE_HZ, np.float32(counts)
            )
            for c in components
        ]
    return waveforms


def clip(waveforms, codes):
    for code in codes:
        waveforms[code] = [replace(t, samples=t.samples.clip(2000, 8000)) for t in waveforms[code]]
    return waveforms


@pytest.mark.parametrize(
    "options", [{}, {"attenuation": 0.001}, {"underground": False}, {"sensor": "accelerometer"}]
)
@pytest.mark.parametrize("components", ["ZNE", "Z"])
def test_energy_and_magnitude_match_the_closed_form(options, components):
    network = network_of(**options)
    size = measure(network, ORIGIN, record(network, components), [])
    assert size.energy_j == pytest.approx(ENERGY_J, rel=0.03)
    assert size.magnitude == pytest.approx((np.log10(ENERGY_J) - 1.8) / 1.9, abs=0.01)
    assert (size.stations, size.lower_bound) == (12, False)


def test_unclipped_stations_are_preferred():
    network = network_of()
    size = measure(network, ORIGIN, clip(record(network), [f"S{n}" for n in range(9)]), [])
    assert (size.energy_j, size.stations) == (pytest.approx(ENERGY_J, rel=0.03), 3)


def test_clipped_records_alone_give_a_flagged_lower_bound():
    network = network_of()
    size = measure(network, ORIGIN, clip(record(network), [f"S{n}" for n in range(12)]), [])
    assert size.lower_bound
    assert 0 < size.energy_j < ENERGY_J / 2


@pytest.mark.parametrize("sensor", ["geophone", "accelerometer"])
def test_an_accelerometers_channel_at_a_listed_geophone_is_named(sensor):
    network = network_of(sensor=sensor)
    size = measure(network, ORIGIN, record(network, ["HNZ", "HNN", "HNE"]))
    assert ("an accelerometer's channel code: S" in size.note) == (sensor == "geophone")


def test_no_figure_without_a_sensitivity_or_a_record():
    network = network_of(sensitivity=None)
    for size in (
        measure(network, ORIGIN, record(network), []),
        measure(network_of(), ORIGIN, {}, []),
    ):
        assert (size.energy_j, size.magnitude) == (None, None)
        assert size.note
