"""Catalogs as mines export them."""

import gzip
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import obspy
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.events import Event, EventType, Origin, Solution
from minequake.core.grid import Grid
from minequake.core.sizes import Size
from minequake.hub.export.quakeml import write_quakeml
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_columns import kind_of
from minequake.hub.hazard.catalog_files import FAR_OUTLIERS, read_catalogs
from minequake.hub.hazard.cleaning import Findings, ordered_once
from minequake.hub.hazard.history import BLAST, SEISMIC, Events
from support.catalogs import at, merged, simulated, write_csv
from support.networks import scattered

NOON = at(30, 12)


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "events.csv").write_text(text, encoding="utf-8")
        return read_catalogs([tmp_path / "events.csv"], ReadOptions(**options))

    return read_text


def count(reading, start):
    return sum(f.count for what, f in reading.findings.items() if what.startswith(start))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,x,y,z,energy_j\n2024-01-31T12:00:00Z,304.8,0,-30.48,1e5", {}),
        ("Date;Time;East (ft);North (ft);Depth (ft);E [kJ]\n31.01.2024;12:00;1000;0;100;100", {}),
        ("Year,Month,Day,Hour,Minute,Second,X,Y,Z,lgE\n2024,1,31,12,0,0,304.8,0,-30.48,5", {}),
        ("Fecha,Hora,Este,Norte,Cota,Energía\n31/01/2024,12:00,304.8,0,-30.48,1e5", {}),
        ("Date,Local Time,Event X,Event Y,TVD,Energy (mJ)\n2024-01-31,12:00,304.8,0,30.48,1e8", {}),
        ("time,x,y,z,depth,energy,lg(E/J)\n2024-01-31 12:00,304.8,0,,30.48,,5", {}),
        ("time,x,y,z,logE (kJ)\n2024-01-31 12:00,304.8,0,-30.48,2", {}),
        ("time,x,y,z,lgE (lg erg)\n2024-01-31 12:00,304.8,0,-30.48,12", {}),
        ("time,x,y,z,lgE\n2024-01-31 12:00,304.8,0,-30.48,-1", {"energy_unit": "MJ"}),
        ("time,E,N,RL,Energy\n2024-01-31 12:00,304.8,0,-30.48,1e5", {}),
        ("发震时刻,X,Y,Z,能量\n2024/1/31 20:00,304.8,0,-30.48,1e5", {"time_zone": ZoneInfo("PRC")}),
        (
            "when,x,y,z,Etot\n2024-01-31 12:00,1000,0,-100,0.1",
            {"columns": {"time": ("when",), "energy": ("Etot",)}}
            | {"length_unit": "ft", "energy_unit": "MJ"},
        ),
    ],
)
def test_one_event_reads_the_same_in_every_dress(read, text, options):
    rows = read(text, **options).rows
    assert rows.time_ns.tolist() == [NOON]
    assert (*rows.x, *rows.z, *rows.energy_j) == pytest.approx((304.8, -30.48, 1e5))


def test_a_workbook_of_magnitudes_gets_energies_and_says_how(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Tremors"], ["Origin time", "ML"], [datetime.fromisoformat("2024-01-31T12"), 2]):
        book.active.append(row)
    book.save(tmp_path / "events.xlsx")
    reading = read_catalogs([tmp_path], ReadOptions())
    assert reading.rows.time_ns.tolist() == [NOON] and reading.history.by_magnitude
    assert reading.rows.energy_j == pytest.approx([10**5.6])
    assert "1.8 + 1.9 M" in reading.used["energy"] and "UTC" in reading.used["time"]


def test_an_easting_headed_e_is_not_taken_for_an_energy(read):
    assert read("time,E,N,ML\n2024-01-31 12:00,5000,10,2").rows.energy_j == pytest.approx([10**5.6])


def test_no_event_is_lost_in_the_hour_that_the_clocks_repeat(read):
    rows = read("time,energy\n2024-10-27 02:30,5", time_zone=ZoneInfo("Europe/Warsaw")).rows
    assert rows.time_ns.tolist() == [at(300, 0.5)]


def test_degrees_become_metres(read):
    text = "time,lat,lon,depth,mag\n2024-01-31,0,2.99,0.8,1\n2024-02-01,0,3,0.9,1"
    own = read(text)
    assert np.diff(own.rows.x) == pytest.approx(1113.2, abs=0.2)
    assert own.rows.z.tolist() == [-800, -900] and "km" in own.used["depth"]
    with pytest.raises(InputError, match="--crs"):
        own.require_mine_grid()
    assert read(text, grid=Grid(crs="EPSG:32631")).rows.x[1] == pytest.approx(500_000)


def test_km_and_west_are_read_beside_degrees(read):
    text = "time,lat,Lon (°W),depth,elevation,depthError,x,y\n2024-01-31,0,3,0.8,-0.6,0.1,,"
    rows = read(text, grid=Grid(crs="EPSG:32630")).rows
    assert (*rows.x, *rows.z, *rows.error_z) == pytest.approx((500_000, -600, 100))


def table(header, row):
    return "\n".join([header, *(f"2024-01-{n + 1:02},{row(n)}" for n in range(20))])


def test_placeholders_logs_and_a_sparse_magnitude_are_seen_for_what_they_are(read):
    text = table(
        "time,x,y,energy,ML,Mw,logM0",
        lambda n: f"{'0,0' if n < 3 else f'{900 + n},{n}'},{n - 10},{'2' * (n == 5)},1,9",
    )
    rows = read(text).rows
    assert np.flatnonzero(np.isnan(rows.x)).tolist() == [0, 1, 2]
    assert rows.energy_j == pytest.approx(10.0 ** np.arange(-10, 10))
    assert (set(rows.magnitude), set(rows.moment_nm)) == ({1}, {1e9})


def test_a_log_keeps_its_unit(read):
    rows = read(table("time,E (kJ),log M0 (dyne cm)", lambda n: f"{n - 10},16")).rows
    assert rows.energy_j == pytest.approx(10.0 ** np.arange(-7, 13))
    assert rows.moment_nm == pytest.approx(1e9)


def test_the_account_says_how_each_type_was_taken_and_counts_the_codes(read):
    words = ("B", "B", "3", "event", "Shot", "Ore pass", "震", "", "", "")
    account = read(table("time,type", lambda n: words[n % 10])).account()
    assert "'Shot' as blast" in account and "'Ore pass' as noise" in account
    (line,) = [line for line in account.splitlines() if "code" in line]
    assert "counted as seismic" in line and "Write" in line and line.endswith(": 6")


@pytest.mark.parametrize(
    "word",
    [
        *("not noise", "Not rejected", "Not a blast", "post-shot", "blasting-induced"),
        *("Triggered by blasting", "blast aftershock", "Blast response", "非爆破", "爆破诱发"),
    ],
)
def test_a_type_that_only_mentions_another_is_seismic(word):
    assert kind_of(word) == SEISMIC


def test_a_seismic_event_is_never_merged_into_one_that_does_not_count(read):
    text = "time,energy,type\n2024-01-31 12:00:00.5,9e6,rejected\n2024-01-31 12:00:00.503,8e6,event"
    assert read(text).history.events.energy_j.tolist() == [8e6]


def test_degrees_that_never_come_in_pairs_give_no_position(read):
    reading = read("time,lat,lon\n2024-01-31,50,\n2024-02-01,,19")
    assert "none was found" in reading.used["position"]


def test_what_may_have_been_missed_is_told_with_its_option(read, tmp_path):
    text = table("time,x,y,Etot,type", lambda n: f"19.{n:03},50.{n:03},5,{'be'[n % 2]}")
    account = read(f"{text}\n2042-01-01,19,50,5,e").account()
    for words in ("energy=HEADER", "longitude=", "DATE+CLOCK", "'b', 'e' as seismic", "dates: 1"):
        assert words in account
    assert "--" not in read(write_csv(simulated(2), tmp_path / "a.csv").read_text()).account()


def test_an_event_that_follows_a_blast_is_no_blast():
    words = ("qb", "Destress blast", "post-blast", "Blast-induced", "non-blast", "rock burst")
    assert [kind_of(word) == BLAST for word in words] == [True, True, False, False, False, False]


def test_a_gzip_file_is_read_unless_it_is_cut_short(tmp_path):
    packed = gzip.compress(b"time,energy\n2024-01-31 12:00,5\n")
    (tmp_path / "a.csv.gz").write_bytes(packed)
    assert read_catalogs([tmp_path], ReadOptions()).rows.time_ns.tolist() == [NOON]
    (tmp_path / "a.csv.gz").write_bytes(packed[:-9])
    with pytest.raises(InputError, match="not a whole gzip"):
        read_catalogs([tmp_path], ReadOptions())


def test_quakeml_reads_as_obspy_reads_it(tmp_path):
    catalog = obspy.read_events()
    catalog[0].event_type = "mining explosion"
    catalog.write(tmp_path / "events.xml", "QUAKEML")
    reading = read_catalogs([tmp_path / "events.xml"], ReadOptions())
    theirs = sorted(
        (e.origins[0].time.ns, -e.origins[0].depth, e.magnitudes[0].mag) for e in catalog
    )
    rows = reading.rows
    assert list(zip(rows.time_ns, rows.z, rows.magnitude, strict=True)) == theirs
    assert len(reading.history.blasts) == 1


def test_our_own_quakeml_keeps_its_energies_and_types(tmp_path):
    grid, origin = Grid(latitude=50, longitude=19), Origin(NOON, 100, 200, -700, error_z=20)
    kinds = (EventType.SEISMIC, EventType.OUTSIDE)
    solutions = [
        Solution(replace(origin, time_ns=at(n)), Size(5e5, 2, 3e11), kind)
        for n, kind in enumerate(kinds)
    ]
    with (tmp_path / "ours.xml").open("w") as file:
        write_quakeml([Event(1, 1, each) for each in solutions], scattered(), grid, file)
    events = read_catalogs([tmp_path], ReadOptions(grid=grid)).history.events
    figures = (events.x, events.y, events.z, events.error_z, events.energy_j, events.moment_nm)
    assert np.concatenate(figures) == pytest.approx([100, 200, -700, 20, 5e5, 3e11], rel=1e-3)


def test_bad_rows_are_handled_and_counted_and_a_bad_cell_loses_no_event(read):
    good = "".join(f"2024-01-01T{hour:02}:00:00.5,{hour},0,0,100,event\n" for hour in range(20))
    reading = read(
        "time,x,y,z,energy,type\n2024-01-04T00:00:00.5,inf,0,0,7e6,event\n"
        + good
        + "2024-01-01T05:00:00.503,9,9,9,5000,event\n2024-01-01T21:00:00,1e9,0,0,-999,event\n"
        + "2024-01-01T22:00:00,1,1,1,inf,event\nsoon,1,1,1,1,event\n"
        + "2024-01-01T23:00:00,1,1,1,1e9,Blast\n1970-01-01T00:00:00,1,1,1,1,event\n"
    )
    events = reading.history.events
    assert len(events) == 23 and (np.diff(events.time_ns) > 0).all()
    assert (events.energy_j[5], events.energy_j[-1]) == (5000, 7e6)
    kinds = ("Duplicates", "Infinite", "Impossible", "Far", "Rows left out", "Empty days (")
    assert [count(reading, kind) for kind in kinds] == [1, 2, 1, 1, 2, 2]
    assert count(reading, "Rows out of order") == 2 and count(reading, "Events of type blast") == 1


def test_events_that_share_a_rounded_time_are_duplicates_only_if_alike(read):
    text = "time,x,y,energy\n" + "2024-01-31 12:00,1,1,10\n2024-01-31 12:00,5,5,20\n" * 2
    assert read(text).rows.energy_j.tolist() == [10, 20]


@given(st.integers(0, 999))
def test_order_and_repeats_make_no_difference(seed):
    events = simulated(2, seed=seed)
    echoes = Events.of(events.time_ns[::3] + 4_000_000, energy_j=1)
    messy = merged(events, events[::2], echoes)
    clean = ordered_once(messy[np.random.default_rng(seed).permutation(len(messy))], Findings())
    assert clean.time_ns.tolist() == ordered_once(events, Findings()).time_ns.tolist()


@pytest.mark.parametrize(
    "dates", [("01/02/2024", "03/02/2024"), ("01/01/2024",) * 30 + ("01/02/2024",)]
)
def test_ambiguous_dates_are_refused_with_the_option_that_settles_them(read, dates):
    text = "time,energy\n" + "".join(f"{date} 12:00,{n + 1}\n" for n, date in enumerate(dates))
    with pytest.raises(InputError, match="--day-first or --month-first"):
        read(text)
    assert at(31, 12) in read(text, day_first=True).rows.time_ns
    assert at(1, 12) in read(text, day_first=False).rows.time_ns


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,energy\n", "no events"),
        ("x,y\n1,2\n", "--column time=HEADER"),
        ("<html><p>", "not readable XML"),
        ("<a/>", "Give QuakeML"),
        ("time,lat,lon\n2024-01-01,5000,3000", "--column"),
        ("time,energy\n" + "2024-01-01,1\n" + "2024-01-02,big\n" * 9, "too many"),
    ],
)
def test_what_is_no_catalog_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_listed_outages_replace_the_rule(tmp_path):
    events = simulated(20)
    path = write_csv(
        events[(events.time_ns < at(5)) | (events.time_ns > at(8))], tmp_path / "a.csv"
    )
    listed = tmp_path / "outages.csv"
    listed.write_text("From,To,Cause\n2024-01-12 06:00,2024-01-13 00:00,cable\n")
    assert [o.reason for o in read_catalogs([path], ReadOptions()).history.outages] == [
        "the catalog is silent"
    ]
    (outage,) = read_catalogs([path], ReadOptions(outages=listed)).history.outages
    assert (outage.start_ns, outage.end_ns, outage.reason) == (at(11, 6), at(12), "cable")


def test_the_rodriguez_pradilla_catalog_is_read_whole(data):
    reading = read_catalogs(list((data / "catalogs").glob("Catalog_Rod*")), ReadOptions())
    assert len(reading.history.events) == 10_691
    assert reading.findings[FAR_OUTLIERS].count == (reading.rows.x < -100_000).sum() == 177


def test_the_hongyang_file_is_refused_with_the_cause(data):
    with pytest.raises(InputError, match="6 rows are 2 events, each located by several methods"):
        read_catalogs([data / "catalogs" / "hongyang_2020-05-01.csv"], ReadOptions())


@pytest.mark.parametrize("separator", "\t;")
def test_a_bad_cell_does_not_change_the_decimal_mark(read, separator):
    text = "time|x|y|energy\n2024-01-01 10:00|10,5|20,5|12.500\n2024-01-02 10:00|11,5|?|250.000"
    assert read(text.replace("|", separator)).rows.energy_j.tolist() == [12_500, 250_000]


def test_what_a_folder_holds_besides_catalogs_is_named(tmp_path, caplog):
    (tmp_path / "2023.csv").write_text("time\n2023-01-01 10:00")
    (tmp_path / "2024.xls").touch()
    (tmp_path / "2025").mkdir()
    read_catalogs([tmp_path], ReadOptions())
    assert "2024.xls" in caplog.text
    assert "2025" in caplog.text.replace(str(tmp_path), "")


@pytest.mark.parametrize("unit", ["10^3 J", "10³ J", "1e3 J"])
def test_a_log_of_a_multiple_of_joules_is_not_taken_as_one_of_joules(read, unit):
    with pytest.raises(InputError, match="no power of ten"):
        read(f"time,logE ({unit})\n2024-01-31 12:00,2")
