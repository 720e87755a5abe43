"""Guralp's Block Recovery Protocol: answers each frame, and puts resent ones back in order."""

from collections import Counter

from .gcf_frames import Frame

_ACK, _NACK = 1, 2
_SEQUENCES = 256
_MAX_REQUESTS = 3
"""For one block. A digitizer may be too old to rewind, or may not hear us."""


class BlockRecovery:
    """With `acknowledge` off, frames pass straight through and losses are only counted."""

    def __init__(self, acknowledge: bool) -> None:
        self.counts = Counter(
            {"blocks": 0, "damaged_blocks": 0, "lost_blocks": 0, "repeated_blocks": 0}
        )
        self._acknowledge = acknowledge
        self._expected: int | None = None
        self._requests = 0
        self._early: dict[int, Frame] = {}
        self._delivered: dict[int, int] = {}

    def take(self, frame: Frame) -> tuple[bytes, list[Frame]]:
        """The reply to send at once, which may be empty, and the frames that are now in order."""
        if frame.block is None:
            self.counts["damaged_blocks"] += 1
            return self._request(frame), []
        ready: list[Frame] = []
        if self._delivered.get(frame.sequence) == frame.fingerprint:
            self.counts["repeated_blocks"] += 1
            if frame.sequence == self._expected:
                self._expected = (frame.sequence + 1) % _SEQUENCES
                ready = self._in_order()
        else:
            if self._expected is None or self._ahead(frame.sequence) >= _SEQUENCES // 2:
                # The digitizer has restarted, or was out of reach for too long.
                ready = self.give_up()
                self._expected = frame.sequence
            self._early[frame.sequence] = frame
            ready += self._in_order()
            if frame.sequence in self._early:
                if request := self._request(frame):
                    return request, ready
                ready += self.give_up()
        # A third byte other than 0 can put the digitizer in its console mode.
        return self._reply(_ACK, frame, 0), ready

    def give_up(self) -> list[Frame]:
        """Stop waiting for missing frames, and return those that came after them."""
        ready = []
        while self._early:
            following = min(self._early, key=self._ahead)
            self.counts["lost_blocks"] += self._ahead(following)
            self._expected = following
            ready += self._in_order()
        return ready

    def _ahead(self, sequence: int) -> int:
        return (sequence - (self._expected or 0)) % _SEQUENCES

    def _in_order(self) -> list[Frame]:
        ready = []
        while self._expected is not None and (frame := self._early.pop(self._expected, None)):
            self._delivered[frame.sequence] = frame.fingerprint
            self._expected = (frame.sequence + 1) % _SEQUENCES
            self._requests = 0
            self.counts["blocks"] += 1
            ready.append(frame)
        return ready

    def _request(self, frame: Frame) -> bytes:
        if self._requests >= _MAX_REQUESTS:
            return b""
        self._requests += 1
        return self._reply(
            _NACK, frame, frame.sequence if self._expected is None else self._expected
        )

    def _reply(self, kind: int, frame: Frame, resend_from: int) -> bytes:
        s0, s1, s2, s3 = frame.stream_id
        return bytes((kind, s3, resend_from, s2, s1, s0)) if self._acknowledge else b""
