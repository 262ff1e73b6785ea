"""Sensors whose live readings bear old times. They would look silent, though only a clock is wrong."""

from sqlalchemy import Connection

from shm.monitor.alerting.check import State
from shm.store.tables import conditions
from shm.times import HOUR, MINUTE, SECOND, duration, iso

OLD_TIMES = "old times"
_USUAL_ALLOWANCE = 10 * MINUTE


def after_arrival(state: State, series: int, measured_at: int, received_at: int, allowed: int | None) -> State:
    """The state holds a series for as long as its last message was old. `allowed` is how long it may be silent."""
    others = {key: entry for key, entry in state.items() if key != str(series)}
    if received_at - measured_at <= max((allowed or _USUAL_ALLOWANCE) // 2, MINUTE):
        return others
    entry = {"measured": measured_at, "received": received_at, "until": received_at + max(allowed or 0, HOUR)}
    return others | {str(series): entry | {"again": str(series) in state}}


def hint(entry: State) -> str:
    received, behind = entry["received"] // SECOND * SECOND, entry["received"] - entry["measured"]
    return (
        f"Readings do arrive, but with old times: the one that came at {iso(received)} is dated"
        f" {duration(behind)} earlier. Check the logger's clock and its time zone."
    )


def hints(connection: Connection, structure_id: str, at: int) -> dict[int, str]:
    """By series, for those that have sent such a reading lately, and not just once: that is a backfill."""
    entries = (conditions.one(connection, structure_id, OLD_TIMES) or {}).get("series", {})
    return {int(series): hint(entry) for series, entry in entries.items() if entry["again"] and at <= entry["until"]}
