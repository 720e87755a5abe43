import numpy as np
import pytest
from matplotlib.image import imread

from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from support.commands import minequake, refusal, rows_of
from support.recordings import write_mseed


@pytest.fixture
def mine():
    mine = Mine(Scenario(events={"per_minute": 0}), geophones=LONGWALL[:3])
    mine.place(3, 500, 300, -100, 0.5)
    return mine


def pixels(path, colour):
    return np.sum(np.abs(imread(path)[:, :, :3] * 255 - colour).max(axis=2) < 20)


def test_the_picks_are_drawn_and_still_printed(mine, tmp_path):
    busy = write_mseed(mine.traces(0, 5), tmp_path / "busy.mseed")
    quiet = write_mseed(mine.traces(0, 2), tmp_path / "quiet.mseed")
    rows = rows_of(minequake("pick", busy, "--plot", cwd=tmp_path).stdout)
    assert sorted(row["phase"] for row in rows) == list("PPPSSS")
    assert rows_of(minequake("pick", quiet, "--plot", tmp_path / "none.png").stdout) == []
    for colour in ((198, 40, 40), (21, 101, 192)):
        assert pixels(tmp_path / "picks.png", colour) > pixels(tmp_path / "none.png", colour) + 50


def test_a_waveform_file_is_never_drawn_over(mine, tmp_path):
    path = write_mseed(mine.traces(0, 1), tmp_path / "a.mseed")
    content = path.read_bytes()
    assert ".png" in refusal("pick", "--plot", path, path)
    assert path.read_bytes() == content


def test_a_site_file_chooses_the_picker(mine, tmp_path):
    site = mine.write_site(tmp_path)
    site.write_text(site.read_text() + '\n[picker]\nmethod = "classical"\n')
    path = write_mseed(mine.traces(0, 5), tmp_path / "a.mseed")
    assert {r["phase"] for r in rows_of(minequake("pick", path, "--site", site).stdout)} == {"P"}
