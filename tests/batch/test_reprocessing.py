"""Calibration, relocation, network design, and `process` on more than one core."""

import subprocess
import sys
import tomllib
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from distributed import Client

from minequake import api
from minequake.batch import inputs, network_design
from minequake.batch.calibrating import calibrate_from
from minequake.batch.network_design import map_network
from minequake.batch.processing import process_files
from minequake.batch.workers import workers_for
from minequake.core.blasting import LoggedBlast
from minequake.core.events import EventType
from minequake.core.pick_file import write_picks
from minequake.core.picks import Pick
from minequake.core.stations import StationList
from minequake.core.times import format_time
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.location import tabulated
from minequake.hub.location.network import Network
from support.commands import minequake, refusal, rows_of
from support.needs import free_port
from support.networks import START_NS, miss_m, picks_of, scattered, write_site
from support.recordings import write_mseed

BLASTS = np.random.default_rng(5).random((8, 3)) * (1000, 1000, 400)


def test_calibration_recovers_the_speed_and_a_delay_and_checks_itself(tmp_path):
    site = scattered()
    picks = [
        replace(pick, time_ns=pick.time_ns + 5 * 10**6 * (pick.station == "S3"))
        for n, point in enumerate(BLASTS)
        for shot_s in (20, 20.5)
        for pick in picks_of(site, point, 600 * n + shot_s, speed=4500, noise_s=3e-4, seed=n)
    ]
    with (tmp_path / "picks.csv").open("w") as file:
        write_picks(picks, file)
    rows = [
        f"{format_time(START_NS + 600 * 10**9 * n)},{x},{y},{z}"
        for n, (x, y, z) in enumerate(BLASTS)
    ]
    (tmp_path / "blasts.csv").write_text(
        "\n".join(["time,x,y,z", *rows, "2020-01-01T05:00Z,1,2,3"])
    )
    arguments = ("calibrate", tmp_path / "picks.csv", "--site", write_site(site, tmp_path))

    result = minequake(*arguments, "--blasts", tmp_path / "blasts.csv")

    velocity = tomllib.loads(result.stdout)["velocity"]
    assert velocity["vp"] == pytest.approx(4500, rel=0.005)
    delays = velocity["delays_ms"]
    assert delays["S3"] - np.median(list(delays.values())) == pytest.approx(5, abs=0.5)
    before, after = (
        float(result.stderr.split(w)[-2].split()[-1]) for w in (" m before", " m on blasts")
    )
    assert after < 8 < 20 < before
    assert "Skipped 1 blasts" in result.stderr
    assert "--blasts" in refusal(*arguments)


def test_calibration_skips_a_blast_with_anothers_picks_or_from_before_the_stations():
    site = scattered()
    dated = StationList(replace(station, start_ns=START_NS) for station in site.stations)
    blasts = [
        LoggedBlast(START_NS - 10**15, *BLASTS[0]),
        LoggedBlast(START_NS, *(BLASTS[1] + (30, 0, 0))),
        LoggedBlast(START_NS, *BLASTS[1]),
    ]
    picks = picks_of(site, BLASTS[1])
    (check,) = calibrate_from(picks, blasts, replace(site, stations=dated)).checks
    assert check.before_m < 1


def test_calibration_fits_each_layer(monkeypatch):
    monkeypatch.setattr(tabulated, "_NODES", {2: 1500})
    truth, guess = (
        scattered(velocity={"vp": upper, "layers": [{"top": 200, "vp": lower}]})
        for upper, lower in ((3600, 4600), (3900, 4300))
    )
    seconds = Network(truth, cache_tables=False).times_from(BLASTS)[0]
    blasts = [LoggedBlast(START_NS + 600 * 10**9 * n, *point) for n, point in enumerate(BLASTS)]
    picks = [
        Pick(station.code, "P", blast.time_ns + round(1e9 * seconds[row, n]))
        for n, blast in enumerate(blasts)
        for row, station in enumerate(truth.stations)
    ]
    velocity = calibrate_from(picks, blasts, guess).velocity
    assert (velocity.vp, velocity.layers[0].vp) == pytest.approx((3600, 4600), rel=0.01)


def test_relocation_keeps_the_earlier_solutions_and_a_persons_type(tmp_path):
    mine = Mine(Scenario(events={"per_minute": 0}))
    quakes = [mine.place(t, x=380, y=40, z=-220, mw=0.2) for t in (3.0, 7.0)]
    write_mseed(mine.traces(0, 10), tmp_path / "a.mseed")
    right = mine.write_site(tmp_path)
    site = api.load_site(right)
    slow = site.settings.velocity.model_copy(update={"vp": 0.94 * site.settings.velocity.vp})
    wrong = replace(site, settings=site.settings.model_copy(update={"velocity": slow}))
    first, second = api.process(tmp_path / "a.mseed", wrong, tmp_path / "out")
    with Catalog.open(tmp_path / "out") as catalog:
        catalog.events.revise(
            second, replace(second.solution, author="engineer", event_type=EventType.BLAST)
        )

    rows = rows_of(minequake("relocate", tmp_path / "out", "--site", right).stdout)

    assert [row["type"] for row in rows] == ["seismic", "blast"]
    with Catalog.open(tmp_path / "out") as catalog:
        old, new = (version.solution for version in catalog.events.versions(first.id))
        assert catalog.events.get(second.id).solution.author == "engineer (relocated)"
    truth = (quakes[0].x, quakes[0].y, quakes[0].z)
    assert old == first.solution
    assert miss_m(new.origin, truth) < min(miss_m(old.origin, truth), 5)
    assert 1 / 3 < new.size.energy_j / quakes[0].energy_j < 3


def test_the_network_map_worsens_with_dead_stations(tmp_path):
    site = write_site(scattered(), tmp_path)
    tables = []
    for out, dead in (("all", ()), ("some", ("--dead", "S0,S1", "--dead", "S2"))):
        assert minequake("network", "--site", site, "--out", tmp_path / out, *dead).returncode == 0
        assert (tmp_path / out / "network.png").stat().st_size > 10_000
        rows = rows_of((tmp_path / out / "network.csv").read_text())
        tables.append(
            np.array(
                [
                    [float(r[k] or "inf") for k in ("x", "y", "error_across_m", "least_magnitude")]
                    for r in rows
                ]
            )
        )
    whole, fewer = tables
    middle = np.hypot(whole[:, 0] - 500, whole[:, 1] - 500).argmin()
    assert whole[middle, 2] < whole[0, 2] / 3
    assert (fewer[:, 3] >= whole[:, 3]).all()
    assert np.median(fewer[:, 2] / whole[:, 2]) > 1
    assert "'S99'" in refusal("network", "--site", site, "--out", tmp_path, "--dead", "S99")
    assert "--z" in refusal("network", "--site", site, "--out", tmp_path, "--z", "9999")


def test_the_network_map_leaves_a_fibre_out(tmp_path, monkeypatch):
    monkeypatch.setattr(network_design, "save_figure", lambda *_: None)
    monkeypatch.setattr(network_design, "_SIDE", 8)
    ends = [{"distance_m": x, "x": x, "y": 500, "z": 100} for x in (0, 900)]
    site = scattered(fibres=[{"name": "F1", "points": ends}])
    assert "unknown" not in map_network(site, tmp_path, ["S0"], None, 1e-7)


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler and two workers, as separate processes on loopback."""
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1"]
    with ExitStack() as stack:
        for command in ([*dask, "scheduler", *local, "--port", str(port)], worker, worker):
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


def test_several_cores_and_a_dask_cluster_give_the_catalog_of_one_core(
    tmp_path, monkeypatch, dask_cluster
):
    mine = Mine(Scenario(events={"per_minute": 0}))
    for time_s in (10.0, 43.9, 45.5, 70.0, 87.97):
        mine.place(time_s, x=400 + 2 * time_s, y=100, z=-220, mw=0.2)
    path = write_mseed(mine.traces(0, 95), tmp_path / "a.mseed")
    site = api.load_site(mine.write_site(tmp_path))
    monkeypatch.setattr(inputs, "_CHUNK_S", (44, 44))
    tables = []
    for name, cores, scheduler in (("one", 1, None), ("two", 2, None), ("dask", 1, dask_cluster)):
        with workers_for(cores, scheduler) as run_all:
            process_files([path], site, tmp_path / name, run_all=run_all)
        tables.append(
            [(tmp_path / name / file).read_text() for file in ("events.csv", "picks.csv")]
        )
    assert len(rows_of(tables[0][0])) == 5
    assert tables[0] == tables[1] == tables[2]
