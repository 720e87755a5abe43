"""A limit on each peer's traffic, so that one gone wrong can't crowd out the others."""

MESSAGES_PER_S = 500.0
BYTES_PER_S = 50e6
_BURST_S = 2.0
_MOST_PEERS = 10_000


class RateLimit:
    def __init__(self) -> None:
        self._busy_until: dict[bytes, float] = {}

    def admits(self, peer: bytes, size: int, now_s: float) -> bool:
        """Each message books a share of a second, and a peer may book only so far ahead."""
        booked_s = max(self._busy_until.get(peer, now_s), now_s)
        if booked_s - now_s > _BURST_S:
            return False
        if len(self._busy_until) >= _MOST_PEERS:
            self._busy_until = {p: until for p, until in self._busy_until.items() if until > now_s}
        self._busy_until[peer] = booked_s + max(1 / MESSAGES_PER_S, size / BYTES_PER_S)
        return True
