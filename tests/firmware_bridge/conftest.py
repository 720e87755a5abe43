"""GCF made by ObsPy, and a pty that stands in for a digitizer's cable."""

import os
import select
import struct
import time
import tty

import numpy as np
import obspy
import pytest


class Gcf:
    START = obspy.UTCDateTime(2024, 3, 1, 12)

    def __init__(self, folder):
        self._path = folder / "written.gcf"

    def blocks(self, counts, stream="6018Z2", rate=500.0, start=START):
        trace = obspy.Trace(np.asarray(counts, np.int32))
        trace.stats.sampling_rate, trace.stats.starttime = rate, start
        trace.write(str(self._path), format="GCF", stream_id=stream, system_id="TEST")
        return self.split(self._path.read_bytes())

    def triaxial(self, seconds, serial="6018", seed=0):
        """The counts as rows E, N, Z, and their blocks in the order that a digitizer sends them."""
        counts = np.random.default_rng(seed).integers(-2000, 2000, (3, seconds * 500))
        rows = [self.blocks(row, f"{serial}{c}2") for row, c in zip(counts, "ENZ", strict=True)]
        return counts, [block for group in zip(*rows, strict=True) for block in group]

    @staticmethod
    def split(content):
        """A file's blocks without their padding."""
        starts = range(0, len(content), 1024)
        return [content[start : start + 24 + 4 * content[start + 15]] for start in starts]

    @staticmethod
    def frame(sequence, block):
        body = struct.pack(">cBH", b"G", sequence % 256, len(block)) + block
        return body + struct.pack(">H", sum(body) % 65536)

    def frames(self, blocks, first=0):
        return [self.frame(number, block) for number, block in enumerate(blocks, first)]


class Cable:
    def __init__(self, link):
        self.port = str(link)
        self._link = link
        self._ends = ()
        self.plug()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self._link.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        for end in self._ends:
            os.close(end)
        self._ends = ()
        self._link.unlink(missing_ok=True)

    def send(self, content):
        assert os.write(self._ends[0], content) == len(content)

    def reply(self):
        ready = select.select([self._ends[0]], [], [], 0)[0]
        return os.read(self._ends[0], 6) if ready else b""

    def exchange(self, source, frame, blocks):
        """Send a frame, run the source until it answers, and return the answer."""
        self.send(frame)
        deadline = time.monotonic() + 30
        while not (reply := self.reply()):
            assert time.monotonic() < deadline, "no reply"
            blocks += source.read(0)
        return reply


@pytest.fixture(scope="session")
def gcf(tmp_path_factory):
    return Gcf(tmp_path_factory.mktemp("gcf"))


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path / "tty")
    yield cable
    cable.unplug()
