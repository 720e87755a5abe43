"""How one sample lies in its bytes, in the notation of ALSA or of Linux IIO."""

import re
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from ..core.arrays import Samples

_IIO = re.compile(r"([bl])e:([suf])(\d+)/(\d+)(?:>>(\d+))?")
_ALSA = re.compile(r"(?:([su])(16|18|20|24|32)|float)_?(3?)([bl])e")


@dataclass(frozen=True, slots=True)
class SampleFormat:
    order: str
    """< or >."""
    sort: str
    """s signed, u unsigned or f floating."""
    bits: int
    size: int
    """In bytes."""
    shift: int = 0

    @classmethod
    def parse(cls, text: str) -> "SampleFormat":
        """Raises `ValueError`."""
        text = text.strip().lower()
        if match := _ALSA.fullmatch(text):
            bits = int(match[2] or 32)
            storage = 24 if match[3] else 16 if bits == 16 else 32
            text = f"{match[4]}e:{match[1] or 'f'}{bits}/{storage}"
        if match := _IIO.fullmatch(text):
            bits, storage, shift = int(match[3]), int(match[4]), int(match[5] or 0)
            fits = storage in (8, 16, 24, 32, 64) and bits > 0 and bits + shift <= storage
            if fits and (match[2] != "f" or bits == storage >= 32):
                return cls("<" if match[1] == "l" else ">", match[2], bits, storage // 8, shift)
        raise ValueError(
            "give an ALSA name such as S16_LE, S24_3LE or S32_LE, or an IIO type such as "
            "le:u12/16>>0"
        )

    def numbers(self, stored: NDArray[np.uint8]) -> NDArray[np.int64] | NDArray[np.float64]:
        """From bytes shaped (..., size)."""
        if self.size == 3:
            words = np.zeros((*stored.shape[:-1], 4), np.uint8)
            words[..., slice(0, 3) if self.order == "<" else slice(1, 4)] = stored
            stored = words
        kind = f"{self.order}{'f' if self.sort == 'f' else 'u'}{stored.shape[-1]}"
        values = np.ascontiguousarray(stored).view(kind)[..., 0]
        if self.sort == "f":
            with np.errstate(invalid="ignore"):
                return values.astype(np.float64)
        top = values.astype(np.uint64) << np.uint64(64 - self.bits - self.shift)
        if self.sort == "s":
            return top.view(np.int64) >> (64 - self.bits)
        return (top >> np.uint64(64 - self.bits)).view(np.int64)

    def samples(self, stored: NDArray[np.uint8]) -> Samples:
        with np.errstate(over="ignore"):
            samples = self.numbers(stored).astype(np.float32)
        if self.sort == "f":
            samples[np.isinf(samples)] = np.nan
        return samples


def _check(text: str) -> str:
    SampleFormat.parse(text)
    return text


FormatName = Annotated[str, AfterValidator(_check)]
