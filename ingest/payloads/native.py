"""Our own payloads, on the topics shm/ID and shm/ID/SENSOR."""

from typing import Any

import numpy as np

from ingest import instants
from ingest.batches import Times
from ingest.payloads.collector import Collector, read_time, read_value
from ingest.payloads.json_text import load_json, records_of, shown

_PLAIN_VALUES = {float, int, type(None)}
_MISSPELT_UNIT = {"units", "u", "Unit", "Units", "uom"}
_SENSOR_FORMS = 'Send a number, {"t": T, "v": 12.3}, {"t0": T, "dt": 0.01, "v": [...]} or {"t": [...], "v": [...]}.'
_STRUCTURE_FORM = 'Send {"t": T, "values": {"SENSOR": 12.3}}, or an array of these.'


def read_sensor_payload(payload: bytes, name: str, readings: Collector) -> None:
    try:
        document = load_json(payload)
    except ValueError:
        if payload.lstrip()[:1] in (b"{", b"["):
            raise
        # Numbers such as +12.3 and 012.30 are not JSON, but leave no doubt.
        document = payload.rstrip(b"\0").decode(errors="replace")
    if document is None or not isinstance(document, dict | list):
        readings.add(name, None, document)
        return
    for record in records_of(document):
        try:
            _read_sensor_record(record, name, readings)
        except ValueError as error:
            values = record.get("v") if isinstance(record, dict) else None
            readings.reject(str(error), max(len(values), 1) if isinstance(values, list) else 1)


def read_structure_payload(payload: bytes, readings: Collector) -> None:
    document = load_json(payload)
    for record in records_of(document):
        values = record.get("values") if isinstance(record, dict) else None
        if not isinstance(values, dict):
            readings.reject(f'The payload has no object "values". {_STRUCTURE_FORM}')
            continue
        try:
            time = _time_of(record, "values")
        except ValueError as error:
            readings.reject(str(error), max(len(values), 1))
            continue
        for name, item in values.items():
            try:
                unit = _unit_of(record, name)
            except ValueError as error:
                readings.reject(str(error))
            else:
                readings.add(name, time, item, unit)


def _read_sensor_record(record: Any, name: str, readings: Collector) -> None:
    if not isinstance(record, dict) or "v" not in record:
        raise ValueError(f'The payload has no value "v". {_SENSOR_FORMS}')
    unit, items = _unit_of(record, name), record["v"]
    if not isinstance(items, list):
        readings.add(name, _time_of(record, "v"), items, unit)
    elif "t0" in record and "dt" in record and "t" not in record:
        _add_series(name, _even_times(record["t0"], record["dt"], len(items)), items, unit, readings)
    elif not isinstance(stamps := record.get("t"), list):
        raise ValueError(f'A list of values needs "t0" and "dt", or a list "t". {_SENSOR_FORMS}')
    elif len(stamps) != len(items):
        raise ValueError(f'"t" holds {len(stamps)} times, but "v" holds {len(items)} values.')
    elif (times := _unix_times(stamps)) is not None:
        _add_series(name, times, items, unit, readings)
    else:
        for stamp, item in zip(stamps, records_of(items), strict=True):
            try:
                time = read_time(stamp)
            except ValueError as error:
                readings.reject(str(error))
            else:
                readings.add(name, time, item, unit)


def _add_series(name: str, times: Times, items: list[Any], unit: str | None, readings: Collector) -> None:
    if set(map(type, items)) <= _PLAIN_VALUES:
        try:
            readings.add_series(name, times, np.array(items, np.float64), unit)
            return
        except OverflowError:
            pass
    for item, time in zip(records_of(items), times.tolist(), strict=True):
        readings.add(name, time, item, unit)


def _time_of(record: dict[str, Any], value_key: str) -> int | None:
    if "t" in record:
        return read_time(record["t"])
    # Another key may be the time under another name, and a stamp on arrival would then be wrong.
    if others := record.keys() - {value_key, "unit"}:
        raise ValueError(f'The payload has no time "t", but has the key {shown(min(others))}.')
    return None


def _unit_of(record: dict[str, Any], name: str) -> str | None:
    unit = record.get("unit")
    if unit is None and not _MISSPELT_UNIT.isdisjoint(record):
        raise ValueError('The key for the unit is "unit".')
    if isinstance(unit, dict):
        unit = unit.get(name)
    if unit is not None and not isinstance(unit, str):
        raise ValueError(f'{shown(unit)} is not a unit. Send text, such as "mm".')
    return unit or None


def _even_times(first: Any, interval: Any, count: int) -> Times:
    start, step = read_time(first), read_value(interval) * instants.SECOND
    if not (step >= 1 and start + step * max(count, 1) < instants.END_OF_TIME):
        raise ValueError(f'"dt" is {shown(interval)}, but must be the seconds between two values, 0.000001 or more.')
    # Each offset is rounded, not the step: at 256 Hz a rounded step would drift.
    return start + (np.arange(count) * step + 0.5).astype(np.int64)


def _unix_times(stamps: list[Any]) -> Times | None:
    """All times at once, if they are Unix times of one unit."""
    kinds = set(map(type, stamps))
    if not kinds or not kinds <= {int, float}:
        return None
    lowest, highest = min(stamps), max(stamps)
    unit = instants.unix_unit(lowest)
    if lowest < 0 or highest >= (2**62 if kinds == {int} else 2**53) or unit != instants.unix_unit(highest):
        return None
    if instants.may_be_packed(lowest) or instants.may_be_packed(highest):
        return None
    numbers = np.array(stamps, np.int64) if kinds == {int} else np.array(stamps, np.float64)
    return instants.scale_to_microseconds(numbers, unit)
