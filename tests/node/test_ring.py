import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from minequake.node.ring import Ring


@given(st.lists(st.tuples(st.integers(0, 70), st.integers(1, 50)), min_size=1, max_size=20))
def test_reads_what_a_list_of_everything_would_hold(writes):
    ring, everything = Ring(1, 50, first_sample=1000), []
    for gap, count in writes:
        everything += [np.nan] * gap
        values = np.arange(len(everything), len(everything) + count, dtype=np.float32)
        ring.write(1000 + len(everything), values[None])
        everything += values.tolist()
    expected = [np.nan] * 60 + everything[-50:] + [np.nan] * 5
    np.testing.assert_array_equal(
        ring.read([0], ring.end + 5 - len(expected), ring.end + 5)[0], expected
    )
