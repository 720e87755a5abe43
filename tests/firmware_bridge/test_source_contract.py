"""What a node relies on, with recorded blocks. `test_instruments.py` has the other kinds."""

import subprocess
import sys
import time
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydantic import TypeAdapter

from minequake.core.errors import DeviceError, InputError
from minequake.core.settings import Settings, load_settings
from minequake.firmware_bridge.sources import SourceSettings, make_source


class GcfRig:
    def __init__(self, written, gcf, cable, folder):
        self.settings = {"kind": "gcf", "port": cable.port}
        self.remove = cable.unplug
        self._cable, self._frames = cable, gcf.frames(written)

    def run(self, source, blocks):
        """Let a little more data through. False once there is none."""
        if not self._frames:
            return False
        return self._cable.exchange(source, self._frames.pop(0), blocks)


class FilesRig:
    def __init__(self, written, gcf, cable, folder):
        path = folder / "record.gcf"
        path.write_bytes(b"".join(block.ljust(1024, b"\0") for block in written))
        self.settings = {"kind": "files", "paths": [path], "speed": 0}
        self.remove = path.unlink

    def run(self, source, blocks):
        more = source.read(0.1)
        blocks += more or []
        return more is not None


@pytest.fixture(params=["gcf", "files"])
def rig(request, gcf, cable, tmp_path):
    counts, written = gcf.triaxial(4)
    rig = {"gcf": GcfRig, "files": FilesRig}[request.param](written, gcf, cable, tmp_path)
    rig.counts = counts
    rig.make = lambda: make_source(TypeAdapter(SourceSettings).validate_python(rig.settings))
    return rig


@pytest.mark.parametrize("reopen", [False, True])
def test_every_sample_arrives_once_in_order_and_dated(rig, gcf, reopen):
    source, blocks = rig.make(), []
    source.open()
    for _ in range(3):
        rig.run(source, blocks)
    if reopen:
        blocks += source.close()
        source.open()
    while rig.run(source, blocks):
        pass
    blocks += source.close()
    assert_array_equal(np.hstack([block.samples for block in blocks]), rig.counts)
    assert all(a.end_sample == b.first_sample for a, b in pairwise(blocks))
    assert len({(b.clock, b.segment, b.streams, b.rate_hz) for b in blocks}) == 1
    assert blocks[0].stamp.time_ns == gcf.START.ns
    assert source.name in blocks[0].clock
    assert {block.samples.dtype for block in blocks} == {np.dtype(np.float32)}
    assert {type(total) for total in source.counters().values()} == {int}
    assert source.close() == []


def test_an_absent_device_fails_only_on_opening(rig):
    rig.remove()
    source = rig.make()
    assert source.close() == []
    with pytest.raises(DeviceError) as caught:
        source.open()
    assert source.name in str(caught.value)
    with pytest.raises(DeviceError):
        source.read(0)


def test_reading_returns_by_itself(rig):
    source = rig.make()
    source.open()
    started = time.monotonic()
    assert isinstance(source.read(0.05), list)
    assert time.monotonic() - started < 30
    source.close()


class Node(Settings):
    source: list[SourceSettings]


def test_settings_from_a_file(tmp_path):
    path = tmp_path / "node.toml"
    text = '[[source]]\nkind="gcf"\nport="COM"\nstation=12\n[[source]]\nkind="files"\npaths=["w"]\n'
    path.write_text(text)
    serial, files = load_settings(path, Node).source
    assert (serial.station_codes, serial.baud) == (("12",), 115_200)
    assert (files.station_codes, files.paths) == ((), (tmp_path / "w",))
    path.write_text(text + "sped = 2\n")
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        load_settings(path, Node)


def test_the_drivers_load_no_heavy_library():
    code = "import sys, minequake.firmware_bridge.sources; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"obspy", "pandas", "scipy"} & set(loaded)
