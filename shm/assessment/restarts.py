"""How an owner settles a change: the monitor's `since`, or a calibration dated at or after the change."""

from shm.signals.summaries import Summaries
from shm.structure import Structure
from shm.times import EARLIEST, iso, to_datetime

HOW_TO_SETTLE = (
    "Find the cause. Then settle it with a dated calibration, an exclusion or `since` in the structure file."
)


def last_reading(rows: Summaries) -> int:
    """The time of the last good reading, or EARLIEST."""
    return int(rows.last[rows.count > 0].max(initial=EARLIEST))


def valid_since(name: str, since: int | None, last: int) -> tuple[int | None, str | None]:
    """The time from which the record starts anew, and a warning where `since` has no reading after it."""
    if since is None or since <= last:
        return since, None
    return None, f"{name} has no reading after its `since` of {iso(since)}, so that has no effect yet. Check the date."


def last_calibration(structure: Structure, signals: list[str], last: int) -> int:
    """The latest time up to `last` since which every sensor of the signals has been calibrated. EARLIEST if none."""
    sensors = (structure.sensors[name] for signal in signals for name in structure.sensors_of(signal))
    return min(max((one.start for one in own.calibration if one.start <= last), default=EARLIEST) for own in sensors)


def date_in(structure: Structure, time: int) -> str:
    """The structure's local date."""
    return to_datetime(time, structure.timezone).date().isoformat()
