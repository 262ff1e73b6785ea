"""Which column of a file is which sensor, and in what unit."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from ingest.files import Column, FileError, FileOptions, LoggerFile, NoReadings
from shm.expressions.units import is_unit
from shm.monitor.errors import not_found
from shm.monitor.import_options import ImportOptions
from shm.monitor.importing.units import unit_of
from shm.monitor.intake import FUTURE_LIMIT, raw_unit_of
from shm.store import Series
from shm.structure import Structure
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
    warnings: tuple[str, ...] = ()


def file_options(options: ImportOptions, matcher: "Matcher | None" = None) -> FileOptions:
    """Without a matcher, every column is read."""
    return FileOptions(
        **options.model_dump(include=ImportOptions.model_fields.keys() - {"timezone", "time_column", "map", "unit"}),
        timezone=parse_zone(options.timezone) if options.timezone else None,
        time_columns=options.time_column,
        usual_timezone=matcher.structure.logger_timezone if matcher else None,
        wanted=(lambda column: matcher.sensor_of(column) is not None) if matcher else None,
        is_unit=is_unit,
        latest=now() + FUTURE_LIMIT,
    )


class Matcher:
    def __init__(self, structure: Structure, options: ImportOptions, series: Mapping[str, Series]) -> None:
        """`series` has the stored units. A structure that is not stored yet has none."""
        self.structure, self._series = structure, series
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
        sensor = next(
            filter(None, map(self.structure.sensor_named, (column.unique_label, column.label, column.name))), None
        )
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
                    + (f" Or give each an alias, such as {column.unique_label!r}." if column.repeat else "")
                )
        return matches

    def _named(self, name: str) -> Sensor | None:
        structure = self.structure
        if name.strip() and structure.sensor_named(name) is None:
            raise not_found("sensor", name, structure.sensors, "--map takes COLUMN=SENSOR.")
        return structure.sensor_named(name)

    def _match(self, column: Column, sensor: Sensor) -> Match:
        series = self._series.get(sensor.name)
        stored_unit = raw_unit_of(sensor, series) if series else sensor.logger_unit
        given = value_for(column, self._units)
        unit, warnings = unit_of(column, sensor.name, stored_unit, given, self._named_in_full(column))
        return Match(sensor, unit, stored_unit, tuple(warnings))

    def _named_in_full(self, column: Column) -> bool:
        """Then brackets that hold no unit, as in "Strain (north)", are part of the name."""
        labels = column.unique_label, column.label
        return any(folded(label) in self._sensors or self.structure.sensor_named(label) for label in labels)

    def _nothing_matches(self, columns: list[Column]) -> str:
        labels = [column.unique_label for column in columns]
        sensors = list(self.structure.sensors)
        near = ((label, difflib.get_close_matches(label[:100], sensors, n=1)) for label in labels[:20])
        example = next((f"'{label}={close[0]}'" for label, close in near if close), "COLUMN=SENSOR")
        return (
            f"No column matches a sensor of {self.structure.id}. The columns are {listed(labels)}; the sensors are"
            f" {listed(sensors) or 'none'}. List a column under its sensor's aliases, or give --map {example}."
        )


def listed(names: list[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def value_for(column: Column, given: Mapping[str, str]) -> str | None:
    """What an option such as --unit gives a column. The keys of `given` are folded."""
    return None if (key := _key_of(column, given)) is None else given[key]


def _keys(column: Column) -> list[str]:
    names = [folded(name) for name in (column.unique_label, column.label, column.name)]
    return [*names, *([str(column.position)] if column.position else [])]


def _key_of(column: Column, given: Mapping[str, object]) -> str | None:
    return next((key for key in _keys(column) if key in given), None) if given else None
