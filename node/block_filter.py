"""A recursive filter as products of matrices, which is faster than sample by sample."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.signal import sosfilt

from ..core.arrays import Floats

_BLOCK = 32
_LONGEST_DOUBLINGS = 24


class BlockFilter:
    """Gives what `sosfilt` does, to rounding.

    The filter is linear, so a block's output and its final state are fixed sums of its samples and
    its first state. The states are found first, and then all the blocks are filtered at once.
    """

    def __init__(self, sections: Floats, dtype: DTypeLike = np.float64) -> None:
        self.order = 2 * len(sections)
        # Poles near 1 magnify any rounding in these matrices.
        causes = np.eye(_BLOCK + self.order, dtype=np.longdouble)
        state = causes[:, _BLOCK:].reshape(len(causes), -1, 2).swapaxes(0, 1)
        outputs, states = [], []
        for impulses in causes.T[:_BLOCK]:
            output, state = sosfilt(sections, impulses[:, None], zi=state)
            outputs.append(output)
            states.append(np.hstack(state))
        self._to_output = _trimmed(np.hstack(outputs), dtype)
        self._to_state_after = _trimmed(np.array(states), dtype)
        # What is left of a state after 1, 2, 4 and more blocks, until nothing is.
        self._carries: list[NDArray[Any]] = []
        carry = states[-1][_BLOCK:]
        while _trimmed(carry, dtype).any() and len(self._carries) < _LONGEST_DOUBLINGS:
            self._carries.append(_trimmed(carry, dtype))
            carry = carry @ carry

    def run(
        self, samples: NDArray[Any], state: Floats | float = 0.0
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """From finite (rows, time) and the state (rows, order) to the output and the next state."""
        rows, count = samples.shape
        whole, last = divmod(count - 1, _BLOCK)
        causes = np.empty((rows, whole + 1, _BLOCK + self.order), self._to_output.dtype)
        causes[:, :whole, :_BLOCK] = samples[:, : whole * _BLOCK].reshape(rows, whole, _BLOCK)
        causes[:, whole, : last + 1] = samples[:, whole * _BLOCK :]
        causes[:, whole, last + 1 :] = 0
        flat = causes.reshape(-1, causes.shape[2])

        added = flat[:, :_BLOCK] @ self._to_state_after[-1, :_BLOCK]
        states = np.empty((whole + 1, rows, self.order), causes.dtype)
        states[0] = state
        states[1:] = added.reshape(rows, -1, self.order).swapaxes(0, 1)[:-1]
        by_block = states.reshape(-1, self.order)
        for doublings, carry in enumerate(self._carries[: whole.bit_length()]):
            by_block[rows << doublings :] += by_block[: -rows << doublings] @ carry
        causes[:, :, _BLOCK:] = states.swapaxes(0, 1)

        output = (flat @ self._to_output).reshape(rows, -1)[:, :count]
        return output, causes[:, whole] @ self._to_state_after[last]


def _trimmed(matrix: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Without the entries that are too small to count, which would lead to slow subnormals."""
    return np.where(np.abs(matrix) < np.finfo(dtype).eps / 1000, 0, matrix).astype(dtype)
