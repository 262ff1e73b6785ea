"""Where an InfluxDB database is."""

import base64
import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

_SCHEMES = {"influxdb": "http", "influxdbs": "https"}
_USUAL_PORT = 8086


@dataclass(frozen=True)
class Address:
    base_url: str
    database: str
    user: str | None
    authorization: str | None = field(repr=False)
    ca: str | None

    @classmethod
    def parse(cls, url: str) -> "Address":
        # The URL may hold a password, so no message repeats it.
        wrong = ValueError(
            "write influxdb://USER:PASSWORD@HOST:PORT/DATABASE, or influxdbs:// for TLS;"
            " the options are token and, with TLS, ca"
        )
        try:
            parts = urlsplit(url.strip())
            port = parts.port
        except ValueError:
            raise wrong from None
        # Not parse_qsl, which would read the + in a token as a space.
        pairs = (option.partition("=") for option in parts.query.split("&") if option)
        options = {key: unquote(value) for key, _, value in pairs}
        known = {"token", "ca"} if parts.scheme == "influxdbs" else {"token"}
        if parts.scheme not in _SCHEMES or not parts.hostname or port == 0 or options.keys() - known or parts.fragment:
            raise wrong
        if not re.fullmatch(r"/[A-Za-z0-9_-]+/?", parts.path):
            raise ValueError("end the address with the name of the database, in letters, digits, - and _")
        user, authorization = unquote(parts.username or ""), None
        if token := options.get("token"):
            if not re.fullmatch(r"[!-~]+", token):
                raise wrong
            authorization = f"Token {token}"
        elif user or parts.password:
            authorization = "Basic " + base64.b64encode(f"{user}:{unquote(parts.password or '')}".encode()).decode()
        host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
        base_url = f"{_SCHEMES[parts.scheme]}://{host}:{port or _USUAL_PORT}"
        return cls(base_url, parts.path.strip("/"), user or None, authorization, options.get("ca"))

    def __str__(self) -> str:
        return f"InfluxDB at {self.base_url}"
