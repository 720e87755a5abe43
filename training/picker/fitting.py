"""Gradient descent, for either network."""

import logging

import numpy as np
import torch
from numpy.random import Generator

from ...node.neural.features import ABSENT, BANDS
from .examples import Halves
from .muon import Muon

_log = logging.getLogger(__name__)

_BATCH = 128
_WARM_UP_STEPS = 100
_COOLING = 0.4
"""The last share of the steps, over which the learning rate falls to nothing."""
_REPORTS = 10
_KERNEL_RATE = 2.5
"""The kernels' learning rate, over that of the other weights."""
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
    kernels: list[torch.nn.Parameter] = []
    others: list[torch.nn.Parameter] = []
    for name, weights in network.named_parameters():
        (kernels if name.endswith("conv.weight") else others).append(weights)
    muon = Muon(kernels)
    optimizer = torch.optim.AdamW(others, learning_rate, weight_decay=0.05, fused=True)
    # A third faster where the processor has it, and far slower where not.
    bfloat16 = hasattr(torch.cpu, "get_capabilities") and torch.cpu.get_capabilities().get(
        "avx512_bf16"
    )
    losses = []
    for step in range(1, steps + 1):
        rate = optimizer.param_groups[0]["lr"] = learning_rate * _rate_share(step, steps)
        chosen = random.integers(len(features), size=_BATCH)
        wanted = torch.from_numpy(labels[chosen]).float()
        with torch.autocast("cpu", torch.bfloat16, enabled=bool(bfloat16)):
            logits = network(_varied(features[chosen], random)).float()
        loss = torch.nn.functional.binary_cross_entropy_with_logits(
            logits, wanted.clamp(_DOUBT, 1 - _DOUBT), (wanted >= 0).float()
        )
        network.zero_grad()
        loss.backward()
        optimizer.step()
        muon.step(_KERNEL_RATE * rate)
        losses.append(loss.item())
        if step % max(steps // _REPORTS, 1) == 0:
            _log.info("Step %d of %d: loss %.5f", step, steps, np.mean(losses))
            losses.clear()
    network.eval().to(memory_format=torch.contiguous_format)


def _rate_share(step: int, steps: int) -> float:
    warm_up = min(_WARM_UP_STEPS, _COOLING * steps)
    return min(step / warm_up, 1, (steps + 1 - step) / (_COOLING * steps))


def _varied(features: Halves, random: Generator) -> torch.Tensor:
    """Each window a little louder or quieter in each band, so that none is learnt by heart."""
    if random.random() < 0.5:
        features = features[:, _SWAPPED_HORIZONTALS]
    batch = torch.from_numpy(features).float()
    gain = np.tile(random.normal(1, 0.07, (len(batch), BANDS, 1)), (1, 3, 1))
    shift = random.normal(0, 0.05, gain.shape)
    varied = batch * torch.from_numpy(gain).float() + torch.from_numpy(shift).float()
    return torch.where(batch > ABSENT, varied, batch)
