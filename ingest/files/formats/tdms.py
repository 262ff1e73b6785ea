"""NI's TDMS: groups of channels, each a waveform with a start and a step, or beside a channel of times."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ingest.batches import Times
from ingest.files.cells import Mask
from ingest.files.clocks import after
from ingest.files.header import is_time_name
from ingest.files.layout import column_of
from ingest.files.loss import check_loss
from ingest.files.model import (
    EARLIEST,
    BadRow,
    Chunk,
    Column,
    FileError,
    FileOptions,
    LoggerFile,
    Readings,
    check_column_count,
)
from ingest.files.number_clocks import SECONDS_IN
from ingest.files.zones import given_start
from ingest.instants import SECOND, iso

_VALUES_AT_ONCE = 500_000
# LabVIEW counts from 1904, and leaves a waveform's start there when it has none.
_NO_START = np.datetime64("1905-01-01")


@dataclass(frozen=True)
class _Channel:
    """Its times are `start` plus steps, `start` plus a channel of numbers in units of `step`, or a channel of times."""

    group: str
    name: str
    column: Column
    length: int
    start: int = 0
    step: float = 0.0
    time_channel: str | None = None
    overridden: str | None = None  # How an option contradicts its properties.

    def times(self, file: Any, offset: int, count: int) -> tuple[Times, Mask]:
        if self.time_channel is None:
            return after(self.start, (offset + np.arange(count)) * self.step)
        written = file[self.group][self.time_channel].read_data(offset, count)
        if written.dtype.kind == "M":
            return _microseconds(written), written > _NO_START
        return after(self.start, written.astype(np.float64) * self.step)


def read_tdms(path: Path, options: FileOptions) -> LoggerFile:
    with _opened(path) as file:
        check_column_count(sum(len(group) for group in file.groups()))
        channels = [channel for group in file.groups() for channel in _channels(group, options)]
        channels = _kept_apart(channels, file, options)
        cut = file.file_status.incomplete_final_segment
    wanted = [channel for channel in channels if options.reads(channel.column)]
    sources = {"a channel of times" if one.time_channel else "each waveform's start and step" for one in wanted}
    if not options.accept_loss:
        check_loss(_chunks(path, wanted, options.latest))
    warnings = ["The file ends in the middle of a segment; the values before that were read."] if cut else []
    if overridden := next((one.overridden for one in wanted if one.overridden), None):
        warnings.append(overridden)
    return LoggerFile(
        "NI TDMS",
        {"time": "from " + " and ".join(sorted(sources)), "time zone": "UTC"} if wanted else {},
        list(dict.fromkeys(channel.column for channel in channels)),
        lambda: _chunks(path, wanted, options.latest),
        warnings=warnings,
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    try:
        with TdmsFile.open(path) as file, np.errstate(all="ignore"):
            yield file
    except FileError:
        raise
    except Exception as error:
        # npTDMS has no error of its own for a damaged file.
        raise FileError(f"The TDMS file is damaged ({type(error).__name__}: {str(error)[:100]}).") from None


def _channels(group: Any, options: FileOptions) -> Iterator[_Channel]:
    members = [channel for channel in group.channels() if len(channel)]
    clocks = [one for one in members if one.dtype.kind == "M"] or [
        one for one in members if one.dtype.kind in "iuf" and is_time_name(one.name) and not options.knows(_column(one))
    ]
    for position, member in enumerate(members):
        if member.dtype.kind not in "iufb" or any(member is clock for clock in clocks):
            continue
        channel = _Channel(group.name, member.name, _column(member), len(member))
        fitting = [clock for clock in clocks if len(clock) == len(member)]
        before = [clock for clock in fitting if any(clock is one for one in members[:position])]
        clock = before[-1] if before else fitting[0] if fitting else None
        qualified = replace(channel.column, label=f"{group.name}/{member.name}")
        if options.reads(channel.column) or options.reads(qualified):
            channel = _timed(channel, {**group.properties, **member.properties}, clock, options)
        yield channel


def _column(channel: Any) -> Column:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return column_of(channel.name, str(unit or ""))


def _timed(channel: _Channel, properties: dict[str, Any], clock: Any, options: FileOptions) -> _Channel:
    if clock is not None and clock.dtype.kind == "M":
        return replace(channel, time_channel=clock.name)
    if str(properties.get("wf_xname", "Time")).lower() in ("frequency", "frequenz"):
        raise FileError(f"The channel {channel.name!r} runs over frequency, not over time.")
    start, written = given_start(options), properties.get("wf_start_time")
    if isinstance(written, np.datetime64) and written > _NO_START:
        own = int(_microseconds(np.array([written]))[0])
        if start is not None and abs(start - own) >= SECOND:
            channel = replace(channel, overridden=f"The file starts at {written}Z, but --start gives {iso(start)}.")
        start = own if start is None else start
    if start is None and (start := given_start(options, or_usual=True)) is None:
        raise FileError(f"The channel {channel.name!r} has no start time. Give it with --start.")
    if clock is not None and options.interval is None:
        unit = _column(clock).unit or "s"
        if unit.lower() not in SECONDS_IN:
            raise FileError(f"The channel {clock.name!r} is in {unit}, which is no unit of time. Give --interval.")
        return replace(channel, start=start, step=SECONDS_IN[unit.lower()], time_channel=clock.name)
    step = options.interval or float(properties.get("wf_increment", 0))
    if (stated := float(properties.get("wf_increment", 0))) and not np.isclose(stated, step, rtol=0.01, atol=0):
        channel = replace(channel, overridden=f"The file has a step of {stated:g} s, but --interval gives {step:g} s.")
    if not step >= 0.999e-6:
        raise FileError(f"The channel {channel.name!r} has no step of a microsecond or more. Give it with --interval.")
    return replace(channel, start=start + round(float(properties.get("wf_start_offset", 0)) * 1e6), step=step)


def _kept_apart(channels: list[_Channel], file: Any, options: FileOptions) -> list[_Channel]:
    """One name in several groups is one sensor if the groups follow one another, and else goes by GROUP/NAME."""
    spans: dict[str, list[tuple[int, int]]] = {}
    for one in channels:
        if one.step or one.time_channel:
            first, last = (int(one.times(file, at, 1)[0][0]) for at in (0, one.length - 1))
            spans.setdefault(one.name, []).append((first, last))
    shared = {
        name for name, own in spans.items() if any(a[0] <= b[1] and b[0] <= a[1] for a, b in combinations(own[:200], 2))
    }
    renamed = []
    for one in channels:
        label = f"{one.group}/{one.name}"
        qualified = replace(one.column, label=label, name=label)
        apart = one.name in shared or options.knows(qualified) > options.knows(one.column)
        renamed.append(replace(one, column=qualified) if apart else one)
    return renamed


def _chunks(path: Path, channels: list[_Channel], latest: int) -> Iterator[Chunk]:
    longest = max((channel.length for channel in channels), default=0)
    count = max(_VALUES_AT_ONCE // max(len(channels), 1), 1000)
    with _opened(path) as file:
        for offset in range(0, longest, count):
            chunk = Chunk([], [], min((offset + count) / longest, 1))
            for channel in (one for one in channels if one.length > offset):
                values = file[channel.group][channel.name].read_data(offset, count).astype(np.float64)
                times, valid = channel.times(file, offset, len(values))
                if not (valid := valid & ~np.isinf(values) & (times >= EARLIEST) & (times <= latest)).all():
                    reason = (
                        f"{channel.name}: value number {offset + valid.argmin() + 1} is infinite or has no true time."
                    )
                    chunk.bad.append(BadRow(0, reason, int((~valid).sum())))
                chunk.readings.append(Readings(channel.column, times[valid], values[valid]))
            yield chunk


def _microseconds(moments: np.ndarray) -> Times:
    return moments.astype("M8[us]").astype(np.int64)
