"""`shm alerts`: see alerts, and acknowledge, shelve or comment on them."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation, user_name
from shm.cli.output import print_json, print_table, say
from shm.times import now, parse_time

Number = Annotated[int, typer.Argument(metavar="N", help="The alert's id in `shm alerts list`.")]
Source = Annotated[str | None, typer.Argument(help="A sensor, threshold or limit state. Without it, the structure.")]
Reason = Annotated[str, typer.Option("--reason", "--note", "--comment", metavar="TEXT", help="Why, for the record.")]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who, for the record. [default: your login]")]
For = Annotated[str | None, typer.Option("--for", metavar="DURATION", help='For how long, such as "2 h".')]
Until = Annotated[
    str | None, typer.Option("--until", metavar="TIME", help="Until when; in UTC unless it has an offset.")
]


def list_(
    structure: Annotated[str | None, typer.Argument(metavar="[ID]", help="Only this structure.")] = None,
    only: Annotated[str | None, typer.Option("--structure", hidden=True)] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also those that are cleared and acknowledged.")] = False,
    kind: Annotated[str | None, typer.Option(help="threshold, beta, load, fatigue, sensor or system.")] = None,
    severity: Annotated[str | None, typer.Option(help="warning or alarm.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """List the alerts that are active or unacknowledged, newest first."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        found = actions.list_alerts(
            installation, structure or only, everything=everything, kind=kind, severity=severity
        )
    if json:
        print_json(found)
    elif found:
        print_alerts(found)
    else:
        say("No alerts." if everything else "No alert is active or unacknowledged.")


def show(number: Number, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Show one alert with its history, and who has been told."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        alert = actions.show_alert(installation, number)
    if json:
        print_json(alert)
        return
    print_alerts([alert])
    for label, key in (("Peak", "peak"), ("The limit", "origin"), ("What to do", "instruction")):
        if (fact := alert[key]) is not None:
            say(f"{label}: {fact:.6g} {alert['unit']}" if key == "peak" else f"{label}: {fact}")
    say()
    rows = [(_second(one["at"]), one["event"], one["who"], one["why"]) for one in alert["history"]]
    print_table(["at", "event", "who", "why"], rows, "History")
    if sent := alert["notifications"]:
        say()
        told = [
            (one["channel"], one["event"], _second(one["delivered_at"]) or "waiting", one["problem"]) for one in sent
        ]
        print_table(["channel", "event", "delivered", "problem"], told, "Notifications")


def ack(
    numbers: Annotated[list[int] | None, typer.Argument(metavar="N...", help="The alerts' ids.")] = None,
    structure: Annotated[str | None, typer.Option(metavar="ID", help="Every alert of this structure instead.")] = None,
    reason: Reason = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Acknowledge alerts. That ends their escalation and reminders."""
    if bool(numbers) == (structure is not None):
        raise typer.BadParameter("Name the alerts by their ids, or give --structure.")
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        numbers = numbers or [
            one["id"] for one in actions.list_alerts(installation, structure) if not one["acknowledged"]
        ]
        done = actions.acknowledge(installation, numbers, by=by or user_name(), reason=reason)
    if json:
        print_json(done)
        return
    for alert in done:
        rest = " It is still active." if alert["active"] else ""
        say(f"Alert {alert['id']} is acknowledged by {alert['acknowledged_by']}.{rest}")
    if not done:
        say("There was nothing to acknowledge.")


def shelve(
    number: Number,
    duration: For = None,
    until: Until = None,
    reason: Reason = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Send nothing about an alert or its repeats for a time, by default 8 hours. A rise to alarm is still sent."""
    from shm.monitor.alerting import actions

    end = _end(duration, until)
    with open_installation(data) as installation:
        end = now() + actions.DEFAULT_SHELF if end is None else end
        alert = actions.shelve(installation, number, end, by=by or user_name(), reason=reason)
    _report(alert, json, f"is shelved until {_second(alert['shelved_until'])}")


def unshelve(
    number: Number, reason: Reason = "", by: By = "", data: DataOption = DEFAULT_DATA, json: JsonOption = False
) -> None:
    """End a shelf before its time."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        _report(actions.unshelve(installation, number, by=by or user_name(), reason=reason), json, "is off the shelf")


def comment(number: Number, text: str, by: By = "", data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Add a comment to an alert's history."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        _report(actions.comment(installation, number, text, by=by or user_name()), json, "has your comment")


def close(
    number: Number, reason: Reason, by: By = "", data: DataOption = DEFAULT_DATA, json: JsonOption = False
) -> None:
    """End an alert that nothing can clear, because its rule has left the structure file."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        _report(actions.close(installation, number, by=by or user_name(), reason=reason), json, "is closed")


def out_of_service(
    structure: Annotated[str | None, typer.Argument(metavar="[ID]", help="Without it, list what is out.")] = None,
    source: Source = None,
    duration: For = None,
    until: Until = None,
    reason: Reason = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Send nothing about a sensor or a structure during work on it. Its alerts are still recorded."""
    from shm.monitor.alerting import actions

    end = _end(duration, until)
    with open_installation(data) as installation:
        if structure is not None:
            actions.take_out_of_service(installation, structure, source, until=end, by=by or user_name(), reason=reason)
        found = actions.list_out_of_service(installation, structure)
    if json:
        print_json(found)
    elif found:
        rows = [
            (o["structure"], o["source"], _second(o["since"]), _second(o["until"]), o["who"], o["why"]) for o in found
        ]
        print_table(["structure", "source", "since", "until", "who", "why"], rows, "Out of service")
    else:
        say("Nothing is out of service.")


def in_service(
    structure: StructureArgument,
    source: Source = None,
    reason: Reason = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Return a sensor or a structure to service. What is still active or unacknowledged is sent now."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        actions.return_to_service(installation, structure, source, by=by or user_name(), reason=reason)
    say(f"{source or structure} is back in service.")


def print_alerts(alerts: Sequence[dict[str, Any]]) -> None:
    rows = [
        (
            a["id"],
            a["structure"],
            _second(a["raised_at"]),
            a["severity"],
            a["kind"],
            a["source"],
            _state(a),
            a["message"],
        )
        for a in alerts
    ]
    print_table(["id", "structure", "raised", "severity", "kind", "source", "state", "message"], rows)


def _state(alert: dict[str, Any]) -> str:
    marks = {
        "acknowledged": alert["acknowledged"],
        "late": alert["late"],
        "shelved": alert["shelved_until"],
        "out of service": alert["out_of_service"],
    }
    return ", ".join(["active" if alert["active"] else "cleared", *(mark for mark, given in marks.items() if given)])


def _second(time: str | None) -> str | None:
    return time and f"{time[:19]}Z"


def _end(duration: str | None, until: str | None) -> int | None:
    if duration is not None and until is not None:
        raise typer.BadParameter("Give --for or --until, not both.")
    if duration is None:
        return None if until is None else parse_time(until)
    from shm.expressions.units import parse_duration

    return now() + parse_duration(duration)


def _report(alert: dict[str, Any], json: bool, what: str) -> None:
    if json:
        print_json(alert)
    else:
        say(f"Alert {alert['id']} {what}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List, acknowledge and shelve alerts.")
    group.command("list")(list_)
    for command in (show, ack, shelve, unshelve, comment, close, out_of_service, in_service):
        group.command()(command)
    app.add_typer(group, name="alerts")
