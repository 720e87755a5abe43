import pytest

from minequake.node.clock_steps import ClockSteps


def verdicts(*stretches):
    """Each is (true start, blocks of 0.25 s, the clock's error, the delay to the host)."""
    steps, last = ClockSteps(), []
    for start_s, blocks, error_s, delay_s in stretches:
        for number in range(blocks):
            at_s = 3600 + start_s + number / 4
            times_s = (at_s + error_s, at_s + error_s + 0.25, at_s + 0.25 + delay_s)
            accepted = steps.accepts(*(round(time_s * 1e9) for time_s in times_s))
        last.append(accepted)
    return last


@pytest.mark.parametrize("jump_s", [1, -1, -3, 3600])
def test_a_clock_that_leaves_the_host_is_doubted_until_it_is_back(jump_s):
    stretches = (0, 40, 0, 0.1), (10, 400, jump_s, 0.1), (110, 1, 0, 0.9), (110.25, 10, 0, 0.1)
    first, jumped, _, back = verdicts(*stretches)
    assert (first, jumped, back) == (True, False, True)


@pytest.mark.parametrize(
    "stretches",
    [
        pytest.param([(0, 40, 0, 0.1), (30, 1, 0, 0.1)], id="a gap"),
        pytest.param([(-3610, 40, 0, 0.1), (-3600, 1, -1, 0.1)], id="a leap second"),
        pytest.param([(0, 40, 0, 0.1), (30, 1, 0, 20)], id="a gap, and a backlog"),
        pytest.param([(0, 40, -1, 0.1), (10, 1, 0, 0.1)], id="a clock that is put right"),
        pytest.param([(0, 40, 0, 500), (10, 1, -1, 500)], id="a host that is no witness"),
    ],
)
def test_other_steps_are_accepted(stretches):
    assert verdicts(*stretches) == [True, True]
