"""Sets of time, as sorted spans [start, end) that neither touch nor overlap."""

from collections.abc import Iterable

from shm.times import EARLIEST, LATEST

Span = tuple[int, int]
ALWAYS: Span = (EARLIEST, LATEST)


def union(spans: Iterable[Span], bridging: int = 0) -> list[Span]:
    """Spans that lie within `bridging` of each other become one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + bridging:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        elif start < end:
            joined.append((start, end))
    return joined


def hull(spans: Iterable[Span]) -> Span:
    starts, ends = zip(*spans, strict=True)
    return min(starts), max(ends)


def widened(span: Span, before: int, after: int) -> Span:
    return max(span[0] - before, EARLIEST), min(span[1] + after, LATEST)


def rounded_out(span: Span, unit: int) -> Span:
    return span[0] // unit * unit, -(-span[1] // unit) * unit


def clipped(spans: Iterable[Span], to: Span) -> list[Span]:
    return union((max(start, to[0]), min(end, to[1])) for start, end in spans if start < to[1] and end > to[0])


def without(span: Span, holes: Iterable[Span]) -> list[Span]:
    edges = [span[0], *(edge for hole in clipped(holes, span) for edge in hole), span[1]]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]
