from contextlib import closing

import numpy as np
import pytest

from minequake.core.blocks import Trace
from minequake.core.errors import InputError
from minequake.core.messages import Lane, Window
from minequake.core.picks import Pick
from minequake.core.settings import load_settings
from minequake.core.streams import StreamId
from minequake.core.wire import decode
from minequake.hub.settings import HubSettings
from minequake.node.link_settings import LinkSettings
from minequake.node.spool import Spool
from minequake.node.unspooled import Unspooled

HUB = "tcp://127.0.0.1:1"


def records(second):
    trace = Trace(StreamId("", "A", "", "Z"), second * 10**9, 1000, np.zeros(1000, np.float32))
    return [Pick("A", "P", second * 10**9), Window("A", trace)]


def held(spool, lane):
    return [decode(item.body) for item in spool.pending(HUB, lane, 0, 10**9, 10**9)]


def test_a_full_spool_gives_up_old_waveforms_before_any_pick_and_says_so(tmp_path):
    with closing(Spool(tmp_path / "s.db", [HUB], most_bytes=1e6)) as spool:
        for first in range(0, 1000, 20):
            spool.append([r for second in range(first, first + 20) for r in records(second)])
        windows, health = held(spool, Lane.BULK), spool.health()
        assert len(held(spool, Lane.URGENT)) == 1000
        assert [w.trace.start_ns // 10**9 for w in windows] == list(
            range(1000 - len(windows), 1000)
        )
        assert spool.backlog(HUB) == 1000 + len(windows)
        assert health.counters["dropped_waveforms"] == 1000 - len(windows) > 0
        assert "waveforms of 1970-01-01T00:00:00" in health.problem
    assert (tmp_path / "s.db").stat().st_size < 1.2e6


def test_picks_go_last_and_oldest_first(tmp_path):
    with closing(Spool(tmp_path / "s.db", [HUB], most_bytes=2e5)) as spool:
        spool.append([Pick("A", "P", time_ns) for time_ns in range(3000)])
        times_ns = [pick.time_ns for pick in held(spool, Lane.URGENT)]
        assert times_ns == list(range(spool.health().counters["dropped_picks"], 3000))


@pytest.mark.parametrize(("start", "saved"), [(0, False), (4096 * 2, True)])
def test_a_damaged_spool_is_set_aside_with_what_can_be_saved(tmp_path, start, saved):
    path = tmp_path / "s.db"
    with closing(Spool(path, [HUB])) as spool:
        spool.append([record for second in range(50) for record in records(second)])
        old_id = spool.id
    content = bytearray(path.read_bytes())
    # The file's header, or the small tables just after it.
    content[start // 2 : start + 100] = b"\xff" * (start // 2 + 100)
    path.write_bytes(content)
    with closing(Spool(path, [HUB])) as spool:
        spool.append(records(99))
        assert spool.id != old_id
        assert len(held(spool, Lane.URGENT)) == 1 + 50 * saved
        assert "s.db.damaged-1" in spool.health().problem
    assert (tmp_path / "s.db.damaged-1").read_bytes() == content


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        (LinkSettings, 'hubs = ["tcp://surface.invalid:5560"]', "hub_keys"),
        (LinkSettings, f'[hub_keys]\n"tcp://127.0.0.1:5560" = "{"0" * 64}"', "key create"),
        (LinkSettings, 'key = "k"\n[hub_keys]\n"tcp://127.0.0.1:5560" = "abc"', "64 hexadecimal"),
        (HubSettings, 'site = "s"\nlisten = "tcp://0.0.0.0:5560"', "key create"),
    ],
)
def test_settings_need_keys_beyond_loopback(tmp_path, model, text, words):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_settings(tmp_path / "a.toml", model)


def test_while_the_disk_takes_nothing_picks_wait_and_dropped_waveforms_are_counted(tmp_path):
    with closing(Spool(tmp_path / "s.db", [HUB])) as spool:
        unspooled = Unspooled(spool)
        spool._db.execute("PRAGMA query_only = ON")
        for first in range(0, 2100, 100):
            unspooled.add(record for n in range(first, first + 100) for record in records(n))
            unspooled.commit()
        assert unspooled
        assert "can't be written" in unspooled.problem
        spool._db.execute("PRAGMA query_only = OFF")
        unspooled.commit()
        assert not unspooled
        assert len(held(spool, Lane.URGENT)) == 2100
        assert held(spool, Lane.BULK)[0].trace.start_ns == 100 * 10**9
        assert "100 waveforms and 0 picks" in unspooled.loss


def test_on_a_full_disk_old_waveforms_make_room_for_new_picks(tmp_path):
    with closing(Spool(tmp_path / "s.db", [HUB])) as spool:
        spool.append([record for second in range(300) for record in records(second)])
        spool._db.execute("PRAGMA max_page_count = 1")
        unspooled = Unspooled(spool)
        unspooled.add(Pick("B", "P", second * 10**9) for second in range(200))
        for _ in range(5):
            unspooled.commit()
        assert len(held(spool, Lane.URGENT)) == 500
        assert 0 < len(held(spool, Lane.BULK)) < 300


def test_a_burst_too_large_for_the_room_left_still_gets_through(tmp_path):
    with closing(Spool(tmp_path / "s.db", [HUB])) as spool:
        spool._db.execute("PRAGMA max_page_count = 100")
        unspooled, sent = Unspooled(spool), []
        unspooled.add(record for second in range(200) for record in records(second))
        for _ in range(5):
            unspooled.commit()
            items = [item for lane in Lane for item in spool.pending(HUB, lane, 0, 10**9, 10**9)]
            spool.acknowledge(HUB, [(item.lane, item.sequence) for item in items])
            sent += [type(decode(item.body)) for item in items]
        assert (sent.count(Pick), sent.count(Window)) == (200, 200)
        assert (bool(unspooled), unspooled.problem) == (False, "")
