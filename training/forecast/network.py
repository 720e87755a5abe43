"""The CNN-GRU with self-attention that predicts one part of the b series."""

from collections.abc import Sequence

import torch
from torch import nn

from ...hub.hazard.forecast.hou import HORIZON_DAYS

_FILTERS = 16


class PartNetwork(nn.Module):
    """From the last days of a part to its next three, as changes from the last value."""

    def __init__(self, hidden: int, window: int, scale: float) -> None:
        super().__init__()
        self.window, self.scale = window, scale
        self.convolution = nn.Sequential(
            nn.Conv1d(1, _FILTERS, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2)
        )
        self.gru = nn.GRU(_FILTERS, hidden, batch_first=True)
        self.query_key_value = nn.Linear(hidden, 3 * hidden)
        self.head = nn.Sequential(
            nn.Dropout(0.1), nn.Linear(hidden, hidden), nn.ReLU(), nn.Linear(hidden, HORIZON_DAYS)
        )
        self.hidden = hidden
        self.mean = 0.0

    def forward(self, days: torch.Tensor) -> torch.Tensor:
        scaled = (days[:, -self.window :] - self.mean) / self.scale
        states, _ = self.gru(self.convolution(scaled[:, None]).transpose(1, 2))
        query, key, value = self.query_key_value(states).split(self.hidden, dim=2)
        attention = torch.softmax(query @ key.transpose(1, 2) / self.hidden**0.5, dim=2)
        summary = (states + attention @ value)[:, -1]
        return days[:, -1:] + self.scale * self.head(summary)


class SumOfParts(nn.Module):
    def __init__(self, networks: Sequence[PartNetwork]) -> None:
        super().__init__()
        self.networks = nn.ModuleList(networks)

    def forward(self, parts: torch.Tensor) -> torch.Tensor:
        each = [network(parts[:, part]) for part, network in enumerate(self.networks)]
        return torch.stack(each).sum(dim=0)
