"""What people do with alerts, for the commands, the API and the dashboard. Every result is ready for JSON."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from alerts import courier, lifecycle, outbox, records, suppression
from alerts.model import Alert, UnknownAlert
from alerts.tables import alerts
from shm.errors import InputError
from shm.monitor.alerting.assessments import is_held
from shm.monitor.alerting.routes import present_routes
from shm.monitor.audit import LONGEST_REASON
from shm.monitor.errors import NotFound, not_found
from shm.monitor.installation import Applied, Change, Installation
from shm.store.tables import assessments, storable
from shm.times import HOUR, YEAR, iso, now

KINDS = ("threshold", "beta", "load", "change", "fatigue", "sensor", "system")
DEFAULT_SHELF = 8 * HOUR
LONGEST_SHELF = YEAR

Json = dict[str, Any]


def list_alerts(
    installation: Installation,
    structure: str | None = None,
    *,
    everything: bool = False,
    kind: str | None = None,
    severity: str | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[Json]:
    """Newest first: those that are active or unacknowledged, or with `everything` all."""
    where = _selection(installation, structure, everything, kind, severity)
    with installation.store.state.read() as connection:
        return [alert.to_dict() for alert in records.newest(connection, *where, limit=limit, offset=offset)]


def count_alerts(
    installation: Installation,
    structure: str | None = None,
    *,
    everything: bool = False,
    kind: str | None = None,
    severity: str | None = None,
) -> int:
    where = _selection(installation, structure, everything, kind, severity)
    with installation.store.state.read() as connection:
        return connection.scalar(select(func.count()).select_from(alerts).where(*where)) or 0


def show_alert(installation: Installation, number: int) -> Json:
    """With its `history` and its `notifications`."""
    with installation.store.state.read() as connection:
        alert = _get(connection, number).to_dict()
        return alert | {
            "history": records.history(connection, number),
            "notifications": outbox.of_alert(connection, number),
        }


def acknowledge(installation: Installation, numbers: Collection[int], *, by: str, reason: str = "") -> list[Json]:
    """All of them, or none if one does not exist."""
    done = []
    with _changing(installation, by) as change:
        for number in numbers:
            if not (alert := _get(change.connection, number)).acknowledged:
                alert = lifecycle.acknowledge(change.connection, number, by, _text(reason), change.at)
                _audit(change, "ack", alert, reason)
            done.append(alert.to_dict())
    return done


def shelve(installation: Installation, number: int, until: int, *, by: str, reason: str = "") -> Json:
    if until > now() + LONGEST_SHELF:
        raise InputError("An alert is shelved for a year at most. For longer, take its source out of service.")
    with _changing(installation, by) as change:
        alert = _get(change.connection, number)
        alert = suppression.shelve(change.connection, alert.id, until, by, _text(reason), change.at)
        return _audit(change, "shelve", alert, f"Until {iso(until)}. {reason}")


def unshelve(installation: Installation, number: int, *, by: str, reason: str = "") -> Json:
    with _changing(installation, by) as change:
        if _get(change.connection, number).shelved_until is None:
            raise InputError(f"Alert {number} is not shelved.")
        routes_of = present_routes(installation)
        alert = suppression.unshelve(change.connection, number, routes_of, by, _text(reason), change.at)
        return _audit(change, "unshelve", alert, reason)


def comment(installation: Installation, number: int, text: str, *, by: str) -> Json:
    if not text.strip():
        raise InputError("The comment is empty.")
    with _changing(installation, by) as change:
        alert = _get(change.connection, number)
        records.log(change.connection, alert, "comment", _text(text), change.at, who=by)
        return _audit(change, "comment", alert, text)


def close(installation: Installation, number: int, *, by: str, reason: str) -> Json:
    """End an active alert that no reading can clear.

    Its rule has left the file, its readings are in doubt, or its structure is retired.
    """
    if not reason.strip():
        raise InputError("Say why the alert is closed.")
    with _changing(installation, by) as change:
        alert = _get(change.connection, number)
        held = alert.structure is not None and is_held(assessments.result(change.connection, alert.structure), alert)
        if alert.active and not held and _still_watched(change, alert):
            raise InputError(
                f"{alert.source} is still watched, so alert {number} clears once its cause is gone."
                " Until then, acknowledge or shelve it."
            )
        return _audit(change, "close", lifecycle.close(change.connection, number, by, _text(reason), change.at), reason)


def ends_with_retirement(alert: Alert) -> bool:
    """Whether only an assessment or a sensor's return could clear an alert. A retired structure expects neither."""
    rules = ("silent:", "load:", "unguarded:", "unseen:")
    return alert.kind in ("beta", "fatigue", "change", "system") or alert.condition.startswith(rules)


def take_out_of_service(
    installation: Installation, structure: str, source: str | None, *, until: int | None = None, by: str, reason: str
) -> None:
    """Send nothing about a sensor, threshold or limit state, or with None about a whole structure."""
    with _changing(installation, by, structure) as change:
        known = _sources(change.applied)
        if source is not None and source not in known:
            raise not_found("sensor, threshold or limit state", source, known, f"{structure} has: {', '.join(known)}.")
        if not reason.strip():
            raise InputError("Say why it is out of service.")
        suppression.take_out_of_service(change.connection, structure, source, until, by, _text(reason), change.at)
        change.audit("alert.out_of_service", f"{source or structure}: {_text(reason)}")


def return_to_service(
    installation: Installation, structure: str, source: str | None, *, by: str, reason: str = ""
) -> None:
    with _changing(installation, by, structure) as change:
        routes_of = present_routes(installation)
        suppression.return_to_service(change.connection, structure, source, routes_of, by, _text(reason), change.at)
        change.audit("alert.in_service", f"{source or structure}: {_text(reason)}")


def list_out_of_service(installation: Installation, structure: str | None = None) -> list[Json]:
    with installation.store.state.read() as connection:
        return [one for one in suppression.out_of_service(connection) if structure in (None, one["structure"])]


def _selection(
    installation: Installation, structure: str | None, everything: bool, kind: str | None, severity: str | None
) -> list[ColumnElement[bool]]:
    """A filter that can match nothing is refused: it must not look as if all were well."""
    if structure is not None and structure not in installation.structure_ids():
        installation.structure(structure)
    for what, value, known in (("kind", kind, KINDS), ("severity", severity, ("warning", "alarm"))):
        if value is not None and value not in known:
            raise InputError(f"There is no {what} {value!r}. Choose one of {', '.join(known)}.")
    wanted = {"structure": structure, "kind": kind, "severity": severity}
    where = [alerts.c[column] == value for column, value in wanted.items() if value is not None]
    return where if everything else [*where, records.IN_VIEW]


@contextmanager
def _changing(installation: Installation, by: str, structure: str | None = None) -> Iterator[Change]:
    """A change whose notifications go out as soon as it is stored."""
    with installation.change(by, structure) as change:
        yield change
    courier.wake()


def _get(connection: Connection, number: int) -> Alert:
    try:
        return records.get(connection, number)
    except UnknownAlert as error:
        raise NotFound(str(error)) from None


def _text(text: str) -> str:
    """As every database can store it."""
    if len(text) > LONGEST_REASON:
        raise InputError(f"A reason or comment has at most {LONGEST_REASON} characters.")
    return storable(text, LONGEST_REASON).strip()


def _audit(change: Change, action: str, alert: Alert, detail: str) -> Json:
    change.audit(f"alert.{action}", f"Alert {alert.id}. {detail}".strip(), alert.structure)
    return alert.to_dict()


def _sources(applied: Applied) -> list[str]:
    structure = applied.structure
    sections = (structure.sensors, structure.signals, structure.thresholds, structure.limit_states, structure.spectra)
    fatigue = [spectrum.limit_state for spectrum in structure.spectra.values() if spectrum.detail]
    monitored = [name for name, variable in structure.variables.items() if variable.monitor]
    return list(dict.fromkeys([*(name for section in sections for name in section), *fatigue, *monitored]))


def _still_watched(change: Change, alert: Alert) -> bool:
    rule, _, name = alert.condition.partition(":")
    if alert.structure is None or rule == "system":
        # What reported it may be gone, as a channel that has left the settings is.
        return False
    applied = change.installation.structure(alert.structure, change.connection)
    if applied.retired and ends_with_retirement(alert):
        return False
    structure = applied.structure
    fatigue = {key: spectrum.limit_state for key, spectrum in structure.spectra.items() if spectrum.detail}
    match rule:
        case "threshold" | "doubt" | "unguarded":
            return name in structure.thresholds
        case "beta" | "undetermined":
            return name in structure.limit_states or name in fatigue.values()
        case "fatigue" | "stress_change":
            return name in fatigue
        case "load" | "change" | "unseen":
            return name in structure.variables and structure.variables[name].monitor is not None
        case _:
            return name in [str(series.id) for series in applied.series.values()]
