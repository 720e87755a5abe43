"""Windows of scenes, cut as the node cuts them, with what each network should say."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...core.arrays import Mask
from ...node.neural.features import ABSENT, ANCHOR, FRAME_STEPS, FRAMES, features_of, step_of
from ...node.neural.picker import proposing
from ...node.trigger import SensorTrigger
from .scenes import Scene

UNKNOWN = -1.0
"""A label that the loss leaves out."""
WINDOW_STEPS = FRAMES * FRAME_STEPS
_LABEL_FRAMES = 1.5
_NEAR_TRIGGER = slice(ANCHOR - 32, ANCHOR + 24)
_TRIGGERS_PER_SCENE = 2

Halves = NDArray[np.float16]


@dataclass(frozen=True, eq=False)
class Examples:
    features: Halves
    arrivals: Halves
    """Shaped (n, 2, FRAMES): a bell around each P, and each S."""
    triggered: Mask
    """Which windows are anchored on a trigger."""

    def for_detector(self) -> tuple[Halves, Halves]:
        near = self.arrivals[self.triggered, :, _NEAR_TRIGGER]
        seismic = near.max(axis=(1, 2)) > 0.5
        labels = np.where(seismic, 1, np.where(near.min(axis=(1, 2)) < 0, UNKNOWN, 0))
        return self.features[self.triggered], labels[:, None].astype(np.float16)


def examples_of(scenes: Iterable[Scene], random: Generator) -> Examples:
    """Of each scene, one window from anywhere and up to two that the trigger proposes."""
    features, arrivals, triggered = [], [], []
    for scene in scenes:
        step = step_of(scene.scales)
        last = scene.samples.shape[1] - WINDOW_STEPS * step
        proposed = SensorTrigger([[0, 1, 2]], proposing(scene.scales), 0).push(scene.samples)
        starts = [t.sample - ANCHOR * FRAME_STEPS * step for t in proposed]
        starts = [start for start in starts if 0 <= start <= last]
        starts = random.permutation(starts).tolist()[:_TRIGGERS_PER_SCENE]
        triggered += [True] * len(starts)
        anywhere = random.integers(last + 1)
        if np.isfinite(scene.samples[:, anywhere + WINDOW_STEPS * step // 2]).any():
            starts.append(anywhere)
            triggered.append(False)
        if not starts:
            continue
        seen, labels = _windows_of(scene, starts, step)
        features.append(seen)
        arrivals.append(labels)
    return Examples(np.concatenate(features), np.concatenate(arrivals), np.array(triggered))


def _windows_of(scene: Scene, starts: list[int], step: int) -> tuple[Halves, Halves]:
    """Features and labels. Every window must lie inside the scene."""
    features = features_of(
        np.stack([scene.samples[:, n : n + WINDOW_STEPS * step] for n in starts])
    )
    frame = FRAME_STEPS * step
    centres = np.array(starts)[:, None] + (np.arange(FRAMES) + 0.5) * frame
    labels = np.zeros((len(starts), 2, FRAMES))
    labels[:, 1][centres > scene.s_unknown_from] = UNKNOWN
    for phase, arrivals in enumerate((scene.p, scene.s)):
        for sample, blur in arrivals:
            bell = np.exp(-0.5 * ((centres - sample) / (_LABEL_FRAMES * blur * frame)) ** 2)
            np.maximum(labels[:, phase], bell, out=labels[:, phase], where=bell > 0.01)
    labels *= (features.max(axis=1) > ABSENT)[:, None]
    return features.astype(np.float16), labels.astype(np.float16)
