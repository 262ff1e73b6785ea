"""A variable's `monitor`: how a signal takes over from the design assumption."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from pydantic import Field

from shm.expressions.units import UnitError, conversion, parse_unit
from shm.loads.calendar import Calendar
from shm.structure.context import Context
from shm.structure.fields import Delay, Duration, Moment, Quantity, Table, time_of
from shm.times import DAY, HOUR, WEEK, now

SEASONAL_KINDS = ("strain", "displacement", "deflection")
_MAXIMA_KEYS = ("block", "part", "days", "min_blocks", "min_coverage", "model_cov", "direction", "tail")
_PULSE_KEYS = ("above", "gap", "min_pulses", "min_time")


class MonitorTable(Table):
    signal: str
    model: Literal["maxima", "level", "slope", "pulses"]
    against: str | None = None
    uses: Literal["means", "ranges"] = "means"
    window: Duration | None = None
    block: Duration = DAY
    part: Literal["total", "traffic"] | None = None
    days: Literal["all", "weekdays"] = "all"
    direction: Literal["above", "below"] = "above"
    min_blocks: int | None = Field(None, ge=3)
    min_coverage: float = Field(0.8, ge=0, le=1)
    model_cov: float = Field(0.07, ge=0, le=1)
    compensated: bool = True
    above: Quantity | None = None
    gap: Delay = HOUR
    min_pulses: int = Field(30, ge=10)
    min_time: Delay = 330 * DAY
    tail: Literal["gumbel", "open"] = "gumbel"
    since: Moment | None = None


@dataclass(frozen=True)
class Monitor:
    signal: str
    model: Literal["maxima", "level", "slope", "pulses"]
    window: int | None = None
    block: int = DAY
    part: Literal["total", "traffic"] = "total"
    days: Literal["all", "weekdays"] = "all"
    direction: Literal["above", "below"] = "above"
    min_blocks: int = 90
    min_coverage: float = 0.8
    model_cov: float = 0.07
    seasonal: bool = False
    """The signal rests on strain, displacement or deflection, which follow the temperature."""
    conversion: tuple[float, float] = (1.0, 0.0)
    """The variable is scale * signal + offset, or scale * slope."""
    against: str | None = None
    """The variable is the slope of `signal` against this one, from the windows' means or their ranges."""
    uses: Literal["means", "ranges"] = "means"
    compensated: bool = True
    """Whether sensors with a `temperature` are taken with their compensation."""
    above: float = 0.0
    """A pulse is a run of the signal above this level, with no break longer than `gap`."""
    gap: int = HOUR
    min_pulses: int = 30
    min_time: int = 0
    tail: Literal["gumbel", "open"] = "gumbel"
    """Which tail of the maxima gives beta: Gumbel's, or one whose shape is left open."""
    since: int | None = None
    """The record starts anew at this time."""
    of_peaks: bool = False
    """The traffic part is wanted, and the logger keeps only peaks. They are taken as they are, with no baseline."""


def build_monitor(table: MonitorTable, unit: str, period: int | None, context: Context) -> Monitor:
    """The monitor of a variable in `unit`, with its defaults filled in."""
    monitor = _monitor(table, unit, period, context)
    sensors = [context.loaded["sensors"][name] for name in context.signal(table.signal).sensors]
    if monitor.part == "traffic" and any(sensor.records == "peaks" for sensor in sensors):
        monitor = replace(monitor, part="total", of_peaks=True)
    return replace(monitor, compensated=table.compensated, since=start_of_record(table.since, context))


def start_of_record(since: datetime | None, context: Context) -> int | None:
    """The time of a `since` key, with a warning where it lies in the future."""
    if since is None:
        return None
    time = time_of(since, context.loaded["structure"].timezone)
    if time > now():
        context.warn("This lies in the future, so it has no effect until readings from then on arrive.", "since")
    return time


def _monitor(table: MonitorTable, unit: str, period: int | None, context: Context) -> Monitor:
    signal = context.signal(table.signal)
    sensors = [context.loaded["sensors"][name] for name in signal.sensors]
    seasonal = any(sensor.kind in SEASONAL_KINDS for sensor in sensors)
    for key in table.given(*_PULSE_KEYS) if table.model != "pulses" else ():
        context.report(f"'{key}' applies only to model = \"pulses\".", key)
    if table.model == "slope":
        return _slope(table, unit, period, context)
    for key in table.given("against", "uses"):
        context.report(f"'{key}' applies only to model = \"slope\".", key)
    scale, offset = _conversion(signal.unit, unit, context)
    if table.model == "pulses":
        part = table.part or "total"
        return _pulses(table, signal.unit, part, (scale, offset if part == "total" else 0.0), context)
    if table.model == "level":
        for key in table.given(*_MAXIMA_KEYS):
            context.report(f"'{key}' applies only to model = \"maxima\".", key)
        if period is not None:
            raise ValueError("A level is a present value, not a maximum over time. Remove the variable's 'period'.")
        return Monitor(table.signal, "level", table.window or WEEK, seasonal=seasonal, conversion=(scale, offset))

    if period is None:
        raise ValueError('Maxima need the time over which the variable is a maximum. Add period = "1 year" to it.')
    with context.at("block"):
        calendar = Calendar(table.block, weekdays=table.days == "weekdays")
    part = table.part or ("traffic" if seasonal else "total")
    min_blocks = table.min_blocks or max(12, math.ceil(90 * DAY / calendar.period))
    if table.window is not None and table.window <= min_blocks * calendar.period:
        message = f"A fit needs {min_blocks} full blocks, and this window leaves no room for the open one or for a gap."
        context.warn(f"{message} Lengthen it, or lower 'min_blocks'.", "window")
    return Monitor(
        signal=table.signal,
        model="maxima",
        window=table.window,
        block=table.block,
        part=part,
        days=table.days,
        direction=table.direction,
        min_blocks=min_blocks,
        min_coverage=table.min_coverage,
        model_cov=table.model_cov,
        tail=table.tail,
        seasonal=seasonal,
        # The traffic part is a difference, to which the zero of a scale does not apply.
        conversion=(scale, offset if part == "total" else 0.0),
    )


def _pulses(
    table: MonitorTable,
    unit: str,
    part: Literal["total", "traffic"],
    to_variable: tuple[float, float],
    context: Context,
) -> Monitor:
    for key in table.given(*(key for key in _MAXIMA_KEYS if key not in ("part", "model_cov"))):
        context.report(f"'{key}' applies only to model = \"maxima\".", key)
    if table.above is None:
        raise ValueError("Give the level of the signal that a pulse exceeds, as in above = 50.")
    return Monitor(
        signal=table.signal,
        model="pulses",
        part=part,
        conversion=to_variable,
        above=context.number(table.above, unit, "above", difference=part == "traffic"),
        **table.model_dump(include={"window", "model_cov", "gap", "min_pulses", "min_time"}),
    )


def _slope(table: MonitorTable, unit: str, period: int | None, context: Context) -> Monitor:
    for key in table.given(*(key for key in _MAXIMA_KEYS if key != "model_cov")):
        context.report(f"'{key}' applies only to model = \"maxima\".", key)
    if period is not None:
        raise ValueError("A slope is a present value, not a maximum over time. Remove the variable's 'period'.")
    if table.against is None or table.against == table.signal:
        raise ValueError('A slope needs a second signal, as in signal = "force", against = "deflection".')
    rise, run = parse_unit(context.signal(table.signal).unit), parse_unit(context.signal(table.against, "against").unit)
    scale = _conversion((rise / run).text, unit, context)[0]
    return Monitor(
        signal=table.signal,
        model="slope",
        window=table.window or WEEK,
        model_cov=table.model_cov,
        conversion=(scale, 0.0),
        against=table.against,
        uses=table.uses,
    )


def _conversion(of_signal: str, of_variable: str, context: Context) -> tuple[float, float]:
    if not of_signal or not of_variable:
        if unit := of_signal or of_variable:
            context.warn(f"Only one of the variable and its signal has a unit, so both are taken to be in {unit}.")
        return 1.0, 0.0
    try:
        return conversion(of_signal, of_variable)
    except UnitError:
        message = f"The signal is in {of_signal} and the variable in {of_variable}. Convert it under [signals]."
        raise context.refuse(message, "signal") from None
