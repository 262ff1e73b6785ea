"""Which streams of a structure are summarised, and which of their summaries a change of the file outdates."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from shm.expressions import parse
from shm.monitor.installation import Applied
from shm.signals.spans import Span
from shm.signals.spike_sides import LoadSide
from shm.signals.temperature import TemperatureModel
from shm.structure import Structure
from shm.structure.monitors import Monitor
from shm.structure.spectra import SpectrumDefinition
from shm.times import EARLIEST, LATEST

Form = Literal["measured", "compensated", "traffic"]
Settings = dict[str, Any]


@dataclass(frozen=True)
class Stream:
    signal: str
    form: Form = "measured"
    screened: bool = False
    """Of a sensor whose spikes are loads: what was measured, with these spikes flagged all the same."""

    @classmethod
    def total(cls, structure: Structure, signal: str, compensated: bool = True) -> "Stream":
        has_compensation = any(structure.sensors[name].temperature for name in structure.sensors_of(signal))
        return cls(signal, "compensated" if compensated and has_compensation else "measured")

    @classmethod
    def monitored(cls, structure: Structure, monitor: Monitor, signal: str | None = None) -> "Stream":
        """The traffic part is taken from what was measured, so that a lost thermometer loses no lorry."""
        if monitor.part == "traffic":
            return cls(monitor.signal, "traffic")
        return cls.total(structure, signal or monitor.signal, monitor.compensated)

    @classmethod
    def counted(cls, structure: Structure, spectrum: SpectrumDefinition) -> "Stream":
        return cls.total(structure, spectrum.signal, spectrum.compensated)

    def key(self, applied: Applied) -> str:
        """A sensor's summaries go by its series, so that they follow it to a new name."""
        series = applied.series.get(self.signal)
        form = "screened" if self.screened else self.form
        return f"{form} of " + (f"series {series.id}" if series else f"signal {self.signal}")

    def sensors(self, structure: Structure) -> list[str]:
        """All on whose readings it rests, thermometers included."""
        own = structure.sensors_of(self.signal)
        compensations = (structure.sensors[name].temperature for name in own if self.form == "compensated")
        return sorted({*own, *(name for one in compensations if one for name in one.sensors)})


def streams_of(structure: Structure) -> list[Stream]:
    signals = [*structure.sensors, *structure.signals]
    monitors = [variable.monitor for variable in structure.variables.values() if variable.monitor]
    found = [
        *(Stream(signal) for signal in signals),
        *(Stream.monitored(structure, monitor) for monitor in monitors),
        *(Stream.total(structure, signal) for signal in signals),
    ]
    return list(dict.fromkeys(found))


def in_bursts(structure: Structure, signal: str) -> bool:
    """Whether a signal exists only in bursts around a trigger."""
    return any(structure.sensors[name].records == "events" for name in structure.sensors_of(signal))


def symbol_of(applied: Applied, sensor: str) -> str:
    """What a sensor is called in settings."""
    return f"s{applied.series[sensor].id}"


def settings_of(
    applied: Applied, stream: Stream, models: Mapping[str, TemperatureModel | None], sides: Mapping[str, LoadSide]
) -> Settings:
    """All that decides a stream's summaries besides the readings, free of names that may change.

    `sides` says, by sensor, which spikes are loads.
    """
    structure, names = applied.structure, stream.sensors(applied.structure)
    symbols = {name: symbol_of(applied, name) for name in names}
    values: Settings = {}
    for name in names:
        sensor = structure.sensors[name]
        units = [applied.series[name].raw_unit, sensor.raw_unit, sensor.unit]
        quality = [sensor.missing, sensor.valid_range, sensor.spike, sensor.stuck_after, sensor.kind == "temperature"]
        values[symbols[name]] = [*units, sensor.interval, *quality]
        if stream.form == "compensated" and sensor.temperature and (model := models.get(name)):
            thermometers = [applied.series[other].id for other in sensor.temperature.sensors]
            values[symbols[name]].append([thermometers, model.coefficients, model.references, model.lag])
    if signal := structure.signals.get(stream.signal):
        values["formula"] = signal.expression.substitute({name: parse(symbols[name]) for name in signal.sensors}).text
    if stream.form == "traffic" and in_bursts(structure, stream.signal):
        values["baseline"] = "bursts"
    settings: Settings = {
        "values": values,
        "calibrations": {
            name_of_series: [[one.start, one.coefficients] for one in structure.sensors[name].calibration]
            for name, name_of_series in symbols.items()
        },
        "lags": [model.lag for name in names if stream.form == "compensated" and (model := models.get(name))],
        "zone": structure.timezone.key,
        "cycles": any(Stream.counted(structure, spectrum) == stream for spectrum in structure.spectra.values()),
    }
    # Left out where empty, so that the settings of other streams stay as they were stored.
    if loads := {symbols[name]: sides[name] for name in names if name in sides and not stream.screened}:
        settings["loads"] = loads
    if events := [symbols[name] for name in names if structure.sensors[name].records == "events"]:
        settings["events"] = sorted(events)
    return json.loads(json.dumps(settings))


def outdates_all(old: Settings, new: Settings) -> bool:
    return (
        any(old.get(key) != new[key] for key in ("values", "zone"))
        or (new["cycles"] and not old["cycles"])
        # The summaries of events do not show what would be stuck in another logger.
        or not set(old.get("events", ())) <= set(new.get("events", ()))
    )


def recalibrated(old: Settings, new: Settings) -> Iterator[tuple[int, Span]]:
    """Each series, with each span in which another calibration is now in force."""
    for symbol, after in new["calibrations"].items():
        before = old["calibrations"][symbol]
        for span in pairwise(sorted({EARLIEST, LATEST, *(start for start, _ in before + after)})):
            if _in_force(before, span[0]) != _in_force(after, span[0]):
                yield int(symbol[1:]), span


def _in_force(calibrations: list[Any], at: int) -> Any:
    return max((one for one in calibrations if one[0] <= at), default=None)
