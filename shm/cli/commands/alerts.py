"""`shm alerts`: see alerts, and acknowledge, shelve or comment on them."""

from collections.abc import Sequence
from datetime import UTC
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    OnlyArgument,
    ReasonOption,
    StructureArgument,
    open_installation,
    user_name,
)
from shm.cli.output import print_json, print_table, say, to_the_second, warn
from shm.times import now, parse_time

if TYPE_CHECKING:
    from shm.monitor import Installation

Number = Annotated[int, typer.Argument(metavar="N", help="The alert's id in `shm alerts list`.")]
Source = Annotated[str | None, typer.Argument(help="A sensor, threshold or limit state. Without it, the structure.")]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who, for the record. [default: your login]")]
Duration = Annotated[str | None, typer.Option(metavar="TEXT", help='For how long, such as "2 h".')]
Until = Annotated[
    str | None, typer.Option(metavar="TIME", help="Until when. Without an offset it is local to the structure.")
]


def list_(
    structure: OnlyArgument = None,
    everything: Annotated[bool, typer.Option("--all", help="Also those that are cleared and acknowledged.")] = False,
    kind: Annotated[str | None, typer.Option(help="threshold, beta, load, change, fatigue, sensor or system.")] = None,
    severity: Annotated[str | None, typer.Option(help="warning or alarm.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """List the alerts that are active or unacknowledged, newest first."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        found = actions.list_alerts(installation, structure, everything=everything, kind=kind, severity=severity)
        if not found and not installation.structure_ids():
            warn(f"{installation.directory} holds no structure. Check that it is the right --data.")
    if json:
        print_json(found)
    elif found:
        print_alerts(found)
    elif kind or severity:
        say("No alert matches. There may be others: leave out --kind and --severity.")
    else:
        say("No alerts." if everything else "No alert is active or unacknowledged.")


def show(number: Number, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """Show one alert with its history, and who has been told."""
    from alerts.messages import instruction_label
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        alert = actions.show_alert(installation, number)
    if json:
        print_json(alert)
        return
    print_alerts([alert])
    for label, key in (("Peak", "peak"), ("The limit", "origin"), (instruction_label(alert), "instruction")):
        if (fact := alert[key]) is not None:
            say(f"{label}: {fact:.6g} {alert['unit']}" if key == "peak" else f"{label}: {fact}")
    say()
    rows = [(to_the_second(one["at"]), one["event"], one["by"], one["reason"]) for one in alert["history"]]
    print_table(["At", "Event", "By", "Reason"], rows, "History")
    if sent := alert["notifications"]:
        say()
        told = [
            (one["channel"], one["event"], to_the_second(one["delivered_at"]) or "waiting", one["problem"])
            for one in sent
        ]
        print_table(["Channel", "Event", "Delivered", "Problem"], told, "Notifications")


def ack(
    numbers: Annotated[list[int] | None, typer.Argument(metavar="N...", help="The alerts' ids.")] = None,
    structure: Annotated[str | None, typer.Option(metavar="ID", help="Every alert of this structure instead.")] = None,
    reason: ReasonOption = "",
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
    duration: Duration = None,
    until: Until = None,
    reason: ReasonOption = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Send nothing about an alert or its repeats for a time, by default 8 hours. A rise to alarm is still sent."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        end = _end(installation, actions.show_alert(installation, number)["structure"], duration, until)
        end = now() + actions.DEFAULT_SHELF if end is None else end
        alert = actions.shelve(installation, number, end, by=by or user_name(), reason=reason)
    _report(alert, json, f"is shelved until {to_the_second(alert['shelved_until'])}")


def unshelve(
    number: Number, reason: ReasonOption = "", by: By = "", data: DataOption = DEFAULT_DATA, json: JsonOption = False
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
    number: Number, reason: ReasonOption, by: By = "", data: DataOption = DEFAULT_DATA, json: JsonOption = False
) -> None:
    """End an alert that nothing can clear, because its rule has left the structure file."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        _report(actions.close(installation, number, by=by or user_name(), reason=reason), json, "is closed")


def out_of_service(
    structure: StructureArgument,
    source: Source = None,
    *,
    reason: ReasonOption,
    duration: Duration = None,
    until: Until = None,
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Send nothing about a sensor or a structure during work on it. Its alerts are still recorded."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        end = _end(installation, structure, duration, until)
        actions.take_out_of_service(installation, structure, source, until=end, by=by or user_name(), reason=reason)
        _print_outages(actions.list_out_of_service(installation, structure), json)


def in_service(
    structure: StructureArgument,
    source: Source = None,
    reason: ReasonOption = "",
    by: By = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Return a sensor or a structure to service. What is still active or unacknowledged is sent now."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        actions.return_to_service(installation, structure, source, by=by or user_name(), reason=reason)
        _print_outages(actions.list_out_of_service(installation, structure), json)


def outages(structure: OnlyArgument = None, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List what is out of service, so that nobody is told of its alerts."""
    from shm.monitor.alerting import actions

    with open_installation(data) as installation:
        only = structure and installation.structure(structure).id
        _print_outages(actions.list_out_of_service(installation, only), json)


def _print_outages(found: list[dict[str, Any]], json: bool) -> None:
    if json:
        print_json(found)
    elif found:
        rows = [
            (o["structure"], o["source"], to_the_second(o["since"]), to_the_second(o["until"]), o["by"], o["reason"])
            for o in found
        ]
        print_table(["Structure", "Source", "Since", "Until", "By", "Reason"], rows, "Out of service")
    else:
        say("Nothing is out of service.")


def print_alerts(alerts: Sequence[dict[str, Any]]) -> None:
    rows = [
        (
            a["id"],
            a["structure"],
            to_the_second(a["raised_at"]),
            a["severity"],
            a["kind"],
            a["source"],
            _state(a),
            a["message"],
        )
        for a in alerts
    ]
    print_table(["Id", "Structure", "Raised", "Severity", "Kind", "Source", "State", "Message"], rows)


def _state(alert: dict[str, Any]) -> str:
    marks = {
        "acknowledged": alert["acknowledged"],
        "late": alert["late"],
        "shelved": alert["shelved_until"],
        "out of service": alert["out_of_service"],
    }
    return ", ".join(["active" if alert["active"] else "cleared", *(mark for mark, given in marks.items() if given)])


def _end(installation: "Installation", structure: str | None, duration: str | None, until: str | None) -> int | None:
    from shm.expressions.units import parse_duration

    if duration is not None and until is not None:
        raise typer.BadParameter("Give --duration or --until, not both.")
    if until is not None:
        return parse_time(until, installation.structure(structure).structure.timezone if structure else UTC)
    return None if duration is None else now() + parse_duration(duration)


def _report(alert: dict[str, Any], json: bool, what: str) -> None:
    if json:
        print_json(alert)
    else:
        say(f"Alert {alert['id']} {what}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="List, acknowledge and shelve alerts.")
    group.command("list")(list_)
    for command in (show, ack, shelve, unshelve, comment, close, out_of_service, in_service, outages):
        group.command()(command)
    app.add_typer(group, name="alerts")
