"""The settings of notification channels and of the heartbeat. No error repeats an address or a secret."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, SecretStr, field_validator, model_validator

from alerts.channels import signing_key
from shm.expressions.units import parse_duration
from shm.times import MINUTE

# The service's own broker, which hears of every alert.
MQTT = "mqtt"


def _web_address(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    try:
        parts = urlsplit(text)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not text.isprintable() or " " in text:
        raise ValueError("write an address such as https://example.org/hook, without spaces")
    return url


WebAddress = Annotated[SecretStr, AfterValidator(_web_address)]


class ChannelSettings(BaseModel, extra="forbid", frozen=True, hide_input_in_errors=True):
    webhook: WebAddress | None = None
    apprise: SecretStr | None = None
    secret: SecretStr | None = None
    system: bool = False
    """Whether it hears of the service's own trouble."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.webhook is None) == (self.apprise is None):
            raise ValueError("give one of 'webhook' and 'apprise'")
        if self.apprise is not None and "://" not in self.apprise.get_secret_value():
            raise ValueError("write an Apprise address such as mailtos://user:password@example.org")
        if self.secret is not None:
            if self.webhook is None:
                raise ValueError("a 'secret' signs webhooks only")
            try:
                key = signing_key(self.secret.get_secret_value())
            except ValueError:
                raise ValueError("a secret that starts with whsec_ continues in base64") from None
            if not key:
                raise ValueError("the secret is empty; leave it out to send unsigned webhooks")
        return self


class HeartbeatSettings(BaseModel, extra="forbid", frozen=True, hide_input_in_errors=True):
    url: WebAddress
    every: int = MINUTE

    @field_validator("every", mode="before")
    @classmethod
    def _duration(cls, text: object) -> int:
        if not isinstance(text, str) or (duration := parse_duration(text)) <= 0:
            raise ValueError('write a duration with its unit, such as "1 min"')
        return duration
