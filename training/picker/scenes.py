"""Short labelled records, mixed at random and then spoilt as field records are."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from ...core.arrays import Samples
from ...core.picking_settings import Trigger
from ...node.scales import Scales, scales_for
from . import ingredients
from .ingredients import SCENE_STEPS, Event, level_of, log_uniform
from .real_traces import PickedTrace

_STRETCH_ODDS = np.array([1, 2, 2, 7, 2, 2, 2, 1]) / 19
_SCENES_PER_SIMULATED = 16
_ONE_SAMPLE_A_STEP = scales_for(1000.0, Trigger(), None)


@dataclass(eq=False)
class Scene:
    samples: Samples
    """Shaped (3, time), vertical last, with NaN where there is none."""
    p: list[tuple[float, float]] = field(default_factory=list)
    """The sample of each arrival, and how many times the usual doubt it has."""
    s: list[tuple[float, float]] = field(default_factory=list)
    s_unknown_from: float = np.inf
    scales: Scales = _ONE_SAMPLE_A_STEP


class SceneMixer:
    def __init__(self, traces: list[PickedTrace], scenes: int, random: Generator) -> None:
        """`scenes` is about how many will be asked for."""
        self._random = random
        self._real = [ingredients.stretched(trace) for trace in traces if trace.p is not None]
        self._noise = ingredients.real_noise(traces)
        count = scenes // _SCENES_PER_SIMULATED + 1
        self._simulated = [ingredients.mine_event(random) for _ in range(count)]
        self._simulated += [ingredients.sketched_event(random) for _ in range(count)]
        self._machines = [ingredients.machine(random) for _ in range(count)]

    def mix(self) -> Scene:
        random = self._random
        scene = Scene(self._background())
        kind, level = random.random(), 1.0
        p = int(random.integers(300, 1750))
        if kind < 0.4 and self._real:
            level = self._add_real(scene, p)
        if random.random() < (0.1 if kind < 0.4 else 0.3 if kind < 0.72 else 0.85):
            for _ in range(1 + (random.random() < 0.25)):
                machine = self._part(self._machines) * level * log_uniform(random, 4, 200)
                scene.samples += machine
                level = max(level, 0.5 * level_of(machine))
        if 0.4 <= kind < 0.72:
            loudest = 5000 if random.random() < 0.25 else 60
            self._add_simulated(scene, p, level * log_uniform(random, 1, loudest))
        if kind < 0.72 and random.random() < 0.15:
            second = int(random.integers(0, 1900))
            there = ingredients.without_swell(np.nan_to_num(scene.samples))[:, second:][:, :60]
            self._add_simulated(scene, second, level_of(there) * log_uniform(random, 2, 30))
        self._spoil(scene, p)
        return scene

    def _background(self) -> Samples:
        random = self._random
        white = random.standard_normal((3, SCENE_STEPS), np.float32)
        if not self._noise or random.random() < 0.2:
            return white
        noise = self._part(self._noise) + log_uniform(random, 0.01, 1) * white
        if random.random() < 0.15:
            turns = 2 * np.pi * log_uniform(random, 0.01, 0.3) * np.arange(SCENE_STEPS)
            noise += random.normal(0, 2, (3, 1)) * np.sin(turns)
        return noise

    def _part(self, choices: list[Samples]) -> Samples:
        samples = choices[self._random.integers(len(choices))]
        first = self._random.integers(samples.shape[1] - SCENE_STEPS + 1)
        return samples[self._random.permutation(3), first : first + SCENE_STEPS]

    def _add_real(self, scene: Scene, p: int) -> float:
        """Over a background that is turned down or up. Returns a level for machines."""
        random = self._random
        speeds = self._real[random.integers(len(self._real))]
        event = speeds[random.choice(len(speeds), p=_STRETCH_ODDS)]
        samples, whole = event.samples, event.samples.any(axis=1)
        level = log_uniform(random, 0.02, 1.5)
        if random.random() < 0.3:
            onset = np.diff(samples[:, int(event.p) :][:, :40])
            level = max(level, level_of(onset) * log_uniform(random, 0.03, 0.6))
        elif random.random() < 0.4:
            samples = ingredients.coloured(samples, random)
        scene.samples *= level
        if whole.all():
            samples = self._turned(samples, random.random() < 0.15)
        span = _place(scene, event, samples, p)
        scene.samples[:, : span.start] = scene.samples[:, span.stop :] = np.nan
        scene.samples[~whole] = np.nan
        return max(level, 0.3)

    def _add_simulated(self, scene: Scene, p: int, level: float) -> None:
        event = self._simulated[self._random.integers(len(self._simulated))]
        if self._random.random() < 0.25:
            event = replace(event, samples=ingredients.coloured(event.samples, self._random))
        if self._random.random() < 0.3:
            event = ingredients.digitized(event, self._random)
        samples = self._turned(event.samples, self._random.random() < 0.3)
        _place(scene, event, samples * np.float32(level / event.p_level), p)

    def _turned(self, samples: Samples, tilted: bool) -> Samples:
        """At another azimuth, or at any angle. Half are mirrored, which flips the polarity."""
        axes = 3 if tilted else 2
        turn = np.diag(self._random.choice([-1.0, 1.0], 3))
        turn[:axes, :axes] = np.linalg.qr(self._random.standard_normal((axes, axes)))[0]
        return np.asarray(turn.astype(np.float32) @ samples)

    def _spoil(self, scene: Scene, p: int) -> None:
        random, samples = self._random, scene.samples
        samples *= random.lognormal(0, 0.2, (3, 1))
        if random.random() < 0.08:
            limit = max(np.nan_to_num(np.abs(samples)).max() * log_uniform(random, 0.05, 0.7), 30)
            np.clip(samples, -limit, limit, out=samples)
        if random.random() < 0.05:
            np.rint(samples * log_uniform(random, 0.7, 4), out=samples)
        if random.random() < 0.3:
            samples += random.normal(0, 1000, (3, 1))
        components = random.random()
        if components < 0.35:
            if components < 0.05 and not np.isnan(samples[0]).all():
                samples[2] = samples[0]
            samples[:2] = np.nan
        elif components < 0.4:
            samples[random.integers(3)] = np.nan
        if random.random() < 0.15:
            samples[:, : max(p - int(log_uniform(random, 25, 700)), 0)] = np.nan
        if random.random() < 0.1:
            samples[:, p + int(log_uniform(random, 40, 900)) :] = np.nan
        if random.random() < 0.06:
            first = random.integers(SCENE_STEPS)
            samples[:, first : first + int(log_uniform(random, 1, 300))] = np.nan


def _place(scene: Scene, event: Event, samples: Samples, p: int) -> slice:
    """Add an event with its P at a sample, and return the part of the scene that it covers."""
    shift = p - int(event.p)
    span = slice(max(shift, 0), min(shift + samples.shape[1], SCENE_STEPS))
    scene.samples[:, span] += samples[:, span.start - shift : span.stop - shift]
    scene.p.append((event.p + shift, event.blur))
    if event.s is not None:
        scene.s.append((event.s + shift, 1.5 * event.blur))
    if not event.s_known:
        scene.s_unknown_from = min(scene.s_unknown_from, p + 20)
    return span
