"""Which sensors' spikes are loads, decided from the summaries of their whole record.

The decision enters the settings of every stream on the sensor. These then no longer show the flags that it rests on,
so such a sensor gets one more stream, a screened one, in which every spike stays flagged.
"""

import json
from collections.abc import Collection, Mapping
from functools import partial

import sqlalchemy as sa

from shm.monitor.installation import Applied
from shm.monitor.summaries.sensor_traces import spike_step
from shm.monitor.summaries.streams import Stream, symbol_of
from shm.signals.spans import Span, union
from shm.signals.spike_sides import LoadSide, counts_of, side_of_loads
from shm.signals.trace import Flag
from shm.store.tables import facts, summaries
from shm.store.tables.summaries import StreamState
from shm.structure import Structure

# By the stream's key.
States = Mapping[str, StreamState]


def loads_flagged_as_spikes(connection: sa.Connection, applied: Applied, sensor: str) -> bool:
    """Whether the `spike` jump that the file states for a sensor flags readings that look like its loads."""
    if isinstance(applied.structure.sensors[sensor].spike, bool):
        return False
    if (known := noted_series(connection, applied)) is not None and applied.series[sensor].id not in known:
        return False
    stream = summaries.stream_id(connection, applied.id, Stream(sensor).key(applied))
    return stream is not None and _side(connection, stream) is not None


def judged_sensors(structure: Structure) -> list[str]:
    """Those whose spikes are found by the default rule, and so may turn out to be loads."""
    return [name for name, sensor in structure.sensors.items() if sensor.spike is True and spike_step(sensor)]


def sides_by_records(structure: Structure) -> dict[str, LoadSide]:
    """Among means and peaks, a lone high reading is what a load looks like."""
    return {name: "both" for name in judged_sensors(structure) if structure.sensors[name].records in ("means", "peaks")}


def sides_in_force(applied: Applied, states: States) -> dict[str, LoadSide]:
    """By sensor, the side whose spikes its summaries count as loads."""
    sides = {}
    for name in judged_sensors(applied.structure):
        state = states.get(Stream(name).key(applied))
        if state and (side := state.settings.get("loads", {}).get(symbol_of(applied, name))):
            sides[name] = side
    return sides


def decide_sides(
    connection: sa.Connection, applied: Applied, states: States, with_spikes: Collection[int]
) -> dict[str, LoadSide]:
    """By sensor, the side whose spikes are loads. Only the series in `with_spikes` are looked at."""
    sides, given = {}, sides_by_records(applied.structure)
    for name in judged_sensors(applied.structure):
        if applied.series[name].id in with_spikes:
            stream = screened_id(applied, states, name)
            if name in given:
                if _has_spikes(connection, stream):
                    sides[name] = given[name]
            elif side := _side(connection, stream):
                sides[name] = side
    return sides


def screened_id(applied: Applied, states: States, sensor: str) -> int:
    """The stream that shows all of a sensor's spikes."""
    screened = states.get(Stream(sensor, screened=True).key(applied))
    if screened and sensor in judged_sensors(applied.structure):
        return screened.id
    return states[Stream(sensor).key(applied)].id


def flagged_spans(connection: sa.Connection, stream: int, flag: Flag) -> list[Span]:
    """The windows of a stream that hold this flag."""
    days, spans = summaries.local_days(connection, stream), list[Span]()
    days = days[counts_of(days, flag) > 0]
    for day in zip(days.start.tolist(), days.end.tolist(), strict=True):
        windows = summaries.windows(connection, stream, day)
        rows = counts_of(windows, flag) > 0
        spans += union(zip(windows.start[rows].tolist(), windows.end[rows].tolist(), strict=True))
    return union(spans)


def noted_series(connection: sa.Connection, applied: Applied) -> set[int] | None:
    """The series that have ever shown a spike, so that no other's record is searched. None if nobody has looked."""
    text = facts.value(connection, facts.spikes_of(applied.id))
    return None if text is None else set(json.loads(text))


def search_series(connection: sa.Connection, applied: Applied, states: States) -> set[int]:
    """The series whose stored summaries show a spike."""
    return {
        applied.series[name].id
        for name in applied.structure.sensors
        if _has_spikes(connection, screened_id(applied, states, name))
    }


def note_series(connection: sa.Connection, applied: Applied, series: Collection[int]) -> None:
    facts.note(connection, facts.spikes_of(applied.id), json.dumps(sorted(series)))


def _has_spikes(connection: sa.Connection, stream: int) -> bool:
    return Flag.SPIKE.reason in summaries.day_parts(connection, stream).left_out


def _side(connection: sa.Connection, stream: int) -> LoadSide | None:
    return side_of_loads(summaries.local_days(connection, stream), partial(summaries.windows, connection, stream))
