"""The anomaly detector of Tourei et al. (2024): a site's own noise, learnt by an autoencoder."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.fft import rfft
from scipy.special import logsumexp

from ...core.arrays import Floats, Samples
from ...core.errors import InputError
from ...models.model import load_model
from .run import Run

TASK = "das-anomaly"
NAME = "das_site"
LATENTS_FILE = f"{NAME}.latents.npy"
WINDOW_S, HOP_S = 2.0, 1.0


@dataclass(frozen=True, slots=True)
class SiteFigures:
    """The `parameters` of a site model's card."""

    channels: float
    rate_hz: float
    darkest: float
    """log10 of the power that is 0 in an image."""
    brightest: float
    bandwidth: float
    least_density: float
    """Natural log. A window with less is an anomaly."""
    most_error: float
    """So is one that is reconstructed worse than this."""
    least_evidence: float
    """The moveout test's threshold at this site."""


def log_spectra(samples: Samples, size: int) -> Samples:
    """log10 of power by channel and frequency, averaged or repeated to a square."""
    whole = np.isfinite(samples).all(axis=1, keepdims=True)
    samples = np.where(whole, samples, np.float32(0))
    samples -= samples.mean(axis=1, keepdims=True)
    unit = float(np.abs(samples).max()) or 1.0
    samples *= np.hanning(samples.shape[1]).astype(np.float32) ** 0.25 / np.float32(unit)
    power = np.abs(rfft(samples)[:, 1:]) ** 2
    power = _resized(_resized(power, size, axis=1), size, axis=0)
    return np.asarray(np.log10(power + 1e-30) + 2 * np.log10(unit), np.float32)


def to_images(spectra: Samples, darkest: float, brightest: float) -> Samples:
    """A stack of spectra on the site's fixed scale, shaped (n, 1, size, size)."""
    return np.clip((spectra - darkest) / (brightest - darkest), 0, 1).astype(np.float32)[:, None]


def log_density(latents: Samples, known: Samples, bandwidth: float) -> Floats:
    """Under a Gaussian kernel on each of the known latent vectors, less a constant."""
    squares = [((known - latent) ** 2).sum(axis=1, dtype=float) for latent in latents]
    return np.asarray(logsumexp(-np.array(squares) / (2 * bandwidth**2), axis=1))


def _resized(values: Samples, size: int, axis: int) -> Samples:
    count = values.shape[axis]
    starts = np.arange(size) * count // size
    widths = np.maximum(np.diff(starts, append=count), 1).astype(np.float32)
    return np.asarray(np.add.reduceat(values, starts, axis) / np.expand_dims(widths, 1 - axis))


class SiteModel:
    """What `minequake das train` wrote. The network gives its error, then the latent vector."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        cure = "Name the folder that `minequake das train` wrote, or train again."
        if not (folder / f"{NAME}.json").is_file():
            raise InputError(f"{folder}: no {NAME}.json here. {cure}")
        self._model = load_model(folder / f"{NAME}.json", TASK, precision="float32")
        try:
            self.figures = SiteFigures(**self._model.card.parameters)
            self._known = np.load(folder / LATENTS_FILE).astype(np.float32)
            if self._known.shape[1:] != (self._model.card.output_shape[0] - 1,):
                raise ValueError(f"{LATENTS_FILE} belongs to another model")
        except (OSError, ValueError, TypeError, EOFError) as error:
            raise InputError(f"{folder}: the model is incomplete: {error}. {cure}") from None

    def mismatch(self, run: Run) -> str:
        """Why the model says nothing of this run, or empty text."""
        channels, rate_hz = self.figures.channels, self.figures.rate_hz
        if channels == len(run.rows) and abs(rate_hz / run.rate_hz - 1) < 1e-3:
            return ""
        return (
            f"the model in {self.folder} learnt {channels:.0f} channels at {rate_hz:g} samples/s, "
            f"and the data has {len(run.rows)} at {run.rate_hz:g}. Train it again"
        )

    def measure(self, window: Samples) -> tuple[float, float]:
        """The log density and the reconstruction error of two seconds of the used channels."""
        spectra = log_spectra(window, self._model.card.input_shape[-1])[None]
        output = self._model.run(to_images(spectra, self.figures.darkest, self.figures.brightest))
        density = log_density(output[:, 1:], self._known, self.figures.bandwidth)
        return float(density[0]), float(output[0, 0])

    def is_anomaly(self, window: Samples) -> bool:
        density, error = self.measure(window)
        return density < self.figures.least_density or error > self.figures.most_error
