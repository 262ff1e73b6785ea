"""Each sensor's temperature model: as its file gives it, or fitted to the summaries of a fixed baseline."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import sqlalchemy as sa

from shm.errors import explain
from shm.monitor.installation import Applied
from shm.monitor.summaries.streams import Stream
from shm.signals.spans import Span, widened
from shm.signals.summaries import WINDOW
from shm.signals.temperature import LAGS, TemperatureModel, fit_temperature
from shm.store.tables import summaries
from shm.structure.compensation import Compensation
from shm.times import DAY, MINUTE, iso, now

DEFAULT_BASELINE = 14 * DAY
_POOR_FIT = 0.5


@dataclass(frozen=True)
class TemperatureFit:
    model: TemperatureModel | None
    baseline: Span | None = None
    provisional: bool = False
    objection: str | None = None

    def notes(self, sensor: str) -> list[str]:
        if self.model is None:
            return [f"{sensor} cannot be compensated for temperature over its baseline: {self.objection}."]
        notes = [f"The temperature fit of {sensor} is provisional until its baseline ends."] if self.provisional else []
        if (explained := self.model.r_squared) is not None and explained < _POOR_FIT:
            notes.append(f"Temperature explains only {explained:.0%} of the slow part of {sensor} over its baseline.")
        return notes

    def to_dict(self) -> dict[str, Any]:
        model = asdict(self.model) if self.model else {}
        lag = model.pop("lag", None)
        return model | {
            "lag_minutes": None if lag is None else lag / MINUTE,
            "baseline": self.baseline and [iso(edge) for edge in self.baseline],
            "provisional": self.provisional,
            "objection": self.objection,
        }


def temperature_fits(connection: sa.Connection, applied: Applied) -> dict[str, TemperatureFit]:
    """By sensor, from the summaries of what was measured."""
    sensors = {name: sensor.temperature for name, sensor in applied.structure.sensors.items() if sensor.temperature}
    states = summaries.states(connection, applied.id) if sensors else {}
    fits = {}
    for name, compensation in sensors.items():
        keys = [Stream(one).key(applied) for one in (name, *compensation.sensors)]
        if compensation.coefficients is not None and compensation.references is not None:
            given = TemperatureModel(compensation.coefficients, compensation.references, compensation.lag or 0)
            fits[name] = TemperatureFit(given)
        elif all(key in states for key in keys):
            fits[name] = _fitted(connection, compensation, [states[key].id for key in keys])
        else:
            fits[name] = TemperatureFit(None, objection="its readings are not summarised yet")
    return fits


def models_of(fits: dict[str, TemperatureFit]) -> dict[str, TemperatureModel | None]:
    return {name: fit.model for name, fit in fits.items()}


def _fitted(connection: sa.Connection, compensation: Compensation, streams: list[int]) -> TemperatureFit:
    days = [rows[rows.count > 0] for rows in (summaries.day_parts(connection, stream) for stream in streams)]
    if not all(map(len, days)):
        return TemperatureFit(None, objection="it has no temperature" if len(days[0]) else "it has no readings")
    first = max(int(rows.first[0]) for rows in days) // WINDOW * WINDOW
    start, end = baseline = compensation.baseline or (first, first + DEFAULT_BASELINE)
    begun, last = max(start, first), min(int(rows.last[-1]) for rows in days)
    if provisional := max(last, now()) < end:
        # Each new fit means summarising everything again, so an open baseline is used for 1, 2, 4, ... days.
        whole_days = max(last - begun, 0) // DAY
        end = begun + 2 ** (whole_days.bit_length() - 1) * DAY if whole_days else end
    around = widened((start, end), max(LAGS[-1], compensation.lag or 0) + DAY, 0)
    own = summaries.windows(connection, streams[0], (start, end))
    try:
        model = fit_temperature(
            own, [summaries.windows(connection, one, around) for one in streams[1:]], compensation.lag
        )
    except ValueError as error:
        return TemperatureFit(None, baseline, provisional, explain(error))
    # Rounded, so that the last bits of a machine's arithmetic do not outdate years of summaries.
    coefficients, references = (tuple(float(f"{x:.9g}") for x in xs) for xs in (model.coefficients, model.references))
    model = replace(model, coefficients=coefficients, references=compensation.references or references)
    return TemperatureFit(model, baseline, provisional)
