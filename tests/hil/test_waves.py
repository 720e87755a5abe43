"""The simulator's physics against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from minequake.core.site import load_site
from minequake.core.stations import Station
from minequake.hil.layout import Geophone
from minequake.hil.mine import Mine
from minequake.hil.quakes import Quake
from minequake.hil.scenario import Scenario
from minequake.hil.waves import attenuation, geophone_response

RATE = 20_000
CLEAR_ROCK = {"noise_m_s": 0, "quality_factor": 1e9, "mean_free_path_m": 1e12}
# On a vertical fault that strikes north, P is strongest to the north-east and S to the north.
STRIKE_SLIP = {"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}


def record(position, *, underground=True, mw=0.0, rock=None):
    geophone = Geophone(Station("A", *position, 1e8, underground=underground), "ENZ", RATE)
    scenario = Scenario(mine=CLEAR_ROCK | (rock or {}), events={"per_minute": 0})
    mine = Mine(scenario, geophones=[geophone])
    quake = mine.place(0.1, 0, 0, 0, mw, **STRIKE_SLIP)
    return quake, mine.velocity_m_s("A", 0, 2 * RATE)


def amplitude_at(velocity, hz):
    return abs(np.fft.rfft(velocity)[2 * hz]) / RATE


@pytest.mark.parametrize("hz", [2, 20, 100, 400])
@pytest.mark.parametrize(("position", "speed"), [((300, 300, 0), 4000), ((0, 500, 0), 2300)])
def test_spectrum_is_brunes_through_a_geophone(position, speed, hz):
    quake, velocity = record(position)
    plateau = 10**9.1 / (4 * math.pi * 2500 * speed**3 * math.hypot(*position))
    ground = 2 * math.pi * hz * plateau / (1 + (hz / quake.corner_hz) ** 2)
    ratio = hz / 4.5
    expected = ground * ratio**2 / math.hypot(1 - ratio**2, 2 * 0.7 * ratio)
    measured = math.hypot(*(amplitude_at(row, hz) for row in velocity))
    assert measured == pytest.approx(expected, rel=0.02)


def test_source_figures():
    quake, _ = record((100, 0, 0))
    assert quake.moment_n_m == pytest.approx(1.259e9, rel=1e-3)
    assert quake.corner_hz == pytest.approx(0.4906 * 2300 * (1e5 / 1.259e9) ** (1 / 3), rel=1e-2)
    # A Brune source's apparent stress in S is 0.233 of its stress drop; P adds 4%.
    apparent_stress = 2500 * 2300**2 * quake.energy_j / quake.moment_n_m
    assert apparent_stress == pytest.approx(0.233e5 * 1.042, rel=0.01)


def test_first_motion_is_outward_in_the_compressional_quadrant():
    for north, outward in ((300, 1), (-300, -1)):
        _, (east, _, up) = record((300, north, 0))
        assert np.sign(east[np.argmax(abs(east))]) == outward
        assert abs(up).max() < 1e-3 * abs(east).max()


def test_radiation_has_the_textbook_averages_and_directions():
    rays = np.random.default_rng(0).standard_normal((3000, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    quake = Quake(0, 0, 0, 0, 0, Scenario().mine)
    p, s = (np.array([quake.radiation(ray, phase) for ray in rays]) for phase in "PS")
    assert np.mean(np.sum(p**2, axis=1)) == pytest.approx(4 / 15, rel=0.06)
    assert np.mean(np.sum(s**2, axis=1)) == pytest.approx(2 / 5, rel=0.06)
    assert np.allclose(np.cross(p, rays), 0)
    assert np.allclose(np.sum(s * rays, axis=1), 0)
    thrust = replace(quake, dip_deg=45, rake_deg=90)
    assert thrust.radiation(np.array([0.0, 0, 1]), "P") == pytest.approx([0, 0, 1])


def test_the_surface_doubles():
    _, below = record((300, 200, 100))
    _, surface = record((300, 200, 100), underground=False)
    assert np.allclose(surface, 2 * below, rtol=1e-12, atol=0)


def test_attenuation_follows_q():
    _, clear = record((0, 500, 0))
    _, lossy = record((0, 500, 0), rock={"quality_factor": 50})
    kept = amplitude_at(lossy[0], 60) / amplitude_at(clear[0], 60)
    assert kept == pytest.approx(math.exp(-math.pi * 60 * 500 / (50 * 2300)), rel=0.02)


def test_attenuation_is_causal_by_itself():
    s = 2j * np.pi * np.fft.rfftfreq(2**16, 1e-5)[1:]
    impulse = np.fft.irfft(np.r_[1, attenuation(s, 0.004)])
    assert np.sum(impulse[-(2**14) :] ** 2) < 1e-6 * np.sum(impulse**2)


def test_geophone_is_a_damped_oscillator():
    w0, w = 2 * np.pi * 4.5, np.array([3.0, 28.0, 300.0])
    _, expected = signal.freqs([1, 0, 0], [1, 1.4 * w0, w0**2], w)
    assert geophone_response(1j * w) == pytest.approx(expected)


def test_coda_takes_its_energy_from_the_direct_wave():
    quake, velocity = record((0, 1500, 0), mw=-1, rock={"mean_free_path_m": 1500})
    _, unscattered = record((0, 1500, 0), mw=-1)
    late = round((quake.time_s + 1500 / 2300 + 0.01) * RATE)
    coda_share = np.sum(velocity[:, late:] ** 2) / np.sum(unscattered**2)
    assert coda_share == pytest.approx((1 - 1 / math.e) * 2 / 5, rel=0.2)


def test_every_channel_is_still_until_the_true_arrival_and_moves_at_once():
    mine = Mine(Scenario(mine={"noise_m_s": 0}, events={"per_minute": 0}))
    quake = mine.place(1.00037, 520, 130, -210, 1.0)
    for trace in mine.traces(0.5, 3):
        moved_ns = trace.time_of(np.flatnonzero(trace.samples)[0])
        late_s = (moved_ns - mine.arrival_ns(quake, trace.stream.station)) / 1e9
        assert 0 <= late_s <= 3 / trace.rate_hz


def test_the_site_file_recovers_the_radiated_energy(tmp_path):
    mine = Mine(Scenario(mine={"noise_m_s": 0}, events={"regular": True}))
    site = load_site(mine.write_site(tmp_path))
    rock, speeds = site.settings.rock, site.settings.velocity
    ratios = []
    for quake in mine.quakes(0, 300):
        energies = []
        for station in site.stations:
            rate, r = mine.geophones[station.code].rate_hz, quake.distance_m(station)
            p, s = (math.ceil(quake.arrival_s(station, phase) * rate) for phase in "PS")
            counts = mine.counts(station.code, p, s + round(rate))
            velocity = counts / station.sensitivity / (1 if station.underground else 2)
            power = 3 * np.mean(velocity**2, axis=0)
            flux = (speeds.vp * power[: s - p].sum() + speeds.vs * power[s - p :].sum()) / rate
            sphere = 4 * math.pi * r**2 * math.exp(2 * rock.attenuation_per_m * r)
            energies.append(sphere * rock.density * flux)
        ratios.append(np.median(energies) / quake.energy_j)
    assert 0.75 < np.median(ratios) < 1.25
    assert min(ratios) > 1 / 3
    assert max(ratios) < 3
