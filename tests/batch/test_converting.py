"""`timecode` and `convert`."""

import csv
import struct
from dataclasses import replace

import numpy as np
import obspy
import pytest

from minequake.batch.converting import convert_event, convert_file
from minequake.batch.time_codes import read_time_code
from minequake.core.blocks import Trace
from minequake.core.errors import InputError
from minequake.core.events import Arrival, Origin, Solution
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.firmware_bridge.short_codes import SEED, ShortCodes
from minequake.firmware_bridge.waveform_file import read_file
from minequake.hub.catalog.catalog import Catalog
from support.commands import minequake, rows_of
from support.networks import scattered
from support.time_codes import START_NS, recording

REAL_E = "e_dcls_real_usgs_1991.txt"


def truth(data, name):
    return list(csv.DictReader((data / "irig" / name).read_text().splitlines()))


class TestTimecode:
    def test_every_irig_b_file_decodes_to_its_truth(self, data):
        rows = truth(data, "truth_b.csv")
        for name in {row["file"] for row in rows}:
            frames = read_time_code(data / "irig" / name, year=2023 if "noyear" in name else None)
            wanted = [row for row in rows if row["file"] == name]
            assert [f.time_text[:19] for f in frames] == [row["coded_time"] for row in wanted]
            samples = [int(row["on_time_sample"]) for row in wanted]
            within = 1 if "dcls" in name else 0.02
            assert [frame.sample for frame in frames] == pytest.approx(samples, abs=within)

    def test_the_real_irig_e_channel(self, data):
        result = minequake("timecode", data / "irig" / REAL_E, "--rate", 100.16, "--year", 1991)
        assert result.stdout.startswith("sample,time\n")
        for ours, row in zip(rows_of(result.stdout), truth(data, "truth_e.csv"), strict=True):
            assert ours["time"] == row["coded_time"] + ".000000Z"
            assert float(ours["sample"]) == pytest.approx(int(row["first_high_sample"]), abs=1)

    def test_a_waveform_file_gives_its_rate_and_year(self, data):
        frames = read_time_code(data / "suds" / "eq_wvm1.sud")
        assert frames[0].time_text == "1991-07-10T07:22:30.000000Z"

    def test_control_bits_give_utc_and_a_quality(self, data):
        path = data / "irig" / "b_am_1344_offset_unlocked.wav"
        first = rows_of(minequake("timecode", path, "--control-bits", "c37.118").stdout)[0]
        assert first == {"sample": "0.000", "time": "2024-07-04T11:59:55.000000Z", "quality": "15"}

    @pytest.mark.parametrize("stated_bytes", [0, 10**6])
    def test_a_wav_file_that_was_cut_short(self, tmp_path, stated_bytes):
        header = struct.pack("<4s4x8sIHHIIHH", b"RIFF", b"WAVEfmt ", 16, 1, 1, 4000, 8000, 2, 16)
        samples = (recording(3.5, 4000)[1] * 1000).astype("<i2").tobytes()[:-1]
        (tmp_path / "a.wav").write_bytes(
            header + struct.pack("<4sI", b"data", stated_bytes) + samples
        )
        assert read_time_code(tmp_path / "a.wav")[0].time_ns == START_NS + 10**9

    def test_a_column_as_a_spreadsheet_saves_it(self, tmp_path):
        cells = [f"{value:.3f}".replace(".", ",") for value in recording(3.5, 2500)[1]]
        cells[0], cells[9] = "n/a", "#DIV/0!"
        (tmp_path / "a.csv").write_text("\r\n".join(["Volts", *cells, ""]), "utf-16")
        frames = read_time_code(tmp_path / "a.csv", 2500)
        assert [frame.time_ns - START_NS for frame in frames[:2]] == [10**9, 2 * 10**9]
        assert frames[0].sample == pytest.approx((1 - 0.3217) * 2500.25, abs=0.1)

    @pytest.mark.parametrize(
        ("content", "rate_hz", "words"),
        [
            (b"1\n2\n3\n", None, "Give --rate"),
            (b"1\n2\nthree\n", 100, "line 3"),
            (b"1\n2\n" * 5000, 100, "no whole frame"),
            (b"RIFF\0\0", None, "as WAV"),
            (b"", None, "empty"),
            (b"Dear shift boss", 100, "not a waveform file"),
        ],
        ids=range(6),
    )
    def test_bad_input(self, tmp_path, content, rate_hz, words):
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(InputError, match=f"bad.*{words}"):
            read_time_code(tmp_path / "bad", rate_hz)


class TestConvert:
    @pytest.mark.parametrize("suffix", [".mseed", ".sac", ".sud"])
    def test_the_corrections_are_applied(self, data, tmp_path, suffix):
        written = convert_file(data / "suds" / "eq_wvm1.sud", tmp_path / f"out{suffix}")
        (theirs,) = obspy.read(data / "suds/reference_sac/BAPV_V.1991191072247.wvm1.sac")
        path = next(path for path in written if len(written) == 1 or "BAPV" in path.name)
        (ours,) = obspy.read(path).select(station="BAPV")
        np.testing.assert_array_equal(ours.data, theirs.data)
        assert abs(ours.stats.starttime - theirs.stats.starttime) < 5e-4
        assert ours.stats.sampling_rate == pytest.approx(
            100.15384, abs=5e-3 if "sac" in suffix else 1e-4
        )

    @pytest.mark.parametrize("name", ["20160603_1910n.gcf", "20160603_1955n.gcf"])
    def test_gcf_equals_obspys_reading(self, data, tmp_path, name):
        (theirs,) = obspy.read(data / "gcf" / name)
        (ours,) = obspy.read(*convert_file(data / "gcf" / name, tmp_path / "out.mseed"))
        np.testing.assert_array_equal(ours.data, theirs.data)
        assert (ours.id, ours.stats.endtime) == (theirs.id, theirs.stats.endtime)

    @pytest.mark.parametrize("suffix", [".mseed", ".dmx", ".slist", ".tspair"])
    def test_no_sample_is_changed(self, tmp_path, suffix):
        counts = np.array([2**30 + 1, -(2**30) - 3, *[0] * 100, 7, 9] * 3, np.int32)
        obspy.Trace(counts, {"station": "A"}).write(tmp_path / "in.mseed", encoding="INT32")
        (path,) = convert_file(tmp_path / "in.mseed", tmp_path / f"out{suffix}")
        np.testing.assert_array_equal(obspy.read(path)[0].data, counts)

    def test_long_station_codes_stay_apart(self, tmp_path, caplog):
        traces = [obspy.Trace(np.arange(9), {"station": f"LONGWALL{n}"}) for n in (1, 2)]
        obspy.Stream(traces).write(tmp_path / "in.txt", "SLIST")
        stream = obspy.read(*convert_file(tmp_path / "in.txt", tmp_path / "out.mseed"))
        assert len({trace.id for trace in stream}) == 2
        assert f"LONGWALL2 is {stream[1].stats.station}" in caplog.text

    def test_codes_that_are_cut_never_collide(self):
        streams = [
            StreamId(n, "A", "", c) for n in ("NET1", "NET2") for c in ("GPZ", "GP-Z", "GPxZ")
        ]
        codes = ShortCodes(SEED)
        assert len({codes.of(stream) for stream in streams}) == 6

    def test_mistakes(self, data, tmp_path):
        source = data / "suds" / "lsm.sud"
        with pytest.raises(InputError, match=r"out\.doc.*\.mseed"):
            convert_file(source, tmp_path / "out.doc")
        with pytest.raises(InputError, match=r"absent\.sud: can't be read"):
            convert_file(tmp_path / "absent.sud", tmp_path / "out.sac")
        with pytest.raises(InputError, match="the file to read"):
            convert_file(source, source)
        assert not any(tmp_path.iterdir())

    def test_a_merged_event_is_read_back_by_obspy(self, tmp_path):
        trace = Trace(StreamId("MQ", "A", "", "GPZ"), START_NS, 2000, np.arange(500, dtype="f4"))
        waveforms = {"A": [trace], "Tailgate 7": [replace(trace, samples=trace.samples / 3)]}
        picks = [Pick(code, "P", START_NS + 123_456_000, polarity=1) for code in waveforms]
        arrivals = tuple(Arrival(pick, "P", 0.0, used=pick.station == "A") for pick in picks)
        with Catalog.open(tmp_path, create=True) as catalog:
            event = catalog.events.add(Solution(Origin(START_NS, 1, 2, -250, arrivals=arrivals)))
            catalog.waveform_files.write(event.id, waveforms)
        result = minequake("convert", tmp_path, tmp_path / "event.sud", "--event", event.id)
        assert result.returncode == 0, result.stderr
        stream = obspy.read(tmp_path / "event.sud")
        for theirs, (ours,) in zip(stream, waveforms.values(), strict=True):
            np.testing.assert_array_equal(theirs.data, ours.samples)
            assert (theirs.stats.starttime.ns, theirs.stats.sampling_rate) == (START_NS, 2000)

        content = (tmp_path / "event.sud").read_bytes()
        assert content[:12] == struct.pack("<2shii", b"S6", 14, 100, 0)
        assert struct.unpack_from("<d16xf", content, 12 + 16) == (START_NS / 1e9, 0.25)
        assert b"x 1.0 y 2.0 z -250.0" in content
        features = content.split(struct.pack("<2shii", b"S6", 10, 48, 0))[1:]
        for feature, theirs, weight in zip(features, stream, (b"0", b"4"), strict=True):
            station, phase, motion, rank, time_s = struct.unpack_from("<4x5s3xhxc3xc4xd", feature)
            assert station.rstrip(b"\0").decode() == theirs.stats.station
            assert (phase, motion, rank) == (50, b"U", weight)
            assert time_s - START_NS / 1e9 == pytest.approx(0.123456, abs=1e-6)
        site = scattered(grid={"latitude": 38.9, "longitude": -107.4, "x": 1, "y": 2})
        placed = convert_event(tmp_path, event.id, tmp_path / "placed.sud", site)[0].read_bytes()
        assert struct.unpack_from("<dd", placed, 12 + 24) == pytest.approx((38.9, -107.4))
        with pytest.raises(InputError, match="no event 99"):
            convert_event(tmp_path, 99, tmp_path / "none.sud")


@pytest.mark.parametrize("suffix", [".slist", ".tspair"])
def test_an_underscore_does_not_split_a_code_in_text(tmp_path, suffix):
    traces = [
        obspy.Trace(np.arange(9, dtype="i4"), {"station": station, "channel": "Z"})
        for station in ("MG_1", "MG_2")
    ]
    obspy.Stream(traces).write(tmp_path / "in.mseed", "MSEED")
    (out,) = convert_file(tmp_path / "in.mseed", tmp_path / f"out{suffix}")
    read = obspy.read(out)
    assert [trace.stats.channel for trace in read] == ["Z", "Z"]
    assert len({trace.stats.station for trace in read}) == 2


def test_corrected_suds_is_not_corrected_again(data, tmp_path):
    source = data / "suds" / "eq_wvm1.sud"
    (out,) = convert_file(source, tmp_path / "out.sud")
    before, after = (read_file(path).traces[0] for path in (source, out))
    assert abs(after.start_ns - before.start_ns) <= 1000
    assert after.rate_hz == pytest.approx(before.rate_hz, rel=1e-7)
