"""Where a broker is."""

from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TLS_FILES = {"ca": "ca_certs", "cert": "certfile", "key": "keyfile"}


class BrokerError(ValueError):
    """A broker cannot be reached, refuses us, or cannot start."""


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls_files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, url: str) -> "Address":
        # The URL may hold a password, so the message does not repeat it.
        wrong = BrokerError("Write the broker's address as mqtt://HOST:PORT or mqtts://USER:PASSWORD@HOST:PORT.")
        try:
            parts = urlsplit(url.strip())
            port = parts.port
        except ValueError:
            raise wrong from None
        if parts.scheme not in _PORTS or not parts.hostname or parts.path not in ("", "/") or port == 0:
            raise wrong
        options = dict(parse_qsl(parts.query))
        if options and (parts.scheme != "mqtts" or options.keys() - _TLS_FILES.keys()):
            raise BrokerError("Only an mqtts:// address takes options, and they are ca, cert and key.")
        return cls(
            parts.scheme,
            parts.hostname,
            port or _PORTS[parts.scheme],
            unquote(parts.username) if parts.username else None,
            unquote(parts.password) if parts.password else None,
            {_TLS_FILES[option]: path for option, path in options.items()},
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"
