"""The networks of Hernandez, Ramirez and Soto (2022) and of Tourei et al. (2024)."""

from collections.abc import Callable

import torch
from torch import nn


def dense(length: int) -> nn.Module:
    """Like the other two classifiers it takes (n, 1, length), and gives one logit."""
    return nn.Sequential(
        *(nn.Flatten(), nn.Linear(length, 4000), nn.ReLU()),
        *(nn.Linear(4000, 3000), nn.ReLU(), nn.Linear(3000, 1)),
    )


def cnn(length: int) -> nn.Module:
    pool = _pool_for(length)
    layers: list[nn.Module] = []
    for inputs, filters in ((1, 8), (8, 16), (16, 32), (32, 64)):
        for width in (inputs, filters):
            layers += [nn.Conv1d(width, filters, 3, padding=1), nn.ReLU(), nn.BatchNorm1d(filters)]
        layers.append(nn.MaxPool1d(pool))
        length //= pool
    return nn.Sequential(
        *layers, nn.Flatten(), nn.Linear(64 * length, 32), nn.ReLU(), nn.Linear(32, 1)
    )


class CnnLstm(nn.Module):
    def __init__(self, length: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for inputs, filters in ((1, 8), (8, 16), (16, 32)):
            for width in (inputs, filters):
                convolution = nn.Conv1d(width, filters, 3, padding=1)
                # Without batch norm, the default weights let the signal fade layer by layer.
                nn.init.kaiming_normal_(convolution.weight)
                layers += [convolution, nn.ReLU()]
            layers.append(nn.MaxPool1d(_pool_for(length)))
        self.convolutions = nn.Sequential(*layers)
        self.memory = nn.LSTM(32, 32, num_layers=3, batch_first=True)
        self.verdict = nn.Linear(32, 1)

    def forward(self, traces: torch.Tensor) -> torch.Tensor:
        return self.verdict(self.memory(self.convolutions(traces).transpose(1, 2))[0].mean(dim=1))


CLASSIFIERS: dict[str, Callable[[int], nn.Module]] = {
    "cnn": cnn,
    "cnn_lstm": CnnLstm,
    "dense": dense,
}


class Autoencoder(nn.Module):
    """Takes (n, 1, size, size), for any size that 8 divides."""

    def __init__(self) -> None:
        super().__init__()
        down: list[nn.Module] = []
        up: list[nn.Module] = []
        for inputs, filters in ((1, 64), (64, 32), (32, 16)):
            down += [nn.Conv2d(inputs, filters, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)]
        for inputs, filters in ((16, 16), (16, 32), (32, 64)):
            up += [nn.Conv2d(inputs, filters, 3, padding=1), nn.ReLU(), nn.Upsample(scale_factor=2)]
        self.encoder = nn.Sequential(*down)
        self.decoder = nn.Sequential(*up, nn.Conv2d(64, 1, 3, padding=1), nn.Sigmoid())

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """Each image's mean squared error, then its latent vector."""
        latents = self.encoder(images)
        errors = ((self.decoder(latents) - images) ** 2).flatten(1).mean(dim=1, keepdim=True)
        return torch.cat((errors, latents.flatten(1)), dim=1)


def _pool_for(length: int) -> int:
    """The paper's 6,000 samples need wider pooling than a mine's short windows."""
    return 2 if length <= 512 else 5
