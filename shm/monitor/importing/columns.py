"""Which column of a file is which sensor, and in what unit."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from ingest.files import Column, FileError, FileOptions, LoggerFile, NoReadings
from shm.expressions.units import UnitError, conversion, parse_unit
from shm.monitor.errors import not_found
from shm.monitor.import_options import ImportOptions
from shm.monitor.installation import Applied
from shm.monitor.intake import FUTURE_LIMIT, raw_unit_of
from shm.structure.sensors import Sensor, folded
from shm.structure.zones import parse_zone
from shm.times import now

# What loggers write for "no value". Only the structure file can say that one of them means that here.
USUAL_CODES = (-9999.0, -99999.0, -999.0, -999.9, -999.99, -9999.9, -999999.0, -32768.0, 9999.0, 99999.0)


@dataclass(frozen=True)
class Match:
    sensor: Sensor
    unit: str | None
    stored_unit: str


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except UnitError:
        return False
    return True


def file_options(options: ImportOptions, matcher: "Matcher | None" = None) -> FileOptions:
    """Without a matcher, every column is read."""
    return FileOptions(
        **options.model_dump(include=ImportOptions.model_fields.keys() - {"timezone", "time_column", "map", "unit"}),
        timezone=parse_zone(options.timezone) if options.timezone else None,
        time_columns=options.time_column,
        usual_timezone=matcher.applied.structure.logger_timezone if matcher else None,
        wanted=(lambda column: matcher.sensor_of(column) is not None) if matcher else None,
        is_unit=is_unit,
        latest=now() + FUTURE_LIMIT,
    )


class Matcher:
    def __init__(self, applied: Applied, options: ImportOptions) -> None:
        self.applied = applied
        self._sensors = {folded(column): self._named(name) for column, name in options.map.items()}
        self._units = {folded(column): unit for column, unit in options.unit.items()}
        self._given = {folded(column): column for column in (*options.map, *options.unit)}
        self._met: set[str] = set()

    @property
    def unused_options(self) -> list[str]:
        """The columns named by --map and --unit that no file so far has had."""
        return [column for key, column in self._given.items() if key not in self._met]

    def sensor_of(self, column: Column) -> Sensor | None:
        if (key := _key_of(column, self._sensors)) is not None:
            return self._sensors[key]
        structure = self.applied.structure
        sensor = structure.sensor_named(column.label) or structure.sensor_named(column.name)
        # A sensor that --map gives a column is not also fed by the column of its own name.
        return None if sensor in self._sensors.values() and sensor is not None else sensor

    def match(self, table: LoggerFile) -> dict[Column, Match]:
        """Refuses a table that would be stored wrongly, or not at all."""
        self._met.update(key for column in table.columns for key in _keys(column))
        matches = {one: self._match(one, sensor) for one in table.columns if (sensor := self.sensor_of(one))}
        if table.columns and not matches:
            raise NoReadings(self._nothing_matches(table.columns))
        first: dict[str, Column] = {}
        for column, match in matches.items():
            other = first.setdefault(match.sensor.name, column)
            # Rows that name their sensor may spell it in several ways.
            if other is not column and other.position and column.position:
                raise FileError(
                    f"The columns {other.position} ({other.label!r}) and {column.position} ({column.label!r}) both lead"
                    f" to the sensor {match.sensor.name!r}. Choose one, as with --map {other.position}="
                    f"{match.sensor.name}."
                )
        return matches

    def _named(self, name: str) -> Sensor | None:
        structure = self.applied.structure
        if name.strip() and structure.sensor_named(name) is None:
            raise not_found("sensor", name, structure.sensors, "--map takes COLUMN=SENSOR.")
        return structure.sensor_named(name)

    def _match(self, column: Column, sensor: Sensor) -> Match:
        stored_unit = raw_unit_of(sensor, self.applied.series[sensor.name])
        unit = column.unit
        if (key := _key_of(column, self._units)) is not None:
            unit = self._units[key]
        elif unit and column.unit_from_label and not is_unit(unit) and self._named_in_full(column):
            unit = None
        if unit and unit.isupper() and not is_unit(unit) and unit.casefold() == stored_unit.casefold():
            unit = stored_unit
        if unit and stored_unit:
            try:
                conversion(unit, stored_unit)
            except UnitError as error:
                raise FileError(
                    f"The column {column.label!r} is in {unit}, which cannot be converted to {stored_unit}, the unit"
                    f" of the sensor {sensor.name!r}. {error} If the file is mistaken, give"
                    f" --unit '{column.name}={stored_unit}'."
                ) from None
        return Match(sensor, unit, stored_unit)

    def _named_in_full(self, column: Column) -> bool:
        """Then brackets that hold no unit, as in "Strain (north)", are part of the name."""
        return folded(column.label) in self._sensors or self.applied.structure.sensor_named(column.label) is not None

    def _nothing_matches(self, columns: list[Column]) -> str:
        labels = [column.label for column in columns]
        sensors = list(self.applied.structure.sensors)
        near = ((label, difflib.get_close_matches(label[:100], sensors, n=1)) for label in labels[:20])
        example = next((f"'{label}={close[0]}'" for label, close in near if close), "COLUMN=SENSOR")
        return (
            f"No column matches a sensor of {self.applied.id}. The columns are {listed(labels)}; the sensors are"
            f" {listed(sensors) or 'none'}. List a column under its sensor's aliases, or give --map {example}."
        )


def unit_warning(column: Column, match: Match) -> str | None:
    if match.unit and not match.stored_unit:
        return f"The sensor {match.sensor.name!r} has no unit, so values in {match.unit} are taken as they are."
    ending = re.search(r".[_/ ]([^\W\d_]+)$", column.label[-100:])
    with suppress(UnitError):
        if ending and match.stored_unit and not match.unit and conversion(ending[1], match.stored_unit) != (1, 0):
            return (
                f"The column {column.label!r} is read as {match.stored_unit}. If {ending[1]} is its unit, give"
                f" --unit '{column.label}={ending[1]}'."
            )
    return None


def listed(names: list[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _keys(column: Column) -> list[str]:
    return [folded(column.label), folded(column.name), *([str(column.position)] if column.position else [])]


def _key_of(column: Column, given: Mapping[str, object]) -> str | None:
    return next((key for key in _keys(column) if key in given), None) if given else None
