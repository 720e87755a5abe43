import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from minequake.core.errors import InputError
from minequake.core.fibre import Fibre, channel_groups, in_line
from minequake.core.fibre_messages import FibreSnippet
from minequake.core.settings import load_settings
from minequake.core.site import SiteSettings

SITE = """name = "A"
stations = "stations.csv"
[velocity]
vp = 4000
[[fibres]]
name = "F1"
ignore = [[300, 500]]
points = [
  { distance_m = 100, x = 0, y = 0, z = -200 },
  { distance_m = 700, x = 600, y = 0, z = -200 },
  { distance_m = 1000, x = 600, y = 300, z = -200 },
]
"""


def fibres(tmp_path, text=SITE):
    (tmp_path / "site.toml").write_text(text)
    return load_settings(tmp_path / "site.toml", SiteSettings).fibres


def test_groups_lie_on_the_surveyed_route_and_clear_of_ignored_stretches(tmp_path):
    groups = channel_groups(fibres(tmp_path))
    assert len(groups) == 9
    for code, group in groups.items():
        along_m, station = group.distance_m, group.station
        assert code == f"F1@{along_m}"
        assert 115 <= along_m <= 285 or 515 <= along_m <= 985
        expected = (min(along_m - 100, 600), max(along_m - 700, 0), -200)
        assert (station.x, station.y, station.z) == pytest.approx(expected)


def test_a_point_is_placed_along_and_off_the_fibre(tmp_path):
    fibre = Fibre(fibres(tmp_path)[0])
    assert fibre.nearest(np.array([630.0, 200, -160])) == pytest.approx((900, 50))
    assert in_line(fibre.positions(np.arange(100.0, 700, 50)))
    assert not in_line(fibre.positions(np.arange(100.0, 1000, 50)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("distance_m = 700", "distance_m = 50", "rising distance_m"),
        ("x = 600, y = 300", "x = 600, y = 984", "984 m apart, with only 300 m"),
        ("[[300, 500]]", "[[500, 300]]", "lower limit first"),
    ],
)
def test_a_survey_that_cannot_be_true_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        fibres(tmp_path, SITE.replace(old, new))


def test_a_snippet_keeps_a_wide_range_and_is_checked_on_arrival():
    values = np.float32([[0, -2, 40], [3e4, 1, np.nan]])
    snippet = FibreSnippet("F1", 5, 2.0, 0, 500.0, (0.0, 6.0), FibreSnippet.pack(values))
    assert snippet.over_noise() == pytest.approx(np.nan_to_num(values), rel=0.1)
    adapter = TypeAdapter(FibreSnippet)
    fields = adapter.dump_python(snippet)
    assert adapter.validate_python(fields) == snippet
    with pytest.raises(ValidationError, match="do not fill"):
        adapter.validate_python({**fields, "samples": b"12345"})
