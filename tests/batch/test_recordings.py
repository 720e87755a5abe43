"""The main job on real recordings, with their site files unchanged."""

import math

from minequake import api
from minequake.core.pick_file import read_picks
from minequake.core.tables import parse_time
from support.commands import rows_of


def process(data, name, out):
    folder = data / "recordings" / name
    events = api.process(folder / "waveforms", api.load_site(folder / "site.toml"), out)
    return [event.solution for event in events], references(folder)


def references(folder):
    return rows_of((folder / "reference_events.csv").read_text())


def across_m(origin, reference):
    return math.dist((origin.x, origin.y), (float(reference["x"]), float(reference["y"])))


def test_the_elk_creek_burst(data, tmp_path):
    (solution,), (reference,) = process(data, "elk_creek", tmp_path)
    assert across_m(solution.origin, reference) < 150
    assert 1 / 5 < solution.size.energy_j / float(reference["energy_j"]) < 5


def test_both_toc2me_events_once_each(data, tmp_path):
    solutions, known = process(data, "toc2me", tmp_path)
    assert [across_m(s.origin, r) < 250 for s, r in zip(solutions, known, strict=True)] == [
        True
    ] * 2


def test_the_clearest_icequake(data, tmp_path):
    solutions, (_, _, reference) = process(data, "iceland", tmp_path)
    (origin,) = [
        s.origin for s in solutions if abs(s.origin.time_ns - parse_time(reference["time"])) < 2e8
    ]
    assert across_m(origin, reference) < 150


def test_the_analysts_picks_of_a_block_cave(data):
    folder = data / "recordings" / "oyu_tolgoi"
    (event,) = api.locate(
        read_picks(folder / "reference_picks.csv"), api.load_site(folder / "site.toml")
    )
    (reference,), origin = references(folder), event.solution.origin
    assert math.hypot(across_m(origin, reference), origin.z - float(reference["z"])) < 100
