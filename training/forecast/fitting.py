"""Trains a network for each part, with its settings tuned by the goshawks."""

from functools import cache

import numpy as np
import torch

from ...core.arrays import Floats
from ...hub.hazard.forecast.hou import LONGEST_WINDOW, PARTS
from .examples import Examples
from .goshawk import minimise
from .network import PartNetwork, SumOfParts

_LOW = np.array([0.002, 4, 20, 2])
_HIGH = np.array([0.03, 32, 120, LONGEST_WINDOW / 2])
"""Learning rate, hidden size, epochs, and half the window, which pooling needs even."""


def tune(learn: Examples, check: Examples, birds: int, rounds: int, seed: int) -> SumOfParts:
    """Each part's network is trained on `learn`, and chosen for its error on `check`."""
    torch.set_num_threads(1)
    return SumOfParts([_tune(learn, check, n, birds, rounds, seed) for n in range(PARTS)])


def predict(network: torch.nn.Module, inputs: Floats) -> Floats:
    with torch.no_grad():
        return np.array(network(_tensor(inputs)).numpy(), dtype=float)


def _tune(
    learn: Examples, check: Examples, part: int, birds: int, rounds: int, seed: int
) -> PartNetwork:
    inputs, targets = _tensor(learn.inputs[:, part]), _tensor(learn.targets[:, part])

    @cache
    def trained(rate: float, hidden: int, epochs: int, half_window: int) -> PartNetwork:
        torch.manual_seed(seed)
        network = PartNetwork(hidden, 2 * half_window, float(inputs.std()) + 1e-6)
        network.mean = float(inputs.mean())
        optimiser = torch.optim.Adam(network.parameters(), lr=rate)
        for _ in range(epochs):
            optimiser.zero_grad()
            (((network(inputs) - targets) / network.scale) ** 2).mean().backward()
            optimiser.step()
        network.eval()
        return network

    def network_at(place: Floats) -> PartNetwork:
        return trained(round(place[0], 4), *(round(value) for value in place[1:]))

    def error(place: Floats) -> float:
        misses = predict(network_at(place), check.inputs[:, part]) - check.targets[:, part]
        return float(np.nan_to_num(np.sqrt(np.mean(misses**2)), nan=np.inf))

    return network_at(minimise(error, _LOW, _HIGH, birds, rounds, seed + part))


def _tensor(values: Floats) -> torch.Tensor:
    return torch.tensor(values, dtype=torch.float32)
