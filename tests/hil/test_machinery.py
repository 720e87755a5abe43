from itertools import pairwise

import numpy as np
import pytest

from minequake.hil.layout import LONGWALL
from minequake.hil.machine_sounds import SOUNDS
from minequake.hil.machinery import Machine, Machinery

NEAR, FAR = LONGWALL[0], LONGWALL[2]


def machinery(kind, seed=1, **settings):
    at = NEAR.station
    return Machinery([Machine(kind=kind, x=at.x + 20, y=at.y, z=at.z, **settings)], seed)


@pytest.mark.parametrize("kind", SOUNDS)
def test_the_samples_do_not_depend_on_how_they_are_asked_for(kind):
    whole = machinery(kind, duty=1).velocity_m_s(NEAR, -500, 50_000)
    edges, again = [-500, -1, 0, 1, 7777, 39_999, 40_001, 50_000], machinery(kind, duty=1)
    parts = [again.velocity_m_s(NEAR, *span) for span in reversed(list(pairwise(edges)))]
    np.testing.assert_array_equal(np.hstack(parts[::-1]), whole)
    assert 0.3 < np.abs(whole).max() / 2e-5 < 30


def test_another_seed_gives_other_samples():
    one, other = (machinery("shearer", seed).velocity_m_s(NEAR, 0, 40_000) for seed in (1, 2))
    assert not np.array_equal(one, other)


def test_a_machine_works_for_its_duty_and_fades_with_distance():
    conveyor = machinery("conveyor", duty=0.25)
    near = conveyor.velocity_m_s(NEAR, 0, 200_000)
    far = conveyor.velocity_m_s(FAR, 0, 100_000)
    assert np.mean(near[0] != 0) == pytest.approx(0.25, abs=0.02)
    assert 0 < far.std() < near.std() / 100
