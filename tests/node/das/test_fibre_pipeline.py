import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from minequake.core.blocks import Stamp
from minequake.core.fibre import channel_groups
from minequake.core.fibre_messages import FibreSnippet, MachineryReport
from minequake.core.messages import Request
from minequake.core.picks import Pick
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.das.kept_file import read_kept_file
from minequake.hil.das.cable import Cable
from minequake.hil.das.recording import FibreRecording
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.node.das.pipeline import FibrePipeline
from minequake.node.das.store import KeptFiles
from minequake.node.timekeeper import Timekeeper
from support.fibres import site_with

SMALL = Cable(channels=130, spacing_m=12, rate_hz=250, vehicles_per_hour=0)


def rig(cable):
    mine = Mine(Scenario(events={"per_minute": 0}))
    return mine, FibreRecording(mine, cable), FibrePipeline(site_with(cable.settings))


def of_kind(kind, records):
    return [record for record in records if isinstance(record, kind)]


def test_an_event_gives_true_picks_a_snippet_and_its_full_data():
    cable = Cable(rate_hz=1000)
    mine, recording, pipeline = rig(cable)
    quake, records = mine.place(4.0, 500, 100, -200, -0.5), []
    for block in recording.blocks(0, 8):
        complete_ns = pipeline.complete_until_ns or 0
        new = pipeline.push(block)
        assert all(pick.time_ns >= complete_ns for pick in of_kind(Pick, new))
        records += new
    groups, picks = channel_groups([cable.settings]), of_kind(Pick, records)
    assert set(pipeline.stations) == set(groups)
    assert pipeline.complete_until_ns > mine.time_ns(6)
    errors_s = [
        (pick.time_ns - mine.start_ns) * 1e-9
        - quake.arrival_s(groups[pick.station].station, pick.phase)
        for pick in picks
    ]
    assert sum(pick.phase == "P" for pick in picks) >= 8
    assert np.quantile(np.abs(errors_s), 0.75) < 0.006

    (snippet,) = of_kind(FibreSnippet, records)
    assert len(snippet.samples) < 125_000
    assert np.abs(snippet.over_noise()).max() > 20
    kept = pipeline.take_kept()
    first, stop = kept[0].first_sample, kept[-1].end_sample
    assert 3500 < first < 4000 < 4400 < stop < 5500
    assert np.array_equal(np.hstack([b.samples for b in kept]), recording.samples(first, stop))

    best = max((pick for pick in picks if pick.phase == "P"), key=lambda pick: -pick.onset_error_s)
    (asked,) = pipeline.ask(Request(best.station, 0, 0, best.time_ns + 10**7, 0.02))
    assert asked.requested
    assert abs(asked.time_ns - best.time_ns) < 5e6


def test_an_interrogator_with_a_wrong_clock_is_dated_by_the_host_without_gaps():
    mine, recording, pipeline = rig(SMALL)
    quake, timekeeper = mine.place(36.0, 500, 100, -200, 0.0), Timekeeper(use_host=True)
    records = []
    for second, block in enumerate(recording.blocks(0, 40)):
        # The first block comes soonest, so the dating steps on once it has been forgotten.
        received_ns = block.time_of(block.end_sample - 1) + (10**7 if second else 0)
        wrong = Stamp(second * 10**9, TimeQuality.STATED)
        for dated in timekeeper.push(replace(block, stamp=wrong, received_ns=received_ns)):
            records += pipeline.push(dated)
    picks = of_kind(Pick, records)
    first_s = (min(pick.time_ns for pick in picks) - mine.start_ns) * 1e-9
    assert first_s == pytest.approx(recording.first_arrival_s(quake), abs=0.06)
    assert {pick.time_quality for pick in picks} == {TimeQuality.HOST}
    assert pipeline.take_gaps() == []


@pytest.mark.parametrize("filling", [None, 0, np.nan])
def test_a_cut_is_named_by_its_distance_and_the_rest_still_works(filling):
    mine, recording, pipeline = rig(replace(SMALL, cut=(4.2, 900.0)))
    mine.place(12.0, 500, 60, -220, 0.0)
    records = []
    for block in recording.blocks(0, 15):
        if filling is not None and block.first_sample >= 1000:
            block.samples[block.distances_m > 900] = filling
        assert block.first_sample > 1000 or not pipeline.flags
        records += pipeline.push(block)
    (flag,) = pipeline.flags
    assert int(re.search(r"F1: it is cut at (\d+) m", flag)[1]) == pytest.approx(900, abs=13)
    assert [round((s.time_ns - mine.start_ns) * 1e-9) for s in of_kind(FibreSnippet, records)] == [
        12
    ]
    for health in pipeline.channel_health():
        along_m = int(health.station.partition("@")[2])
        assert health.dead == (along_m > 900) or abs(along_m - 900) < 30
        assert (health.station in pipeline.stations) != health.dead


def test_the_shearer_is_reported_where_and_when_it_runs_and_memory_stays_flat():
    mine, recording, pipeline = rig(SMALL)
    on_s, off_s = recording.disturbances.shearer_period(0)
    records = []
    for block in recording.blocks(round(on_s) - 20, round(on_s) + 40):
        records += pipeline.push(block)
    tracemalloc.start()
    sizes = []
    for block in recording.blocks(round(off_s) - 20, round(off_s) + 20):
        # The steady middle of the cut is left out, with no gap in the count.
        first = (round(on_s) + 40 + len(sizes)) * 250
        stamp = replace(block.stamp, time_ns=mine.time_ns(first / 250))
        records += pipeline.push(replace(block, first_sample=first, stamp=stamp))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[30:]) < max(sizes[:30]) + 500_000
    reports = of_kind(MachineryReport, records + pipeline.finish())
    start_ns, end_ns = [period for r in reports for period in r.stretches[2].running][-1]
    assert (start_ns - mine.start_ns) * 1e-9 == pytest.approx(on_s, abs=3)
    assert (end_ns - mine.start_ns) * 1e-9 == pytest.approx(on_s + 60, abs=3)
    assert not any(report.stretches[8].running for report in reports)
    assert reports[1].stretches[2].power_db[-1] > reports[1].stretches[8].power_db[-1] + 6
    assert not of_kind(FibreSnippet, records)


def test_a_node_that_is_behind_sheds_work_says_so_and_recovers():
    _, recording, pipeline = rig(replace(SMALL, channels=16, shearer=0))
    said = []
    for second, block in enumerate(recording.blocks(0, 145)):
        pipeline.behind(5.0 if second < 16 else 0.0)
        pipeline.push(block)
        said += [flag for flag in pipeline.flags if flag not in said[-1:]]
    assert [flag.partition("sheds ")[2][-13:] for flag in said] == [
        *(" highest band", "ural networks", "shows as gaps", "ural networks")
    ]
    (gap,) = pipeline.take_gaps()
    assert gap.end_ns - gap.start_ns == 6e9


def test_the_store_drops_its_oldest_files_and_survives_a_bad_folder(tmp_path):
    blocks = [block for at in (0, 60, 120, 180) for block in rig(SMALL)[1].blocks(at, at + 1)]
    store = KeptFiles(tmp_path / "kept", most_bytes=2.5 * blocks[0].samples.nbytes)
    for block in blocks:
        store.write(block)
    files = sorted((tmp_path / "kept").iterdir())
    assert [read_kept_file(file)[3] for file in files] == [block.stamp for block in blocks[2:]]
    broken = KeptFiles(files[0] / "inside", 1e9)
    broken.write(blocks[0])
    assert "can't be kept" in broken.problem
