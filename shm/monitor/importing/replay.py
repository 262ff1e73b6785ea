"""Publishing logger files over MQTT, as a gateway would."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from ingest import Batch, Publisher
from ingest.files import Column, FileError, LoggerFile, NoReadings, members, survey
from shm.monitor.import_options import ImportOptions
from shm.monitor.importing.columns import Match, Matcher, file_options
from shm.monitor.importing.importer import Progress, batches_of
from shm.monitor.installation import Applied
from shm.structure.sensors import Sensor
from shm.times import SECOND

_READINGS_PER_MESSAGE = 1000
_TICK_SECONDS = 0.1
# A Unix time in microseconds before this (1973) would be taken for milliseconds.
_FIRST_PLAIN_TIME = 10**14


@dataclass
class ReplayReport:
    published: int = 0
    messages: int = 0
    rejected: int = 0
    unmatched: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def replay_files(
    structure: Applied | str,
    paths: Iterable[Path],
    broker: str,
    options: ImportOptions,
    speed: float | None = None,
    progress: Progress = lambda name, done: None,
) -> ReplayReport:
    """Readings keep their own times. Given only an id, every column is sent, and the service matches the names.

    `speed` is the seconds of record in one second. Without it there is no pause, and between files there never is.
    """
    structure_id = structure if isinstance(structure, str) else structure.id
    matcher = None if isinstance(structure, str) else Matcher(structure.structure, options, structure.series)
    # Without the sensors, a column of remarks cannot be told from a loss.
    options = options if matcher else options.model_copy(update={"accept_loss": True})
    report = ReplayReport()
    with Publisher(broker) as publisher:
        for member in members(paths):
            try:
                if member.problem:
                    raise FileError(member.problem)
                tables = survey(member.path, file_options(options, matcher), matcher.match if matcher else _as_named)
                for table, matches in tables:
                    report.unmatched += [
                        one.label for one in table.columns if one not in matches and one.label not in report.unmatched
                    ]
                    pace = _Pace(speed)
                    for chunk in table.chunks():
                        report.rejected += sum(row.readings for row in chunk.bad)
                        batches = [batch for _, batch in batches_of(structure_id, table, chunk, matches)[0]]
                        own_codes = {match.sensor.name: match.sensor.missing for match in matches.values()}
                        for batch, part in pace.slices(batches):
                            publisher.publish(f"shm/{structure_id}/{batch.name}", _payload(batch, part, own_codes))
                            report.published += len(part)
                            report.messages += 1
                        progress(member.name, chunk.done)
            except FileError as error:
                faulty = member.named or not isinstance(error, NoReadings)
                (report.failures if faulty else report.skipped).append(f"{member.name}: {error}")
    if not report.published and not report.failures:
        report.failures.append("The files hold no readings for this structure.")
    return report


def _as_named(table: LoggerFile) -> dict[Column, Match]:
    """Names match whatever their spacing, and not every broker takes a topic with a space."""
    names = {column: "".join(column.name.split()) for column in table.columns}
    if unfit := [name for name in names.values() if not name.isprintable() or {"+", "#"} & set(name)]:
        raise FileError(f"The column {unfit[0]!r} cannot be part of a topic. Give --data, so that aliases are known.")
    return {column: Match(Sensor(name), column.unit, "") for column, name in names.items()}


class _Pace:
    def __init__(self, speed: float | None) -> None:
        self._speed = speed
        self._origin: tuple[int, float] | None = None

    def slices(self, batches: list[Batch]) -> Iterator[tuple[Batch, np.ndarray]]:
        """All sensors advance together, so that one that confirms another is never far behind it."""
        orders = [np.argsort(batch.times, kind="stable") for batch in batches]
        times = [batch.times[order] for batch, order in zip(batches, orders, strict=True)]
        sent = [0] * len(batches)
        while waiting := [at for at in range(len(batches)) if sent[at] < len(times[at])]:
            until = min(int(times[at][sent[at] : sent[at] + _READINGS_PER_MESSAGE][-1]) for at in waiting)
            if self._speed:
                first = min(int(times[at][sent[at]]) for at in waiting)
                until = min(until, first + int(min(_TICK_SECONDS * self._speed, 1e9) * SECOND))
                start, started = self._origin = self._origin or (first, time.monotonic())
                time.sleep(max(started + (until - start) / SECOND / self._speed - time.monotonic(), 0))
            for at in waiting:
                end = min(int(np.searchsorted(times[at], until, "right")), sent[at] + _READINGS_PER_MESSAGE)
                if end > sent[at]:
                    yield batches[at], orders[at][sent[at] : end]
                    sent[at] = end


def _payload(batch: Batch, part: np.ndarray, own_codes: dict[str, tuple[float, ...]]) -> bytes:
    times, values = batch.times[part], batch.values[part]
    foreign = [code for code in batch.missing_codes if code not in own_codes[batch.name]]
    plain = times if times[0] >= _FIRST_PLAIN_TIME else np.datetime_as_string(times.astype("M8[us]"), timezone="UTC")
    # NaN is written as null.
    message = {"t": plain.tolist(), "v": np.where(np.isin(values, foreign), np.nan, values).tolist()}
    return msgspec.json.encode(message | ({"unit": batch.unit} if batch.unit else {}))
