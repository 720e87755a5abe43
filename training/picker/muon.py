"""Muon (Jordan et al. 2024): momentum whose steps are made orthogonal.

It gets further than Adam in the same time. PyTorch's own takes no convolution kernels.
"""

import torch
from torch import Tensor

_MOMENTUM = 0.95
_DECAY = 0.02
_QUINTIC = (3.4445, -4.775, 2.0315)
_ITERATIONS = 5


class Muon:
    def __init__(self, kernels: list[torch.nn.Parameter]) -> None:
        self._kernels = kernels
        self._momenta = [torch.zeros_like(kernel) for kernel in kernels]

    def step(self, rate: float) -> None:
        with torch.no_grad():
            for kernel, momentum in zip(self._kernels, self._momenta, strict=True):
                assert kernel.grad is not None
                momentum.lerp_(kernel.grad, 1 - _MOMENTUM)
                change = _orthogonal(kernel.grad.lerp(momentum, _MOMENTUM).flatten(1))
                kernel.mul_(1 - rate * _DECAY).sub_(change.view(kernel.shape), alpha=rate)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton-Schulz iteration, which takes every singular value to about 1."""
    first, third, fifth = _QUINTIC
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(_ITERATIONS):
        square = matrix @ matrix.T
        matrix = first * matrix + (third * square + fifth * square @ square) @ matrix
    return matrix
