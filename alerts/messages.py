"""The body of a notification: JSON for programs, which holds a title and a plain text for people."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from alerts.model import ALARM, RANK, WARNING, iso

LISTED = 20  # alerts in the text of a summary
CARRIED = 200  # and in its JSON

_EVENTS = {
    "cleared": "Cleared",
    "worsened": "Worse",
    "escalated": "Not acknowledged",
    "reminder": "Reminder",
    "unshelved": "No longer shelved",
    "in_service": "Back in service",
}
_BUNDLES = {
    "backfill": "from readings that arrived late",
    "silence": "of silent sensors",
    "resumed": "no longer shelved or out of service",
}


def single(notification_id: str, event: str, alert: dict[str, Any], why: str = "") -> dict[str, Any]:
    all_clear = event == "cleared"
    past = not alert["active"] and not all_clear
    title = f"{_gravity(alert, past)} at {_place(alert)}: {alert['source']} ({alert['kind']})"
    if alert["active"] and alert["late"]:
        title += f", from a reading of {alert['raised_at']}"
    if event in _EVENTS:
        title = f"{_EVENTS[event]} - {title}"
    lines = [f"{why}\nIt was raised because: {alert['message']}" if why else alert["message"]]
    if past:
        lines.insert(0, f"This is a past event, of {alert['raised_at']}.")
    lines += _details(alert, all_clear)
    return _body(notification_id, event, alert, title, lines)


def summary(
    notification_id: str, bundle: str, events: Sequence[str], alerts: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """One body for many changes. Its `alert` is the one that matters most."""
    if len(alerts) == 1:
        return single(notification_id, events[0] if events[-1] == "cleared" else events[-1], alerts[0])
    ordered = sorted(alerts, key=lambda alert: (-RANK[alert["severity"]], not alert["active"]))
    first, active = ordered[0], sum(alert["active"] for alert in alerts)
    what = f"{len(alerts)} alerts {_BUNDLES.get(bundle, bundle)}, {active or 'none'} still active"
    all_clear = set(events) == {"cleared"}
    opening = "Cleared" if all_clear else _gravity(first, past=not active)
    lines = [
        f"{alert['id']}. {alert['raised_at']} {alert['severity']}, {'active' if alert['active'] else 'cleared'}: "
        f"{alert['message']}"
        for alert in ordered[:LISTED]
    ]
    if len(ordered) > LISTED:
        lines.append(f"And {len(ordered) - LISTED} more.")
    instructions = [
        f"{instruction_label(alert)} ({alert['source']}): {alert['instruction']}"
        for alert in sorted(ordered, key=lambda alert: not alert["active"])
        if alert["instruction"] and (alert["active"] or not all_clear)
    ]
    lines += ["", *dict.fromkeys(instructions)]
    body = _body(notification_id, "summary", first, f"{opening} at {_place(first)}: {what}", lines)
    return body | {"count": len(alerts), "alerts": ordered[:CARRIED]}


def trial(notification_id: str, channel: str, now: int) -> dict[str, Any]:
    """A test of a channel. Its alert has the keys that receivers rely on, and the id 0."""
    message = f"This is a test of the channel {channel}. Nothing is wrong."
    alert = {"id": 0, "structure": None, "kind": "system", "source": f"channel {channel}", "severity": WARNING}
    state = {"active": False, "acknowledged": False, "raised_at": iso(now), "value": None, "message": message}
    return _body(notification_id, "test", alert | state, "Test from bridge-shm", [message])


def unrecorded(notification_id: str, problem: str, now: int) -> dict[str, Any]:
    """For when no alert can be stored. As in a test, its alert has the id 0."""
    message = f"No alert can be stored or sent, so the structures are not being watched. {problem}"
    alert = {"id": 0, "structure": None, "kind": "system", "source": "store", "severity": ALARM}
    state = {"active": True, "acknowledged": False, "raised_at": iso(now), "value": None, "message": message}
    return _body(notification_id, "unrecorded", alert | state, "Alarm: the monitoring service is held up", [message])


def linked(body: dict[str, Any], link: str) -> dict[str, Any]:
    """The link is added on the way out, since only the running service knows its address."""
    return body | {"link": link, "text": f"{body['text']}\nLink: {link}"}


def instruction_label(alert: dict[str, Any]) -> str:
    """The instruction of a past event is no order, but still tells how grave the overload was."""
    return "What to do" if alert["active"] else "While it lasted, the instruction was"


def _gravity(alert: dict[str, Any], past: bool) -> str:
    return f"Past {alert['severity']}" if past else str(alert["severity"]).capitalize()


def _body(notification_id: str, event: str, alert: dict[str, Any], title: str, lines: list[str]) -> dict[str, Any]:
    return {
        "notification_id": notification_id,
        "event": event,
        "alert": alert,
        # A title becomes a mail header, where a line break would start another header.
        "title": " ".join(_printable(title).split()),
        "text": _printable("\n".join(lines)).strip(),
    }


def _details(alert: dict[str, Any], all_clear: bool) -> list[str]:
    peak = None if alert["peak"] in (None, alert["value"]) else f"{alert['peak']:.6g} {alert['unit']}".strip()
    facts = {
        instruction_label(alert): None if all_clear else alert["instruction"],
        "Structure": _place(alert),
        "Raised": alert["raised_at"] + (", by readings that arrived late" if alert["late"] else ""),
        "Cleared": alert["cleared_at"],
        "Peak": peak,
        "The limit": alert["origin"],
        "Acknowledge": None if alert["acknowledged"] else f"shm alerts ack {alert['id']}",
    }
    return ["", *(f"{label}: {fact}" for label, fact in facts.items() if fact)]


def _place(alert: dict[str, Any]) -> str:
    return alert["structure_name"] or alert["structure"] or "the monitoring service"


def _printable(text: str) -> str:
    return "".join(" " if c != "\n" and unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
