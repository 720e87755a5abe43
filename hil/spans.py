"""Sums with spans of mine time."""

from collections.abc import Iterable

Span = tuple[float, float]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end_s))
        elif end_s > start_s:
            joined.append((start_s, end_s))
    return joined


def without(spans: Iterable[Span], removed: Iterable[Span]) -> list[Span]:
    rest, cuts = [], merged(removed)
    for start_s, end_s in merged(spans):
        for cut_start_s, cut_end_s in cuts:
            if cut_end_s > start_s and cut_start_s < end_s:
                rest.append((start_s, cut_start_s))
                start_s = cut_end_s
        rest.append((start_s, end_s))
    return merged(rest)


def widened(spans: Iterable[Span], by_s: float) -> list[Span]:
    return [(start_s - by_s, end_s + by_s) for start_s, end_s in spans]


def length_s(spans: Iterable[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans)
