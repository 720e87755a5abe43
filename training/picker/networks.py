"""The detector, and a U-Net after PhaseNet (Zhu and Beroza 2019). Both give logits.

Time is the width of an image one row high, which the int8 runtimes have their fastest code for.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ...node.neural.features import FRAMES, SHAPE

_UNET_WIDTHS = (16, 24, 32, 48, 48)
_DETECTOR_WIDTHS = (SHAPE[0], 16, 24, 32, 32, 32)


class _Layer(nn.Module):
    def __init__(self, inputs: int, outputs: int, width: int = 5, stride: int = 1) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, (1, width), (1, stride), (0, width // 2))
        self.norm: nn.Module = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        # A bounded activation leaves int8 its resolution.
        return nn.functional.relu6(self.norm(self.conv(x)))


class UNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        first, last = _UNET_WIDTHS[0], _UNET_WIDTHS[-1]
        pairs = list(pairwise(_UNET_WIDTHS))
        self.entry = nn.Sequential(_Layer(SHAPE[0], first), _Layer(first, first))
        self.down = nn.ModuleList(
            nn.Sequential(_Layer(fine, coarse, stride=2), _Layer(coarse, coarse))
            for fine, coarse in pairs
        )
        self.middle = _Layer(last, last, 11)
        self.narrow = nn.ModuleList(_Layer(coarse, fine, 1) for fine, coarse in reversed(pairs))
        self.up = nn.ModuleList(_Layer(fine, fine) for fine, _ in reversed(pairs))
        self.exit = nn.Conv2d(first, 2, (1, 3), padding=(0, 1))
        nn.init.constant_(self.exit.bias, -4)

    def forward(self, features: Tensor) -> Tensor:
        x = self.entry(_as_image(features))
        skips = []
        for down in self.down:
            skips.append(x)
            x = down(x)
        x = self.middle(x)
        for narrow, up in zip(self.narrow, self.up, strict=True):
            x = up(nn.functional.interpolate(narrow(x), scale_factor=(1.0, 2.0)) + skips.pop())
        return self.exit(x).flatten(2)


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        pairs = list(pairwise(_DETECTOR_WIDTHS))
        self.layers = nn.Sequential(*(_Layer(a, b, 7, stride=2) for a, b in pairs))
        last = _DETECTOR_WIDTHS[-1]
        self.whole = nn.Conv2d(last, last, (1, FRAMES >> len(pairs)))
        self.exit = nn.Conv2d(last, 1, 1)

    def forward(self, features: Tensor) -> Tensor:
        x = nn.functional.relu6(self.whole(self.layers(_as_image(features))))
        return self.exit(x).flatten(1)


class Probabilities(nn.Module):
    """A network as it is exported."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = fold_norms(network)

    def forward(self, features: Tensor) -> Tensor:
        return torch.sigmoid(self.network(features))


def fold_norms(network: nn.Module) -> nn.Module:
    """Merge each batch norm into its convolution, in place."""
    for layer in list(network.eval().modules()):
        if isinstance(layer, _Layer) and isinstance(layer.norm, nn.BatchNorm2d):
            layer.conv = nn.utils.fuse_conv_bn_eval(layer.conv, layer.norm)
            layer.norm = nn.Identity()
    return network


def _as_image(features: Tensor) -> Tensor:
    return features.reshape(-1, SHAPE[0], 1, FRAMES)
