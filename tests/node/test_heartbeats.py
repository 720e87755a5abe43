"""The hub says that the mine is watched on the strength of the stations in a heartbeat."""

import threading
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from minequake.core.blocks import Stamp
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.hil.das.cable import Cable
from minequake.node import daemon
from minequake.node.readers import Inbox, Reader
from minequake.node.settings import NodeSettings
from minequake.node.spool import Spool
from support import fibres
from support.networks import scattered
from support.signals import START_NS, block, noise

CABLE = Cable(channels=40, rate_hz=500.0)


@pytest.fixture
def beat_after(tmp_path, monkeypatch):
    """Gives the stations, and the seconds that are complete. Earlier clocks have fallen silent."""
    monkeypatch.setattr(daemon, "_SILENT_S", 0.01)
    monkeypatch.setattr(daemon, "_HEARTBEAT_S", 0)
    site = scattered()
    site = replace(site, settings=site.settings.model_copy(update={"fibres": (CABLE.settings,)}))
    source = {"kind": "optodas", "address": "tcp://127.0.0.1:1", "fibre": "F1"}
    settings = NodeSettings(name="n", site=tmp_path, spool=tmp_path / "spool.db", sources=[source])
    beats = []
    uplink = SimpleNamespace(receive=list, send=list, beat=lambda *beat: beats.append(beat))
    with closing(Inbox()) as inbox, closing(Spool(settings.spool, settings.hubs)) as spool:
        never_started = Reader.of(settings.sources[0], inbox, threading.Event())
        node = daemon._Node(settings, site, spool, [uplink], inbox, [never_started])
        node._step()

        def beat_after(*blocks):
            time.sleep(0.02)
            assert all(map(inbox.offer, blocks))
            node._step()
            stations, complete_ns, _ = beats[-1]
            seconds = complete_ns and (complete_ns - START_NS) // 10**9
            return {code.split("@")[0] for code in stations}, seconds

        yield beat_after


def geophone(start_s, station="S0", samples=None):
    samples = noise(seconds=3) if samples is None else samples
    return block(samples, 1000 * start_s, [StreamId("", station, "", "Z")], clock=station)


def fibre(start_s, quality=TimeQuality.LOCKED):
    (first,) = fibres.blocks_of(fibres.noise(3, CABLE.channels))
    stamp = Stamp(START_NS + start_s * 10**9, quality)
    return replace(first, first_sample=500 * start_s, stamp=stamp)


def test_a_fibre_does_not_stand_in_for_silent_geophones(beat_after):
    assert beat_after(geophone(0), fibre(0)) == ({"S0", "F1"}, 2)
    assert beat_after(fibre(3)) == ({"F1"}, 5)
    assert beat_after(geophone(6)) == ({"S0"}, 8)
    stations, complete_s = beat_after()
    assert (stations, complete_s is None) == (set(), False)


def test_a_station_with_long_packets_counts_between_them(beat_after):
    slow = replace(geophone(0, "S1", noise(seconds=7)), received_ns=START_NS)
    assert beat_after(geophone(0, samples=noise(seconds=7)), slow)[0] == {"S0", "S1"}
    assert beat_after(geophone(7, samples=noise(seconds=6)))[0] == {"S0", "S1"}
    assert beat_after(geophone(13, samples=noise(seconds=9)))[0] == {"S0"}


def test_a_clock_too_poor_to_locate_by_counts_only_if_it_has_enough_stations(beat_after):
    def board(codes):
        streams = [StreamId("", code, "", "Z") for code in codes]
        whole = block(noise(len(codes), seconds=3), 0, streams, clock=f"{len(codes)} inputs")
        return replace(whole, stamp=Stamp(START_NS, TimeQuality.HOLDOVER, 0.1))

    codes = [f"S{number}" for number in range(1, 7)]
    assert beat_after(geophone(0), board(codes[:5]))[0] == {"S0"}
    assert beat_after(board(codes))[0] == set(codes)


def test_a_source_that_is_not_picked_stands_in_for_none(beat_after):
    assert beat_after(geophone(0))[0] == {"S0"}
    assert beat_after(geophone(3, "unlisted"))[0] == set()


def test_a_misdated_fibre_does_not_count_and_holds_nothing_up(beat_after):
    assert beat_after(geophone(0), fibre(-(10**9), TimeQuality.IMPLAUSIBLE)) == ({"S0"}, 2)


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_sensor_does_not_count(beat_after, value):
    dead = geophone(0, "S1", np.full((1, 3000), value, np.float32))
    assert beat_after(geophone(0), dead)[0] == {"S0"}
