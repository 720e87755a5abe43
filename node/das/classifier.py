"""The trace classifier of Hernandez, Ramirez and Soto (2022), on a window of one band."""

from pathlib import Path

import numpy as np
from scipy.special import expit

from ...core.arrays import Samples
from ...models.card import Runtime
from ...models.model import load_model

TASK = "das-trace"
SHIPPED = "das_trace"
LENGTH = 128
"""Samples of a band: 16 periods of its middle frequency, whatever that is."""
BEFORE = 56
"""How many of them come before the onset."""


def prepare(traces: Samples) -> Samples:
    """Rows of band-passed samples, scaled to +-1 and shaped (n, 1, time). NaN becomes zero."""
    traces = np.nan_to_num(traces, posinf=0, neginf=0)
    peaks = np.abs(traces).max(axis=1, keepdims=True)
    return np.asarray(traces / np.where(peaks > 0, peaks, 1), np.float32)[:, None]


class TraceClassifier:
    def __init__(self, model: str | Path = SHIPPED, runtime: Runtime = "onnx") -> None:
        self._model = load_model(model, TASK, runtime)

    def probabilities(self, traces: Samples) -> Samples:
        """That each row holds a seismic arrival."""
        return np.asarray(expit(self._model.run(prepare(traces))[:, 0]), np.float32)
