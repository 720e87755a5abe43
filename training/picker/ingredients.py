"""The parts that training scenes are mixed from: events, noise and machines. All count in steps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, fftconvolve, firwin, lfilter, resample_poly, sosfilt

from ...core.arrays import Floats, Samples
from ...core.stations import Station
from ...hil import waves
from ...hil.layout import Geophone
from ...hil.machine_sounds import SOUNDS, Kind, Sound
from ...hil.machinery import record
from ...hil.quakes import Quake
from ...hil.scenario import MineSettings
from .real_traces import PickedTrace

TRAINED_KINDS: tuple[Kind, ...] = ("drill", "shearer", "impacts", "spikes")
"""The simulator's other machines are kept for the benchmark."""
SCENE_STEPS = 2048

_STRETCHES = ((1, 3), (1, 2), (3, 4), (1, 1), (3, 2), (2, 1), (3, 1), (5, 1))
_ABOVE_SWELL = butter(2, 0.01, "highpass", fs=1, output="sos")
_ICEQUAKE_OVER = 3000
_ONSET_STEPS = 40
_LONGEST_BLOW_STEPS = 30
_FIR_REACH = 48


@dataclass(frozen=True, eq=False)
class Event:
    samples: Samples
    p: float
    s: float | None
    s_known: bool = True
    """False if there may be an S that nobody picked."""
    blur: float = 1.0
    """How much less sure than usual its picks are."""

    @property
    def p_level(self) -> float:
        stop = min(self.p + _ONSET_STEPS, max(self.s or np.inf, self.p + 4))
        return level_of(self.samples[:, int(self.p) : int(stop) + 1])


def level_of(samples: Samples | Floats) -> float:
    return float(np.sqrt(np.mean(np.square(samples, dtype=float)))) + 1e-30


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def without_swell(samples: Samples) -> Samples:
    return np.asarray(sosfilt(_ABOVE_SWELL, samples - samples[:, :1]), np.float32)


def stretched(trace: PickedTrace) -> list[Event]:
    """A picked trace at several speeds, each with its noise before P at a level of 1."""
    assert trace.p is not None
    events = []
    centred = trace.samples - trace.samples.mean(axis=1, keepdims=True)
    for up, down in _STRETCHES:
        scale = up / down
        first = max(int(trace.p - SCENE_STEPS / scale), 0)
        part = centred[:, first : int(trace.p + 2 * SCENE_STEPS / scale)]
        samples = resample_poly(part, up, down, axis=1, padtype="line").astype(np.float32)
        p = (trace.p - first) * scale
        s = None if trace.s is None else (trace.s - first) * scale
        samples /= level_of(without_swell(samples[:, : int(p)])[:, int(p) // 4 :])
        events.append(Event(samples, p, s, s is not None, max(scale, 1) ** 0.5))
    return events


def real_noise(traces: list[PickedTrace]) -> list[Samples]:
    """Stretches with no event in them, at a level of 1."""
    found = []
    for trace in traces:
        if trace.p is None and trace.s is not None:
            continue
        span = slice(_ICEQUAKE_OVER, None) if trace.p is None else slice(int(trace.p) - 50)
        samples = trace.samples[:, span]
        if samples.shape[1] < SCENE_STEPS or not samples.std(axis=1).all():
            continue
        busy = without_swell(samples)[:, 200:]
        # Nobody screened this noise, and a burst in it may be an event.
        if np.abs(np.diff(busy)).max() < 9 * level_of(np.diff(busy)):
            found.append((samples - samples.mean(axis=1, keepdims=True)) / level_of(busy))
    return found


def mine_event(random: Generator) -> Event:
    """From the simulator, in any rock and at any size, distance and rate."""
    vp = random.uniform(2500, 6200)
    rock = MineSettings(
        vp=vp,
        vs=vp / random.uniform(1.5, 2.1),
        quality_factor=log_uniform(random, 25, 500),
        mean_free_path_m=log_uniform(random, 150, 8000),
    )
    rate_hz = log_uniform(random, 400, 2000)
    direction = random.standard_normal(3)
    x, y, z = direction / np.linalg.norm(direction) * log_uniform(random, 50, 2500)
    angles = random.uniform(0, 360, 3)
    quake = Quake(0, x, y, z, random.uniform(-2, 2.5), rock, log_uniform(random, 2e4, 3e6), *angles)
    station = Station("A", 0, 0, 0)
    train = waves.synthesize(quake, Geophone(station, "ENZ", rate_hz), random)
    p = quake.arrival_s(station, "P") * rate_hz - train.first_sample
    s = quake.arrival_s(station, "S") * rate_hz - train.first_sample
    samples = train.velocity_m_s[:, : 2 * SCENE_STEPS]
    return Event((samples / level_of(samples)).astype(np.float32), p, s)


def sketched_event(random: Generator) -> Event:
    """Ringing and scattered waves that follow no model, so that none is leant on too hard."""
    cycles = log_uniform(random, 0.008, 0.3)
    decay = max(log_uniform(random, 5, 400), 0.7 / cycles)
    ray = random.standard_normal(3) * [1, 1, log_uniform(random, 1, 6)]
    samples = _wave(random, ray, cycles, decay)
    # Only its S tells a short event from a blow.
    if decay > _LONGEST_BLOW_STEPS and random.random() < 0.25:
        return Event(samples, 0, None)
    s = int(log_uniform(random, 20, min(30 * decay, 900)))
    across = np.cross(ray, random.standard_normal(3))
    shear = _wave(random, across, cycles * random.uniform(0.35, 1), decay * random.uniform(1, 2))
    samples[:, s:] += log_uniform(random, 0.8, 8) * shear[:, :-s]
    return Event(samples, 0, s)


def _wave(random: Generator, direction: Floats, cycles: float, decay: float) -> Samples:
    age = np.arange(1, SCENE_STEPS + 1)
    direction = direction / np.linalg.norm(direction)
    ring = min(log_uniform(random, 0.4, 6) / cycles, decay)
    direct = direction[:, None] * np.sin(2 * np.pi * cycles * age) * np.exp(-age / ring)
    width = random.uniform(1.3, 3)
    band = butter(2, (cycles / width, min(cycles * width, 0.45)), "bandpass", fs=1, output="sos")
    coda = sosfilt(band, random.standard_normal((3, SCENE_STEPS)))
    coda *= (np.abs(direction[:, None]) + random.uniform(0.1, 0.8)) / coda.std()
    coda *= np.exp(-age / decay) * -np.expm1(-age / log_uniform(random, 1, 15))
    return np.asarray(direct + log_uniform(random, 0.05, 1) * coda, np.float32)


def coloured(samples: Samples, random: Generator) -> Samples:
    """As a duller or a brighter sensor would record it. No onset moves."""
    if random.random() < 0.5:
        return np.asarray(lfilter([1, -random.uniform(0.5, 1)], 1, samples), np.float32)
    return np.asarray(lfilter([1], [1, -random.uniform(0.3, 0.8)], samples), np.float32)


def digitized(event: Event, random: Generator) -> Event:
    """Through a digitizer's sharp anti-alias filter, which rings ahead of a strong onset."""
    reach = int(random.integers(12, _FIR_REACH))
    window = ("kaiser", random.uniform(4, 10))
    taps = firwin(2 * reach + 1, random.uniform(0.38, 0.47), window=window, fs=1)
    samples = fftconvolve(event.samples, taps[None], axes=1).astype(np.float32)
    return replace(event, samples=samples, p=event.p + reach, s=event.s and event.s + reach)


def machine(random: Generator) -> Samples:
    """One bout, with quiet on either side."""
    rate_hz = log_uniform(random, 400, 4000)
    length_s = random.uniform(0.5, 2.5) * SCENE_STEPS / rate_hz
    if random.random() < 0.5:
        sound = _any_sound(random, length_s, rate_hz)
    else:
        kind = TRAINED_KINDS[random.choice(len(TRAINED_KINDS), p=(0.2, 0.25, 0.35, 0.2))]
        sound = SOUNDS[kind](random, length_s)
    samples = record(sound, length_s, rate_hz, random)
    return np.pad(samples, ((0, 0), (SCENE_STEPS // 2,) * 2)).astype(np.float32)


def _any_sound(random: Generator, length_s: float, rate_hz: float) -> Sound:
    """Of no machine in particular: each trait is drawn from all that a window can show."""
    apart = log_uniform(random, 15, SCENE_STEPS)
    gaps = apart * random.lognormal(0, log_uniform(random, 0.01, 1), 3 * SCENE_STEPS // 15)
    blows_s = (np.cumsum(gaps) - random.random() * gaps[0]) / rate_hz
    blows_s = blows_s[blows_s < length_s]
    knots = random.lognormal(0, log_uniform(random, 0.05, 1), random.integers(2, 8))
    swell = np.interp(np.linspace(0, len(knots) - 1, 500), np.arange(len(knots)), knots)
    from_edge = np.minimum(np.arange(500), np.arange(500)[::-1])
    swell *= np.minimum(from_edge / log_uniform(random, 3, 250), 1)
    low_hz = log_uniform(random, 0.002, 0.2) * rate_hz
    return Sound(
        blows_s,
        random.lognormal(0, log_uniform(random, 0.05, 0.7), len(blows_s)),
        log_uniform(random, 0.01, 0.4) * rate_hz,
        log_uniform(random, 2, 2 * _LONGEST_BLOW_STEPS) / rate_hz,
        (low_hz, low_hz * log_uniform(random, 1.5, 20)),
        tuple(log_uniform(random, 0.003, 0.3) * rate_hz for _ in range(random.integers(4))),
        swell * log_uniform(random, 0.003, 1),
    )
