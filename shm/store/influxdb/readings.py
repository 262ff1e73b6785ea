"""The readings store on InfluxDB, with an index in the state store that says where its readings are.

InfluxDB lets the last write win, so each reading gets its rank here, under a lock, before it is written. The index
spares the live stream that look, and answers all that would otherwise make InfluxDB scan a whole series.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import chain, zip_longest

from shm.signals.spans import Span, without
from shm.store.errors import StoreError
from shm.store.influxdb import points
from shm.store.influxdb.address import Address
from shm.store.influxdb.server import Server
from shm.store.journal import Run
from shm.store.layers import Conflicts, Layer, beyond_over, by_day, counting, placed, stretch_over
from shm.store.merging import Readings
from shm.store.state import State
from shm.store.tables import extents, structures
from shm.store.tables.extents import Extent
from shm.times import DAY, HOUR, LATEST, iso

_BYTES_PER_REQUEST = 2 * 2**20


def requests_of(pieces: Iterable[bytes]) -> Iterator[bytes]:
    body = bytearray()
    for piece in pieces:
        body += piece
        if len(body) >= _BYTES_PER_REQUEST:
            yield bytes(body)
            body.clear()
    if body:
        yield bytes(body)


class InfluxReadings:
    """A `ReadingsStore`. It makes no connection until it is used."""

    def __init__(self, url: str, state: State, installation: str) -> None:
        self.server = Server(Address.parse(url))
        self._state = state
        self._installation = installation

    def write(self, runs: Iterable[Run], withdrawn: Collection[int]) -> list[Conflicts]:
        by_series: defaultdict[int, list[Run]] = defaultdict(list)
        for run in runs:
            by_series[run.series].append(run)
        conflicts = []
        # A series' second run must find its first one stored.
        for turn in zip_longest(*by_series.values()):
            together = [run for run in turn if run is not None]
            with self._alone(together[0].structure):
                conflicts += self._write(together, withdrawn)
        return [found for found in conflicts if len(found.times)]

    def put(self, structure: str, added: Sequence[tuple[int, Layer]]) -> None:
        """Store layers, each with its series, as they are.

        The index covers a reading before InfluxDB has it and counts it afterwards. So whatever fails in between, the
        next write looks where it must, and no count is too high.
        """
        with self._state.write(structure) as connection:
            counts = extents.cover(connection, added)
            names = {one.id: name for name, one in structures.series_of(connection, structure).items()}
        lines = chain.from_iterable(
            points.lines(self._tag(series), structure, names.get(series, "unknown"), layer) for series, layer in added
        )
        # The next request is written out while the server works on the last.
        with ThreadPoolExecutor(1) as sender:
            sent = sender.submit(lambda: None)
            for body in requests_of(lines):
                sent.result()
                sent = sender.submit(self.server.write, body)
            sent.result()
        with self._state.write(structure) as connection:
            extents.count(connection, counts)

    def read(self, series: int, start: int, end: int, withdrawn: Collection[int]) -> Readings:
        return counting(self.layers(series, start, end), withdrawn)

    def layers(self, series: int, start: int, end: int) -> list[Layer]:
        """All that is stored in a span, whether it counts or not."""
        by_day: defaultdict[int, list[Extent]] = defaultdict(list)
        with self._state.read() as connection:
            for extent in extents.overlapping(connection, [series], start, end):
                by_day[extent.first // DAY * DAY].append(extent)
        layers = []
        # InfluxDB 3 Core refuses a query over more than a few days.
        for day, known in by_day.items():
            found = self._select(series, max(start, day), min(end, day + DAY))
            if not found and any(extent.count and extent.first >= start for extent in known):
                raise StoreError(
                    f"{self.server.address} lacks the readings of {iso(day)[:10]} in its database"
                    f" {self.server.address.database}. Check that name and its retention policy, or restore its backup."
                    " Only if they are gone for good, give them up with `shm expire`."
                )
            layers += found
        return layers

    def stretch(self, series: int, start: int, end: int, readings: int, withdrawn: Collection[int]) -> int:
        with self._state.read() as connection:
            return stretch_over(extents.starting(connection, series, start, end), end, readings, withdrawn)

    def beyond(self, series: int, time: int, limit: int, readings: int, withdrawn: Collection[int]) -> int:
        with self._state.read() as connection:
            return beyond_over(extents.on_the_way(connection, series, time, limit), time, limit, readings, withdrawn)

    def span(self, series: int, withdrawn: Collection[int]) -> tuple[int, int] | None:
        with self._state.read() as connection:
            return extents.span(connection, series, withdrawn)

    def spans(self, series: int, source: int | None = None, before: int = LATEST) -> list[Span]:
        with self._state.read() as connection:
            return extents.spans(connection, series, source, before)

    def expire(self, structure: str, series: int, day: int, kept: Sequence[Span]) -> None:
        with self._alone(structure):
            for span in without((day, day + DAY), kept):
                self.server.execute(points.deletion(self._tag(series), *span))
            remains = [(series, layer) for span in kept for layer in self._select(series, *span)]
            with self._state.write(structure) as connection:
                extents.remove(connection, series, day, day + DAY)
                extents.count(connection, extents.cover(connection, remains))

    def surplus(self, series: int, start: int) -> Iterator[tuple[int, int]]:
        """Each UTC day from `start` on where InfluxDB holds more readings than the index, or fewer, and how many."""
        tag, indexed = self._tag(series), Counter[int]()
        with self._state.read() as connection:
            for extent in extents.overlapping(connection, [series], start, LATEST):
                indexed[extent.first // DAY * DAY] += extent.count
        while rows := points.rows_of(self.server.select(points.first_after(tag, start))):
            day = rows[0][0] // 1000 // DAY * DAY
            held = sum(count for _, count in points.rows_of(self.server.select(points.count(tag, day, day + DAY))))
            if more := held - indexed.pop(day, 0):
                yield day, more
            start = day + DAY
        yield from ((day, -count) for day, count in indexed.items() if count)

    def reindex(self, structure: str, series: int, day: int) -> list[Layer]:
        """Make the index of a UTC day anew from what InfluxDB holds, and return that."""
        with self._alone(structure):
            layers = [one for hour in range(day, day + DAY, HOUR) for one in self._select(series, hour, hour + HOUR)]
            with self._state.write(structure) as connection:
                extents.remove(connection, series, day, day + DAY)
                extents.count(connection, extents.cover(connection, [(series, layer) for layer in layers]))
        return layers

    def series_held(self) -> set[int]:
        rows = points.rows_of(self.server.select(points.series_tags(self._installation)))
        return {int(tag.rpartition("-")[2]) for _, tag in rows}

    def check(self) -> None:
        self._select(0, 0, 1)

    def close(self) -> None:
        self.server.close()

    def _write(self, runs: list[Run], withdrawn: Collection[int]) -> list[Conflicts]:
        start, end = min(int(run.times.min()) for run in runs), max(int(run.times.max()) for run in runs) + 1
        known: defaultdict[tuple[int, int], list[Extent]] = defaultdict(list)
        with self._state.read() as connection:
            for extent in extents.overlapping(connection, [run.series for run in runs], start, end):
                known[extent.series, extent.first // DAY].append(extent)
        added, conflicts = [], []
        for run in runs:
            for day in by_day(run):
                first, last = int(day[0][0]), int(day[0][-1])
                meets = any(one.first <= last and one.last >= first for one in known[run.series, first // DAY])
                layers, lost = placed(run, day, self._select(run.series, first, last + 1) if meets else [], withdrawn)
                added += [(run.series, layer) for layer in layers]
                conflicts.append(lost)
        if added:
            self.put(runs[0].structure, added)
        return conflicts

    def _select(self, series: int, start: int, end: int) -> list[Layer]:
        return list(points.layers_of(self.server.select(points.selection(self._tag(series), start, end))))

    def _tag(self, series: int) -> str:
        return points.series_tag(self._installation, series)

    def _alone(self, structure: str) -> AbstractContextManager[object]:
        return self._state.exclusive(f"the readings of {structure}")
