import numpy as np
import obspy
import pytest

from minequake.core.errors import InputError
from minequake.core.tables import parse_time
from minequake.hil.scenario_file import load_mine
from minequake.hil.trial import run_trial

SAMPLES = np.arange(1, 1001, dtype=np.float32)


def trace(station, channel, start, rate_hz=500):
    header = {"station": station, "channel": channel, "sampling_rate": rate_hz}
    return obspy.Trace(SAMPLES, {**header, "starttime": obspy.UTCDateTime(start)})


@pytest.fixture
def load(tmp_path):
    (tmp_path / "site.toml").write_text(
        'name = "M"\nstations = "stations.csv"\nvelocity = { vp = 4000, vs = 2300 }\n'
    )
    (tmp_path / "stations.csv").write_text("station,x,y,z\nA1,0,0,0\nB1,500,0,-90\nC1,0,500,0\n")
    traces = [
        trace("A1", "GPZ", "2011-03-01T10:00:00"),
        trace("A1", "GPN", "2011-03-01T10:00:01"),
        trace("A1", "HNZ", "2011-03-01T10:00:00"),
        trace("B1", "GPZ", "2011-04-01T10:00:00", 1000),
        trace("XX", "GPZ", "2011-05-01T10:00:00"),
    ]
    obspy.Stream(traces).write(tmp_path / "data.mseed", "MSEED")

    def load(top="", waveforms="data.mseed", events=("2011-04-01T09:59:59.5Z",)):
        rows = "".join(f"{time},1,2,3\n" for time in events)
        (tmp_path / "events.csv").write_text(f"time,x,y,z\n{rows}")
        (tmp_path / "replay.toml").write_text(
            f'{top}\n[replay]\nsite = "site.toml"\nwaveforms = ["{waveforms}"]\n'
            'events = "events.csv"\n'
        )
        return load_mine(tmp_path / "replay.toml")

    return load


def test_recordings_a_month_apart_are_played_in_turn_and_nothing_is_made_up(load, caplog):
    replay = load()
    played = {code: (g.components, g.rate_hz) for code, g in replay.geophones.items()}
    assert played == {"A1": ("ZN", 500), "B1": ("Z", 1000)}
    assert all(words in caplog.text for words in ("XX..GP: not in", "A1..HN: its station has"))
    assert replay.scenario.duration_s == 6 + 3 + 6 + 1 + 1

    expected = np.full((2, 5000), np.nan)
    expected[0, 3000:4000] = expected[1, 3500:4500] = SAMPLES
    np.testing.assert_array_equal(replay.counts("A1", 0, 5000), expected)
    np.testing.assert_array_equal(replay.counts("B1", 15_010, 15_020), [SAMPLES[10:20]])
    truth = replay.truth()
    assert [known.time_s for known in truth.events] == [14.5]
    assert truth.date_ns(14.5) == parse_time("2011-04-01T09:59:59.5Z")
    assert truth.blanks["B1"] == [(0, 15), (16, 17)]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"waveforms": "absent"}, "absent: no such file"),
        ({"waveforms": "site.toml"}, "Check 'replay.waveforms'"),
        ({"events": ["2011-04-01T12:00:00Z"]}, "no event lies within the recordings"),
        ({"top": "duration_s = 5"}, "Raise 'duration_s'"),
        ({"top": "nodes = 3"}, "Lower 'nodes'"),
    ],
)
def test_a_replay_that_cannot_run_is_refused(load, settings, words):
    with pytest.raises(InputError, match=f"replay.toml: .*{words}"):
        load(**settings)


def test_the_elk_creek_burst_through_virtual_boards_and_real_daemons(data, tmp_path):
    folder = data / "recordings" / "elk_creek"
    (tmp_path / "elk.toml").write_text(
        f'speed = 4\nnodes = 1\nduration_s = 13\n[replay]\nsite = "{folder}/site.toml"\n'
        f'waveforms = ["{folder}/waveforms"]\nevents = "{folder}/reference_events.csv"\n'
        "[limits]\nmissed = 0\nfalse = 0\nmedian_error_m = 150\nunexplained_gap_s = 0\n"
    )
    outcome = run_trial(load_mine(tmp_path / "elk.toml"))
    assert outcome.broken_limits == []
    assert 0.3 < outcome.figures["median_energy_ratio"] < 3
