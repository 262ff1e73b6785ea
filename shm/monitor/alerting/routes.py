"""Who hears of an alert, and what they are told beside it."""

from collections.abc import Iterable
from contextlib import suppress

from alerts.model import Alert, Condition, Route
from alerts.routing import RoutesOf
from shm.monitor.channel_settings import MQTT
from shm.monitor.installation import Installation
from shm.monitor.settings import Settings
from shm.structure import Structure
from shm.structure.problems import suggestion

SYSTEM = "system"


def check_routes(settings: Settings, structure: Structure) -> None:
    """Refuse a structure that names a channel which the settings lack."""
    for number, route in enumerate(structure.notify, 1):
        if route.channel != MQTT and route.channel not in settings.channels:
            raise ValueError(
                f"notify[{number}].channel: There is no channel {route.channel!r} in the settings. The operator adds"
                f" it to shm.toml as [channels.NAME]. {suggestion(route.channel, settings.channels)}".strip()
            )


def condition_of(
    structure: Structure,
    name: str,
    kind: str,
    source: str,
    *,
    unit: str = "",
    sign: int = 1,
    origin: str = "",
    instruction: str = "",
) -> Condition:
    title = f"{structure.name} (simulated readings)" if structure.simulated else structure.name
    context = {"structure_name": title, "origin": origin, "instruction": instruction}
    told = {key: text for key, text in context.items() if text}
    return Condition(structure.id, name, kind, source, _routes([structure], kind), unit, sign, told)


def system_routes(installation: Installation, structure_id: str | None, source: str) -> tuple[Route, ...]:
    """To the channels marked `system`, and along the routes of the structure that it concerns.

    Where no channel is marked, trouble of the whole service follows the routes of every structure.
    """
    marked = [Route(name) for name, channel in installation.settings.channels.items() if channel.system]
    concerned = [structure_id] if structure_id else [] if marked else installation.structure_ids()
    routes = dict.fromkeys([*marked, *_routes(_structures(installation, concerned), SYSTEM)])
    return tuple(route for route in routes if channel_source(route.channel) != source)


def channel_source(channel: str) -> str:
    """The source of the alert about a failing channel."""
    return f"channel {channel}"


def present_routes(installation: Installation) -> RoutesOf:
    def routes_of(alert: Alert) -> tuple[Route, ...]:
        if alert.kind == SYSTEM or alert.structure is None:
            return system_routes(installation, alert.structure, alert.source)
        return _routes(_structures(installation, [alert.structure]), alert.kind)

    return routes_of


def _routes(structures: Iterable[Structure], kind: str) -> tuple[Route, ...]:
    # Whoever hears of beta or of loads must also hear that the readings behind them have changed.
    listed = {kind, "beta", "load"} if kind == "change" else {kind}
    named = [
        Route(route.channel, route.severity, route.after, route.repeat)
        for structure in structures
        for route in structure.notify
        if not route.kinds or not listed.isdisjoint(route.kinds)
    ]
    return (*named, Route(MQTT))


def _structures(installation: Installation, structure_ids: Iterable[str]) -> list[Structure]:
    found = []
    for structure_id in structure_ids:
        # A stored file that no longer loads may be the very trouble that is to be told.
        with suppress(ValueError, LookupError):
            found.append(installation.structure(structure_id).structure)
    return found
