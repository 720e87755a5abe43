"""How a sensor's output varies with frequency."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

Spectrum = NDArray[np.complex128]


@dataclass(frozen=True, slots=True)
class Response:
    """Poles and zeros in rad/s. Its size is 1 where the sensor has its stated sensitivity."""

    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    factor: float = 1.0

    def at(self, frequencies_hz: Floats) -> Spectrum:
        s = 2j * np.pi * frequencies_hz
        values = np.full(s.shape, self.factor, dtype=complex)
        for zero in self.zeros:
            values *= s - zero
        for pole in self.poles:
            values /= s - pole
        return values


def geophone(natural_hz: float, damping: float) -> Response:
    """A mass on a spring: flat to velocity above its natural frequency."""
    natural, root = 2 * math.pi * natural_hz, complex(damping**2 - 1) ** 0.5
    return Response((0j, 0j), (natural * (-damping + root), natural * (-damping - root)))


def accelerometer(natural_hz: float, damping: float) -> Response:
    """The same, but flat to acceleration below its natural frequency."""
    return Response((), geophone(natural_hz, damping).poles, (2 * math.pi * natural_hz) ** 2)
