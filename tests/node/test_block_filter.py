"""The filter by blocks, against SciPy's by samples."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from minequake.node.block_filter import BlockFilter
from support.signals import noise


@settings(max_examples=25)
@given(st.floats(-4, -1), st.floats(2, 4), st.lists(st.integers(1, 4999), max_size=6, unique=True))
def test_any_band_cut_anywhere(log_low, width, edges):
    sections = butter(2, (10**log_low, width * 10**log_low), "bandpass", fs=1, output="sos")
    samples, band_pass = noise(2, 5, offset=1e4), BlockFilter(sections)
    state, outputs = 0.0, []
    for part in np.split(samples, sorted(edges), axis=1):
        output, state = band_pass.run(part, state)
        outputs.append(output)
    np.testing.assert_allclose(np.hstack(outputs), sosfilt(sections, samples), atol=1e-3)
