"""Gradient descent, for either network."""

import logging

import numpy as np
import torch
from numpy.random import Generator

from ...node.neural.features import ABSENT, BANDS
from .examples import Halves

_log = logging.getLogger(__name__)

_BATCH = 64
_REPORTS = 10
_DOUBT = 5e-4
"""No label is certain. That bounds the logits, which int8 must span."""
_SWAPPED_HORIZONTALS = np.r_[BANDS : 2 * BANDS, :BANDS, 2 * BANDS : 3 * BANDS]


def fit(
    network: torch.nn.Module,
    features: Halves,
    labels: Halves,
    steps: int,
    learning_rate: float,
    random: Generator,
) -> None:
    """Negative labels are left out of the loss."""
    network.train().to(memory_format=torch.channels_last)
    optimizer = torch.optim.AdamW(
        network.parameters(), learning_rate, weight_decay=0.05, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, learning_rate, total_steps=steps, pct_start=0.15
    )
    losses = []
    for step in range(1, steps + 1):
        chosen = random.integers(len(features), size=_BATCH)
        wanted = torch.from_numpy(labels[chosen]).float()
        logits = network(_varied(features[chosen], random))
        loss = torch.nn.functional.binary_cross_entropy_with_logits(
            logits, wanted.clamp(_DOUBT, 1 - _DOUBT), (wanted >= 0).float()
        )
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step % max(steps // _REPORTS, 1) == 0:
            _log.info("Step %d of %d: loss %.5f", step, steps, np.mean(losses))
            losses.clear()
    network.eval().to(memory_format=torch.contiguous_format)


def _varied(features: Halves, random: Generator) -> torch.Tensor:
    """Each window a little louder or quieter in each band, so that none is learnt by heart."""
    if random.random() < 0.5:
        features = features[:, _SWAPPED_HORIZONTALS]
    batch = torch.from_numpy(features).float()
    gain = np.tile(random.normal(1, 0.07, (len(batch), BANDS, 1)), (1, 3, 1))
    shift = random.normal(0, 0.05, gain.shape)
    varied = batch * torch.from_numpy(gain).float() + torch.from_numpy(shift).float()
    return torch.where(batch > ABSENT, varied, batch)
