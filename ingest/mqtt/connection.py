"""A connection to a broker that reconnects by itself, in the newest protocol version that the broker speaks."""

import math
import ssl
import threading
import time
from collections import deque
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingest.mqtt.address import Address, BrokerError
from ingest.mqtt.read_ahead import ReadAheadClient

TIMEOUT = 10.0
_KEEPALIVE = 30
# The writer commits all that is waiting at once, so a wide window is what makes it fast.
_RECEIVE_MAXIMUM = 2000
_NEVER_EXPIRES = 0xFFFFFFFF
_UNSUPPORTED_VERSION = "Unsupported protocol version"
# Two clients with one id cut each other off in turn, and most brokers do not say why they hang up.
_LOSSES_TO_A_RIVAL = 3


class Connection:
    """Subclasses override the methods that start with `_when`, which run in the network thread."""

    _client: ReadAheadClient

    def __init__(self, url: str, client_id: str, *, persistent: bool) -> None:
        self.address = Address.parse(url)
        self._client_id = client_id
        self._persistent = persistent
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._connected = False
        self.losses = 0
        self._lost_at: deque[float] = deque([-math.inf] * _LOSSES_TO_A_RIVAL, _LOSSES_TO_A_RIVAL)
        self._network: threading.Thread | None = None

    @property
    def connected(self) -> bool:
        return self._connected and self._network is not None and self._network.is_alive()

    def has_rival(self, within: float) -> bool:
        """Whether another client seems to have used the same id in the last seconds."""
        return time.monotonic() - self._lost_at[0] < within

    def _connect(self) -> None:
        for version in (MQTTv5, MQTTv311):
            self._answered.clear()
            self._refusal = None
            self._dial(version)
            answered = self._answered.wait(TIMEOUT)
            if self._network is not None:
                return
            self._disconnect()
            # An older broker either names the version as its reason or just hangs up.
            if not answered or self._refusal not in (None, _UNSUPPORTED_VERSION):
                break
        if self._refusal:
            raise BrokerError(f"The broker at {self.address} refused the connection: {self._refusal.lower()}.")
        raise BrokerError(
            f"{self.address} does not answer as an MQTT broker. Check the port, mqtt or mqtts, and cert and key."
        )

    def _disconnect(self) -> None:
        if hasattr(self, "_client"):
            self._client.disconnect()
            self._client.loop_stop()
        self._connected = False

    def _dial(self, version: MQTTProtocolVersion) -> None:
        address = self.address
        client = self._client = ReadAheadClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if version == MQTTv5 else not self._persistent,
            protocol=version,
            manual_ack=True,
        )
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = lambda _client, _data, message: self._when_message(message)
        client.on_subscribe = lambda _client, _data, mid, codes, _properties: self._when_subscribed(mid, codes)
        client.on_unsubscribe = lambda _client, _data, mid, _codes, _properties: self._when_unsubscribed(mid)
        client.on_publish = lambda _client, _data, mid, code, _properties: self._when_published(mid, code)
        client.reconnect_delay_set(1, 5)
        if address.username:
            client.username_pw_set(address.username, address.password)
        session: dict[str, Any] = {}
        if version == MQTTv5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = _NEVER_EXPIRES if self._persistent else 0
            session = {"clean_start": not self._persistent, "properties": properties}
        if address.scheme == "mqtts":
            client.tls_set_context(address.tls_context())
        try:
            client.connect(address.host, address.port, _KEEPALIVE, **session)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"The certificate of the broker at {address} is not trusted: {error.verify_message.rstrip('.')}."
                " Use the host name that it bears, and give its authority with ?ca=FILE."
            ) from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            advice = f"Check that it runs there{', with TLS on that port' if address.scheme == 'mqtts' else ''}."
            raise BrokerError(f"Cannot reach the broker at {address}: {cause}. {advice}") from None
        client.loop_start()

    def _send(self, topic: str, payload: bytes) -> MQTTMessageInfo:
        return self._client.publish(topic, payload, qos=1)

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _properties: Any) -> None:
        self._refusal = str(code) if code.is_failure else None
        if not code.is_failure:
            self._network = threading.current_thread()
            self._connected = True
            self._when_connected()
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self._connected:
            self.losses += 1
            self._lost_at.append(time.monotonic())
        self._connected = False
        self._when_disconnected()
        self._answered.set()

    def _when_connected(self) -> None: ...

    def _when_disconnected(self) -> None: ...

    def _when_message(self, message: MQTTMessage) -> None: ...

    def _when_subscribed(self, mid: int, codes: list[ReasonCode]) -> None: ...

    def _when_unsubscribed(self, mid: int) -> None: ...

    def _when_published(self, mid: int, code: ReasonCode) -> None: ...
