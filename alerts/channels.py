"""The ways out: webhooks, MQTT and Apprise. An address may hold a password, so no error or log line repeats one."""

import base64
import hmac
import json
import logging
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import httpx

TIMEOUT_SECONDS = 10.0
SERVICE_TOPIC = "shm-alerts/$service"


class DeliveryError(Exception):
    """The receiver did not take it. The message is safe to show."""

    def __init__(self, problem: str, retry_after_seconds: float = 0.0) -> None:
        super().__init__(problem)
        self.retry_after_seconds = retry_after_seconds


class Channel(Protocol):
    def prepare(self) -> None:
        """Load what sending needs, so that the first notification does not wait for it."""

    def send(self, body: Mapping[str, Any]) -> None:
        """Return once the receiver has the notification, or raise DeliveryError."""


@dataclass(frozen=True)
class Webhook:
    """A POST with the headers and the signature of Standard Webhooks 1.0."""

    url: str = field(repr=False)
    secret: str | None = field(default=None, repr=False)
    timeout_seconds: float = TIMEOUT_SECONDS

    def prepare(self) -> None:
        http_client()

    def send(self, body: Mapping[str, Any]) -> None:
        content, sent_at = _encoded(body), str(int(time.time()))
        headers = {"content-type": "application/json", "webhook-id": body["notification_id"]}
        headers["webhook-timestamp"] = sent_at
        if self.secret:
            headers["webhook-signature"] = signature(self.secret, body["notification_id"], sent_at, content)
        request("POST", self.url, self.timeout_seconds, content=content, headers=headers)


@dataclass(frozen=True)
class Mqtt:
    publish: Callable[[str, bytes], None]

    def prepare(self) -> None:
        pass

    def send(self, body: Mapping[str, Any]) -> None:
        structure = body["alert"]["structure"]
        try:
            self.publish(f"shm-alerts/{structure}" if structure else SERVICE_TOPIC, _encoded(body))
        except Exception as error:
            raise DeliveryError("the broker did not take it") from error


@dataclass(frozen=True)
class Apprise:
    url: str = field(repr=False)

    def prepare(self) -> None:
        self.sender()

    def send(self, body: Mapping[str, Any]) -> None:
        sender = self.sender()
        import apprise

        alert = body["alert"]
        grade = apprise.NotifyType.FAILURE if alert["severity"] == "alarm" else apprise.NotifyType.WARNING
        sent = sender.notify(
            title=_without_mentions(body["title"]),
            body=_without_mentions(f"{body['text']}\nNotification: {body['notification_id']}"),
            notify_type=apprise.NotifyType.SUCCESS if body["event"] == "cleared" else grade,
            # Declared as text, it is escaped for each service that reads HTML or Markdown.
            body_format=apprise.NotifyFormat.TEXT,
        )
        if not sent:
            raise DeliveryError("the server refused it or is out of reach")

    def sender(self) -> Any:
        _hush("apprise", "urllib3")
        import apprise

        sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="bridge-shm", app_desc="bridge-shm"))
        if not sender.add(self.url):
            raise DeliveryError("Apprise does not understand its address")
        return sender


def signing_key(secret: str) -> bytes:
    """A secret in the standard's form `whsec_BASE64` is decoded; any other is the key as it stands."""
    return base64.b64decode(secret[6:], validate=True) if secret.startswith("whsec_") else secret.encode()


def signature(secret: str, notification_id: str, sent_at: str, content: bytes) -> str:
    digest = hmac.digest(signing_key(secret), f"{notification_id}.{sent_at}.".encode() + content, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def request(method: str, url: str, timeout_seconds: float = TIMEOUT_SECONDS, **options: Any) -> None:
    """Raise DeliveryError unless the answer is 2xx. Its body is not read, and a redirect is not followed."""
    import httpx

    try:
        with http_client().stream(method, url, timeout=timeout_seconds, **options) as response:
            if not response.is_success:
                pause = _seconds(response.headers.get("retry-after", ""))
                raise DeliveryError(f"the receiver answered {response.status_code}", pause)
    except httpx.TimeoutException:
        raise DeliveryError(f"the receiver did not answer within {timeout_seconds:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DeliveryError(f"the receiver is out of reach ({type(error).__name__})") from None


@cache
def http_client() -> "httpx.Client":
    from http.cookiejar import CookieJar, DefaultCookiePolicy

    import httpx

    _hush("httpx", "httpcore")
    no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
    limits = httpx.Limits(max_connections=None)
    return httpx.Client(headers={"user-agent": "bridge-shm"}, cookies=no_cookies, limits=limits)


def _hush(*libraries: str) -> None:
    """These log whole addresses, tokens and all."""
    for library in libraries:
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)


def _seconds(retry_after: str) -> float:
    """Retry-After holds seconds or a date (RFC 9110, 10.2.3)."""
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    try:
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0.0)
    except (ValueError, OverflowError):
        return 0.0


def _without_mentions(text: str) -> str:
    """Apprise turns these into pings on Discord and Teams even in plain text. A word joiner keeps them as words."""
    return re.sub(r"(?i)(@(?=everyone|here|channel)|<(?=at>|@))", "\\1\u2060", text)


def _encoded(body: Mapping[str, Any]) -> bytes:
    return json.dumps(body, allow_nan=False).encode()
