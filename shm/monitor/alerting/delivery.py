"""The channels of the settings, the courier that serves them, and the heartbeat."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any
from uuid import uuid4

from alerts import courier, messages, outbox
from alerts.channels import Apprise, Channel, DeliveryError, Mqtt, Webhook, request
from alerts.courier import Courier
from shm.errors import InputError
from shm.monitor.alerting.routes import channel_source
from shm.monitor.alerting.system import report_trouble
from shm.monitor.channel_settings import MQTT, ChannelSettings
from shm.monitor.errors import ServiceError, not_found
from shm.monitor.installation import Installation
from shm.monitor.settings import Settings
from shm.times import now


class Delivery:
    """`publish(topic, payload)` returns once the broker has the message."""

    def __init__(self, installation: Installation, publish: Callable[[str, bytes], None]) -> None:
        self._installation = installation
        settings = installation.settings
        channels = {name: _channel(channel) for name, channel in settings.channels.items()} | {MQTT: Mqtt(publish)}
        self._courier = Courier(installation.store.state, channels, self._report, self._link)

    @property
    def healthy(self) -> bool:
        """Whether the outbox is being worked on, whatever the receivers do."""
        return self._courier.running

    @property
    def failing(self) -> list[str]:
        """The channels of the settings that keep failing."""
        return [name for name in self._courier.failing if name in self._installation.settings.channels]

    def start(self) -> None:
        self._courier.start()

    def stop(self) -> None:
        self._courier.stop()

    def wake(self) -> None:
        courier.wake()

    def _link(self, alert_id: int) -> str:
        return f"{self._installation.address}/alerts/{alert_id}"

    def _report(self, channel: str, problem: str | None) -> None:
        advice = f"Try it with `shm channels test {channel}`."
        if channel == MQTT:
            advice = "Check that the broker runs and lets the service publish on shm-alerts/#."
        elif channel not in self._installation.settings.channels:
            advice = f"Add it and restart the service, or run `shm channels discard {channel}`."
        message = problem and f"Notifications to {channel} keep failing, and are kept: {problem}. {advice}"
        report_trouble(self._installation, channel_source(channel), message)
        self.wake()


def send_heartbeat(settings: Settings) -> None:
    if settings.heartbeat is not None:
        try:
            request("GET", settings.heartbeat.url.get_secret_value())
        except DeliveryError as error:
            raise ServiceError(f"The heartbeat did not arrive: {error}.") from None


def send_unrecorded(settings: Settings, problem: str, but: Collection[str]) -> set[str]:
    """Past the outbox, to the channels marked `system` or else to all. Return those that it has reached."""
    marked = [name for name, channel in settings.channels.items() if channel.system]
    reached = set()
    for name in set(marked or settings.channels).difference(but):
        with suppress(DeliveryError):
            _channel(settings.channels[name]).send(messages.unrecorded(str(uuid4()), problem, now()))
            reached.add(name)
    return reached


def list_channels(installation: Installation) -> list[dict[str, Any]]:
    """Also those that have left the settings while notifications still wait for them. No address is shown."""
    kinds: dict[str, str | None] = {
        name: "webhook" if channel.webhook else "apprise" for name, channel in installation.settings.channels.items()
    }
    kinds[MQTT] = MQTT
    with installation.store.state.read() as connection:
        waiting = outbox.waiting(connection)
        return [
            {"name": name, "kind": kinds.get(name), "waiting": waiting.get(name, 0), "problem": problem}
            for name in dict.fromkeys([*kinds, *waiting])
            for _, problem in [outbox.worst_failure(connection, name)]
        ]


def send_test(installation: Installation, name: str, by: str = "") -> None:
    """Send a test notification at once, or raise ServiceError with the reason."""
    channels = installation.settings.channels
    if name == MQTT:
        raise InputError("The channel mqtt is the service's own broker. Subscribe to shm-alerts/# to see what it gets.")
    if name not in channels:
        raise not_found("channel", name, channels, "Add it to shm.toml as [channels.NAME].")
    try:
        _channel(channels[name]).send(messages.trial(str(uuid4()), name, now()))
    except DeliveryError as error:
        raise ServiceError(f"The test did not reach {name}: {error}.") from None
    with installation.change(by) as change:
        change.audit("channel.test", name)


def discard_waiting(installation: Installation, name: str, by: str = "") -> int:
    """Give up what waits for a channel, and return how many notifications that were."""
    with installation.change(by) as change:
        count = outbox.discard(change.connection, name)
        if not count and name != MQTT and name not in installation.settings.channels:
            raise not_found("channel", name, installation.settings.channels, "`shm channels list` shows them.")
        change.audit("channel.discard", f"Notifications to {name} that were given up: {count}.")
    report_trouble(installation, channel_source(name), None)
    return count


def _channel(settings: ChannelSettings) -> Channel:
    if settings.apprise is not None:
        return Apprise(settings.apprise.get_secret_value())
    assert settings.webhook is not None
    secret = None if settings.secret is None else settings.secret.get_secret_value()
    return Webhook(settings.webhook.get_secret_value(), secret)
