"""Learns a site's own noise: the autoencoder, its kernel density, and the thresholds."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import torch

from ...core.arrays import Floats, Mask, Samples
from ...core.errors import InputError
from ...core.fibre_blocks import FibreBlock
from ...models.card import Card
from ...node.das import anomaly
from ...node.das.anomaly import SiteFigures
from ...node.das.judge import DEFAULT_THRESHOLD
from ..export import export_model
from .networks import Autoencoder
from .site_survey import Survey, survey_site

_log = logging.getLogger(__name__)

_FEWEST_WINDOWS = 50
_TRAINING_WINDOWS = 768
_BATCH = 16
_KNOWN_EVENTS_FOUND = 0.95


@dataclass(frozen=True)
class Wishes:
    size: int = 64
    epochs: int = 10
    false_alarms_per_hour: float = 1.0
    event_times_ns: Sequence[int] = field(default=())
    """With these, the anomaly threshold is the paper's: it takes in 95% of them."""


def train_site(
    blocks: Iterable[FibreBlock],
    usable: Callable[[Floats], Mask],
    out: Path,
    wishes: Wishes,
    progress: Callable[[str, int, int], None] = lambda *_: None,
) -> SiteFigures:
    """Write the model to a new or empty folder. Raises `InputError`."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is in use. Choose a new folder for --out.")
    out.mkdir(parents=True, exist_ok=True)
    survey = survey_site(blocks, usable, wishes.size, wishes.event_times_ns)
    if len(survey.noise) < _FEWEST_WINDOWS:
        raise InputError(
            f"The data has {len(survey.noise)} two-second windows without events, and training "
            f"needs {_FEWEST_WINDOWS}. Give a minute at least, and better hours of all shifts."
        )
    if wishes.event_times_ns and not survey.events:
        raise InputError("None of the known events lies within the data. Check that it is in UTC.")
    darkest, brightest = np.quantile(survey.noise[:200], (0.01, 0.9999)).tolist()
    # Events are brighter than any noise, and must not all be clipped to one shade.
    brightest += 1
    noise = anomaly.to_images(np.array(survey.noise), darkest, brightest)
    cut = min(_TRAINING_WINDOWS, len(noise) * 4 // 5)
    network = _fit(noise[:cut], wishes.epochs, progress)
    known = _outputs(network, noise[:cut])[:, 1:].astype(np.float16)
    held = _outputs(network, noise[cut:])
    latents = known.astype(np.float32)
    bandwidth = float(np.median([np.linalg.norm(latents - h, axis=1).min() for h in held[:50, 1:]]))
    bandwidth = max(bandwidth, 1e-6)
    densities = anomaly.log_density(held[:, 1:], latents, bandwidth)

    share = wishes.false_alarms_per_hour * anomaly.HOP_S / 3600
    least_density = -_exceeded_by(-densities, share)
    if survey.events:
        events = _outputs(network, anomaly.to_images(np.array(survey.events), darkest, brightest))
        of_events = anomaly.log_density(events[:, 1:], latents, bandwidth)
        least_density = float(np.quantile(of_events, _KNOWN_EVENTS_FOUND))
    figures = SiteFigures(
        *(survey.channels, survey.rate_hz, darkest, brightest, bandwidth, least_density),
        most_error=_exceeded_by(held[:, 0].astype(float), share),
        least_evidence=_least_evidence(survey, wishes.false_alarms_per_hour),
    )
    flagged = float(np.mean(densities < least_density))
    _save(network, known, noise[:32], _card(figures, known, wishes, survey, flagged), out)
    _log.info(
        "Learnt %d windows from %.0f s. Of %d others, %.1f%% count as anomalies. "
        "The moveout threshold is %.1f.",
        *(cut, survey.seconds, len(held), 100 * flagged, figures.least_evidence),
    )
    return figures


def _exceeded_by(values: Floats, share: float) -> float:
    """The level that a share of such values pass. A rare one is put on an exponential tail."""
    tail = np.sort(values)[-max(5, len(values) // 20) - 1 :]
    tail_share = (len(tail) - 1) / len(values)
    if share >= tail_share:
        return float(np.quantile(values, max(1 - share, 0)))
    return float(tail[0] + np.mean(tail[1:] - tail[0]) * np.log(tail_share / share))


def _least_evidence(survey: Survey, false_alarms_per_hour: float) -> float:
    level = _exceeded_by(np.array(survey.evidence), false_alarms_per_hour / 3600)
    least, most = survey.threshold_range
    # Too short a record lacks the rare noises that set off false alarms, so it can't lower it.
    if len(survey.evidence) * false_alarms_per_hour < 3600:
        least = DEFAULT_THRESHOLD
    return float(np.clip(level, least, most))


def _fit(images: Samples, epochs: int, progress: Callable[[str, int, int], None]) -> Autoencoder:
    torch.manual_seed(0)
    network = Autoencoder()
    network.to(memory_format=torch.channels_last)
    optimizer = torch.optim.Adam(network.parameters(), 1e-3)
    for epoch in range(epochs):
        progress("Training", epoch, epochs)
        for rows in torch.randperm(len(images)).split(_BATCH):
            optimizer.zero_grad()
            network(torch.from_numpy(images)[rows])[:, 0].mean().backward()
            optimizer.step()
    network.eval()
    return network


def _outputs(network: Autoencoder, images: Samples) -> Samples:
    with torch.no_grad():
        batches = torch.from_numpy(images).split(_BATCH)
        return np.concatenate([network(batch).numpy() for batch in batches])


def _card(
    figures: SiteFigures, known: np.ndarray, wishes: Wishes, survey: Survey, flagged: float
) -> Card:
    return Card(
        name=anomaly.NAME,
        task=anomaly.TASK,
        input_shape=(1, wishes.size, wishes.size),
        output_shape=(1 + known.shape[1],),
        input="Two seconds of a fibre as an image of power by channel and frequency.",
        output="The mean squared error of its reconstruction, then its latent vector.",
        preprocessing="log10 of power, scaled from `darkest` at 0 to `brightest` at 1.",
        parameters=asdict(figures),
        training_data=f"{len(known)} windows of noise, from {survey.seconds:.0f} s of a site.",
        credit="The method of Tourei et al. (2024).",
        scores={"share_of_held_out_noise_flagged": flagged},
        limits="It knows only the noise that it was shown, on the same channels at the same rate.",
    )


def _save(
    network: Autoencoder, known: np.ndarray, examples: Samples, card: Card, out: Path
) -> None:
    """The card comes last, so a folder that has one is whole."""
    with tempfile.TemporaryDirectory() as scratch:
        path = export_model(network, card, examples, Path(scratch))
        np.save(out / anomaly.LATENTS_FILE, known)
        for file in sorted(Path(scratch).iterdir(), key=lambda file: file == path):
            shutil.copyfile(file, out / file.name)
