"""A first structure file, drafted from the columns of a logger file."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ingest.files import Column, FileError, FileOptions, LoggerFile, NoReadings, members, survey
from shm.expressions.units import UnitError, conversion
from shm.monitor.import_options import ImportOptions
from shm.monitor.importing.columns import USUAL_CODES, file_options, is_unit
from shm.structure import StructureError, load_structure
from shm.structure.sensors import folded
from shm.times import DAY, HOUR, MINUTE, SECOND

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


@dataclass
class _Found:
    column: Column
    steps: Counter[int] = field(default_factory=Counter)
    codes: set[float] = field(default_factory=set)
    numbers: int = 0
    cells: int = 0
    processes: set[str] = field(default_factory=set)

    @property
    def process(self) -> str:
        """How the logger made the values. Empty unless every file says the same."""
        return next(iter(self.processes)) if len(self.processes) == 1 else ""


def draft_structure(
    structure_id: str, path: Path, options: ImportOptions, warn: Callable[[str], None] = lambda _: None
) -> str:
    """Neither the zone nor the start has to be known for this, since only the steps between times matter."""
    reading = replace(file_options(options), usual_start=datetime(2020, 1, 1, tzinfo=UTC))
    try:
        sensors = _columns_with_numbers(path, reading)
    except FileError:
        # Any other fault shows again.
        sensors = _columns_with_numbers(path, replace(reading, usual_timezone=UTC))
        warn(
            f"The times in {path.name} have no zone, and none is assumed: an import needs that of the logger's clock."
            ' Set logger_timezone in the draft, such as "+01:00" or "UTC", or give --timezone.'
        )

    zone = f"logger_timezone = {_quoted(options.timezone)}" if options.timezone else '# logger_timezone = "+01:00"'
    plain_id = re.sub("[^A-Za-z0-9_-]+", "-", _plain_letters(structure_id))[:64].strip("-")
    lines = [
        f"# Drafted from {_quoted(path.name)}. Check each kind, unit and rate, and remove what you do not need.",
        "format = 1",
        "",
        "[structure]",
        f"id = {_quoted(plain_id or 'bridge')}",
        '# timezone = "Europe/Berlin"      # for calendar blocks and display',
        f"{zone}      # of times without a zone; an offset holds all year",
    ]
    if any(one.process not in _RECORDS for one in sensors):
        lines += ["", *_CHOOSE_RECORDS]
    taken = {folded(name) for one in sensors for name in (one.column.label, one.column.name)}
    names = Counter(folded(one.column.name) for one in sensors)
    for one in sensors:
        lines += ["", *_sensor(one, taken, names[folded(one.column.name)] > 1)]
    text = "\n".join(lines) + "\n"
    load_structure(text, "The draft")
    return text


def _columns_with_numbers(path: Path, reading: FileOptions) -> list[_Found]:
    found: dict[str, _Found] = {}
    skipped = "There are no files in the folder."
    for member in members([path]):
        try:
            if member.problem:
                raise FileError(member.problem)
            for table, _ in survey(member.path, reading, lambda _: None):
                _gather(table, found)
        except NoReadings as error:
            skipped = str(error)
        except FileError as error:
            raise FileError(f"{member.name}: {error}") from None
    # A column of words has no number, but a sensor that has failed has at least a word for none.
    sensors = [one for one in found.values() if one.numbers or not one.cells or one.column.unit]
    if not sensors:
        raise FileError(f"{path}: {'No column holds numbers.' if found else skipped}")
    return sensors


def _gather(table: LoggerFile, found: dict[str, _Found]) -> None:
    def entry(column: Column) -> _Found:
        return found.setdefault(folded(column.label), _Found(column))

    for column in table.columns:
        entry(column).processes.add((column.process or "").lower())
    for chunk in table.chunks():
        for column, times, values in chunk.readings:
            one = entry(column)
            present = ~np.isnan(values)
            steps = np.diff(np.sort(times[present] if column in table.sparse else times))[:10_000]
            one.steps.update(steps[steps > 0].tolist())
            one.codes.update(np.intersect1d(values, (*table.missing_codes, *USUAL_CODES)).tolist())
            one.numbers += int(present.sum())
            one.cells += len(values) or bool(chunk.bad)
            if len(values) and not present.any():
                one.numbers += 1


def _sensor(found: _Found, taken: set[str], shares_name: bool) -> list[str]:
    column = found.column
    known_unit = bool(column.unit and is_unit(column.unit))
    written = column.label if shares_name or (column.unit_from_label and not known_unit) else column.name
    name = _free_name(written, taken)
    lines = [f"[sensors.{name}]"]
    if kind := _kind(column.unit or "") if known_unit else None:
        lines.append(f'kind = "{kind}"')
    if known_unit:
        lines.append(f"unit = {_quoted(column.unit or '')}")
    else:
        reason = f"gives {_quoted(column.unit)}, which is not a known unit" if column.unit else "gives none"
        lines.append(f'# unit = ""      # the file {reason}')
    if found.steps:
        lines.append(_pace(_usual_step(found.steps)))
    lines += _records(found)
    if folded(name) != folded(written):
        lines.append(f"aliases = [{_quoted(written)}]")
    if found.codes:
        codes = ", ".join(f"{code:.10g}" for code in sorted(found.codes, reverse=True))
        lines.append(f"missing = [{codes}]      # these occur in the file and look like codes for no value")
    return lines


def _records(found: _Found) -> list[str]:
    if found.process not in _RECORDS:
        return ['# records = ""      # samples, means, peaks or events: see above']
    slow = not found.steps or _usual_step(found.steps) > SECOND
    return [*(_SLOW_SAMPLES if slow and found.process == "smp" else ()), _RECORDS[found.process]]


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


def _usual_step(steps: Counter[int]) -> float:
    """The median step, which neither gaps nor jitter move."""
    ordered = np.repeat(*np.array(sorted(steps.items())).T)
    middle = ordered[len(ordered) // 2]
    # Times are rounded to microseconds, so at 256 Hz the steps are of two lengths.
    return float(ordered[np.abs(ordered - middle) <= 1].mean())


def _pace(step: float) -> str:
    if step < 0.95 * SECOND:
        return f'rate = "{float(f"{SECOND / step:.3g}"):g} Hz"'
    size, unit = next(
        pair for pair in ((DAY, "days"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")) if step >= 0.95 * pair[0]
    )
    return f'interval = "{float(f"{step / size:.3g}"):g} {unit}"'


def _quoted(text: str) -> str:
    return json.dumps("".join(one if one.isprintable() else " " for one in text), ensure_ascii=False)
