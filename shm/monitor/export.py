"""A signal's readings as CSV, with every digit kept."""

from collections.abc import Iterator

import numpy as np

from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.reading import SignalReader
from shm.monitor.summaries.streams import Form
from shm.signals.spans import Span
from shm.signals.trace import Flag, Trace
from shm.times import SECOND

_ROWS_AT_ONCE = 50_000


def export_csv(
    installation: Installation,
    applied: Applied,
    signal: str,
    span: Span,
    *,
    form: Form = "compensated",
    raw: bool = False,
    flags: bool = False,
) -> Iterator[str]:
    """Pieces of text. What is wrong with the request is raised here, before the first."""
    reader = SignalReader(installation, applied, signal, form)
    if not raw:
        return _text(reader.chunks(span), flags)
    if signal not in applied.series:
        sensors = ", ".join(applied.structure.sensors_of(signal))
        raise ValueError(f"{signal} is computed, so it has no raw readings. Export those of its sensors: {sensors}.")
    return _text((Trace.of(*chunk) for chunk in installation.store.chunks(applied.series[signal], *span)), flags)


def _text(traces: Iterator[Trace], flags: bool) -> Iterator[str]:
    yield "time,value,flags\n" if flags else "time,value\n"
    for trace in traces:
        for start in range(0, len(trace), _ROWS_AT_ONCE):
            yield _rows(trace[start : start + _ROWS_AT_ONCE], flags)


def _rows(trace: Trace, flags: bool) -> str:
    times = np.datetime_as_string(trace.times.astype("datetime64[us]")).tolist()
    whole = (trace.times % SECOND == 0).tolist()
    values = ["" if value != value else repr(value) for value in trace.values.tolist()]
    if flags:
        words = {bits: " ".join(flag.reason for flag in Flag(bits)) for bits in np.unique(trace.flags).tolist()}
        values = [f"{value},{words[bits]}" for value, bits in zip(values, trace.flags.tolist(), strict=True)]
    return "".join(
        f"{time[:-7] if short else time}Z,{value}\n" for time, short, value in zip(times, whole, values, strict=True)
    )
