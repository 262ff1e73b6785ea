"""A first structure file, drafted from the columns of a logger file."""

import json
import math
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from ingest.files import Column, FileError, FileOptions, LoggerFile, NoReadings, members, survey
from ingest.files.header import is_plain_time_name, is_remark_name, is_time_name
from shm.expressions.units import UnitError, conversion
from shm.monitor.column_records import ColumnRecord
from shm.monitor.import_options import ImportOptions
from shm.monitor.importing.columns import USUAL_CODES, Matcher, file_options, listed, value_for
from shm.monitor.importing.units import heading_unit
from shm.structure import Structure, StructureError, load_structure
from shm.structure.sensors import folded, usual_stuck_after
from shm.times import DAY, HOUR, MINUTE, SECOND, YEAR

Checked = TypeVar("Checked")

_KINDS = {"mm": "displacement", "kN": "force", "degC": "temperature"}
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"})
_RECORDS = {
    "avg": 'records = "means"      # averages hide the peaks of vehicles, so they can only lower beta',
    "max": 'records = "peaks"      # the largest value of each interval',
    "min": 'records = "peaks"      # the least value of each interval: peaks only if the load lowers the reading',
    "smp": 'records = "samples"',
}
_SLOW_SAMPLES = [
    '# At this interval, "samples" declares that the load is slow. Its maxima then count, and can raise beta.',
    "# If a vehicle can come and go between two readings, remove the next line.",
]
_CHOOSE_RECORDS = [
    "# Set each sensor's records to what its logger keeps: samples (single readings), means (averages), peaks (the",
    "# largest value of each interval) or events (bursts around a trigger). Means and slow samples miss the peaks of",
    '# vehicles, and would make beta too high. So choose "samples" only if the load is slow beside the readings.',
]
_PART_OF_A_TIME = re.compile(r"(?i)year|month|day|doy|hours?|minutes?|seconds?|jahr|monat|tag|stunde|hhmm|julian ?day")
_COUNTER = re.compile(r"(?i)#|(no|nr|n|num|number|record|rec|row|scan|sample|index|idx|id|array ?(no|#)?)\.?|__index.*")
_ANY_START = datetime(2020, 1, 1, tzinfo=UTC)


def draft_structure(
    structure_id: str, path: Path, options: ImportOptions, warn: Callable[[str], None] = lambda _: None
) -> str:
    """Draft a sensor for each column of measurements, and check that the draft imports the file.

    Neither the zone nor the start has to be known for this, since only the steps between times matter.
    """
    reading, records, warnings = _read_with_fewest_assumptions(path, options)
    chosen = {folded(column): name for column, name in options.map.items()}
    units = {folded(column): unit for column, unit in options.unit.items()}
    headed = any(not re.search(r"column \d+$", one.column.label) for one in records.values())
    reasons = {key: _no_sensor(one, value_for(one.column, chosen), headed) for key, one in records.items()}
    empty = [key for key, reason in reasons.items() if reason == "empty"]
    sensors = [records[key] for key in [key for key, reason in reasons.items() if not reason] or empty]
    if not sensors:
        raise FileError(f"{path}: No column holds numbers.")

    zone = f"logger_timezone = {_quoted(options.timezone)}" if options.timezone else '# logger_timezone = "+01:00"'
    plain_id = re.sub("[^A-Za-z0-9_-]+", "-", _plain_letters(structure_id))[:64].strip("-")
    lines = [f"# Drafted from {_quoted(path.name)}. Check each kind, unit and rate, and remove what you do not need."]
    if flags := _flags(options):
        lines.append(f"# Import such files with the same options: {_quoted(flags)[1:-1]}")
    left_out = [f"{_quoted(one.column.label)} ({reasons[key]})" for key, one in records.items() if one not in sensors]
    lines += [f"# No sensor was made of {listed(left_out)}."] if left_out else []
    lines += [
        "format = 1",
        "",
        "[structure]",
        f"id = {_quoted(plain_id or 'bridge')}",
        '# timezone = "Europe/Berlin"      # for calendar blocks and display',
        f"{zone}      # of times without a zone; an offset holds all year",
    ]
    if any(one.process not in _RECORDS for one in sensors):
        lines += ["", *_CHOOSE_RECORDS]
    taken = {folded(name) for one in records.values() for name in _names(one.column)}
    names = Counter(name for one in records.values() for name in set(map(folded, _names(one.column))))
    for one in sensors:
        unit = value_for(one.column, units) or heading_unit(one.column)
        written = _written_name(one.column, unit, names)
        name = value_for(one.column, chosen) or _free_name(written, taken)
        lines += ["", *_sensor(one, name, written, unit)]
    text = "\n".join(lines) + "\n"
    warnings += _try_out(load_structure(text, "The draft"), path, options, reading)
    warnings += [
        f"The column {one.column.label!r} holds {one.numbers:,} numbers among {one.words:,} words. It has no sensor."
        for one in records.values()
        if one.numbers and one.words and one not in sensors
    ]
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return text


def _read_with_fewest_assumptions(
    path: Path, options: ImportOptions
) -> tuple[FileOptions, dict[str, ColumnRecord], list[str]]:
    """The options with which the file could be read, its columns, and what an import will have to be told."""
    # Every row counts for the pace. Whether an import takes them all is tried once the sensors are known.
    reading = replace(file_options(options), accept_loss=True, ragged=True)
    warnings: list[str] = []
    while True:
        try:
            return reading, _records_of(path, reading), warnings
        except FileError as error:
            if "--timezone" in str(error) and reading.usual_timezone is None:
                reading = replace(reading, usual_timezone=UTC)
                warnings.append(
                    f"The times in {path.name} have no zone, and none is assumed: an import needs that of the logger's"
                    ' clock. Set logger_timezone in the draft, such as "+01:00" or "UTC", or give --timezone.'
                )
            elif "--start" in str(error) and reading.usual_start is None:
                reading = replace(reading, usual_start=_ANY_START)
                warnings.append(f"{path.name} does not say when its record starts: an import needs --start.")
            else:
                raise


def _tables(
    path: Path, reading: FileOptions, check: Callable[[LoggerFile], Checked]
) -> Iterator[tuple[str, LoggerFile, Checked]]:
    """Files that hold no readings are passed over, unless all are such."""
    skipped: str | None = "There are no files in the folder."
    for member in members([path]):
        try:
            if member.problem:
                raise FileError(member.problem)
            for table, checked in survey(member.path, reading, check):
                skipped = None
                yield member.name, table, checked
        except NoReadings as error:
            skipped = skipped and str(error)
        except FileError as error:
            raise FileError(f"{member.name}: {error}") from None
    if skipped:
        raise FileError(f"{path}: {skipped}")


def _records_of(path: Path, reading: FileOptions) -> dict[str, ColumnRecord]:
    records: dict[str, ColumnRecord] = {}

    def record(column: Column) -> ColumnRecord:
        return records.setdefault(folded(column.unique_label), ColumnRecord(column))

    for _, table, _ in _tables(path, reading, lambda _: None):
        for column in table.columns:
            record(column).processes.add((column.process or "").lower())
        for chunk in table.chunks():
            for column, times, values in chunk.readings:
                record(column).add(times, values, column in table.sparse, (*table.missing_codes, *USUAL_CODES))
            for row in chunk.bad:
                if row.column:
                    record(row.column).words += row.readings
    return records


def _try_out(structure: Structure, path: Path, options: ImportOptions, reading: FileOptions) -> list[str]:
    """Read the file as an import with the draft would, which raises if that is refused. Returns its warnings."""
    matcher = Matcher(structure, options, {})
    reading = replace(
        file_options(options, matcher), usual_timezone=reading.usual_timezone, usual_start=reading.usual_start
    )
    warnings, fed = [], set()
    for name, table, matches in _tables(path, reading, matcher.match):
        fed |= {match.sensor.name for match in matches.values()}
        warnings += table.warnings
        if bad := next((row for chunk in table.chunks() for row in chunk.bad), None):
            warnings.append(f"An import of {name} will reject some cells, first in line {bad.line}: {bad.reason}")
    if unfed := [name for name in structure.sensors if name not in fed]:
        raise FileError(
            f"{path}: An import would not find the columns of {listed(unfed)}. Give --map or --time-column."
        )
    return warnings


def _no_sensor(record: ColumnRecord, chosen: str | None, headed: bool) -> str | None:
    """Why the column is no sensor's, if it is not. `chosen` is from --map; a `headed` file names its columns."""
    column, unit = record.column, heading_unit(record.column)
    if chosen is not None:
        return None if chosen else "by --map"
    if record.words > record.numbers or (is_remark_name(column.name) and not record.numbers):
        return "remarks"
    most = 0.9 * record.changes
    # A single letter, such as t or N, says too little.
    named = len(column.name) > 1
    time_name = is_plain_time_name(column.label) or (is_time_name(column.label) and record.rises > most)
    keeps_time = record.ticks > max(most, record.counts, 2)
    timed = (named and time_name) or _PART_OF_A_TIME.fullmatch(column.name) or keeps_time
    if timed and (not unit or _converts(unit, "s")):
        return "a time"
    # HOBOware heads its running numbers with #, which is read as a comment mark.
    counter = _COUNTER.fullmatch(column.name) or (column.name == "column 1" and headed)
    if (
        counter
        and not unit
        and (record.counts > most or (named and record.rises >= most and column.name != "column 1"))
    ):
        return "running numbers"
    # A sensor that has failed has a unit, or a logger that says how it was sampled.
    return "empty" if record.cells and not record.numbers and not unit and not any(record.processes) else None


def _names(column: Column) -> tuple[str, str, str]:
    return column.unique_label, column.label, column.name


def _written_name(column: Column, unit: str | None, names: Counter[str]) -> str:
    """The shortest name by which only this column goes."""
    in_full = names[folded(column.name)] > 1 or (column.unit_from_label and (not unit or unit != column.unit))
    return column.unique_label if in_full else column.name


def _flags(options: ImportOptions) -> str:
    """Those that the draft cannot hold."""
    given = options.model_dump(exclude_defaults=True, exclude={"timezone", "start", "map"}, mode="json")
    given["unit"] = [f"{column}={unit}" for column, unit in options.unit.items()]
    words: list[str] = []
    for name, value in given.items():
        for one in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", *([] if one is True else [str(one)])]
    return shlex.join(words)


def _sensor(record: ColumnRecord, name: str, written: str, unit: str | None) -> list[str]:
    column, step, kind = record.column, record.step, _kind(unit) if unit else None
    lines = [f"[sensors.{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _quoted(name)}]"]
    # A grating's wavelength is no displacement.
    if kind and unit != "nm":
        lines.append(f'kind = "{kind}"')
    if unit:
        lines.append(f"unit = {_quoted(unit)}")
    else:
        reason = f"gives {_quoted(column.unit)}, which is not a known unit" if column.unit else "gives none"
        lines.append(f'# unit = ""      # the file {reason}')
    lines += [_pace(step)] if step else []
    lines += _records(record)
    lines += _stuck_after(record, usual_stuck_after(kind or "other", round(1.01 * (step or 0))))
    if folded(name) != folded(written):
        lines.append(f"aliases = [{_quoted(written)}]")
    if record.codes:
        codes = ", ".join(f"{code:.10g}" for code in sorted(record.codes, reverse=True))
        lines.append(f"missing = [{codes}]      # these occur in the file and look like codes for no value")
    if column.band and column.band[0] + 0.01 < column.band[1]:
        lines.append(
            f"valid_range = [{column.band[0]:.2f}, {column.band[1]:.2f}]      # beyond it lies another grating"
        )
    if unit and (_converts(unit, "Hz") or _converts(unit, "digits")):
        lines += [
            f"# If this is a vibrating wire, write raw_unit = {_quoted(unit)} and its unit, and from its certificate:",
            "# calibration = [{ vibrating_wire = { gauge_factor = G, zero = R0 } }]",
            "# With a temperature term, add thermometer, thermal_factor and zero_temperature beside them.",
        ]
    return lines


def _records(record: ColumnRecord) -> list[str]:
    if record.process not in _RECORDS:
        return ['# records = ""      # samples, means, peaks or events: see above']
    slow = record.step is None or record.step > SECOND
    return [*(_SLOW_SAMPLES if slow and record.process == "smp" else ()), _RECORDS[record.process]]


def _stuck_after(record: ColumnRecord, usual: int) -> list[str]:
    """Twice as long as the sensor rightly stood still. A fault in the record must not become its normal."""
    longest, second = [*record.standstills, 0, 0][:2]
    if 2 * longest <= usual or usual > YEAR - DAY:
        return []
    if len(record.standstills) == 1:
        return ["# stuck_after = false      # its value never changes in the file: is that right, or a fault?"]
    if longest >= usual and longest > 5 * second and 2 * second <= usual:
        return [f"# Its value once stays the same for {_duration(longest)}, which looks like a fault."]
    setting = _quoted(_duration(min(2 * longest, YEAR - DAY)))
    return [f"stuck_after = {setting}      # twice the longest time for which its value stays the same in the file"]


def _duration(time: int) -> str:
    return f"{math.ceil(time / DAY)} days" if time > 2 * DAY else f"{math.ceil(time / HOUR)} h"


def _free_name(written: str, taken: set[str]) -> str:
    """One that can stand in a formula, and that no other column has."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", _plain_letters(written)).strip("_")[:60] or "sensor"
    stem = f"s_{stem}" if stem[0].isdigit() or not _can_be_a_name(stem) else stem
    name, number = stem, 1
    while folded(name) in taken and folded(name) != folded(written):
        number += 1
        name = f"{stem}_{number}"
    taken.add(folded(name))
    return name


def _plain_letters(text: str) -> str:
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFC", text).translate(_SPELLED_OUT))
    return "".join(one for one in parts if not unicodedata.combining(one))


def _can_be_a_name(name: str) -> bool:
    try:
        load_structure(f'[structure]\nid = "a"\n[sensors.{name}]')
    except StructureError:
        return False
    return True


def _kind(unit: str) -> str | None:
    if re.search("/m|strain|ε|^u?e", unit.lower()) and _converts(unit, "um/m"):
        return "strain"
    return next((kind for example, kind in _KINDS.items() if _converts(unit, example)), None)


def _converts(unit: str, other: str) -> bool:
    try:
        conversion(unit, other)
    except UnitError:
        return False
    return True


def _pace(step: float) -> str:
    if step < 0.95 * SECOND:
        return f'rate = "{float(f"{SECOND / step:.3g}"):g} Hz"'
    size, unit = next(
        pair for pair in ((DAY, "days"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")) if step >= 0.95 * pair[0]
    )
    return f'interval = "{float(f"{step / size:.3g}"):g} {unit}"'


def _quoted(text: str) -> str:
    """As a TOML string, which cannot hold half of a surrogate pair."""
    quoted = json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in quoted)
