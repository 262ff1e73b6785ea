"""Where a broker is."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TLS_FILES = {"ca", "pin", "cert", "key"}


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
        if options and (parts.scheme != "mqtts" or options.keys() - _TLS_FILES):
            raise BrokerError("Only an mqtts:// address takes options, and they are ca, pin, cert and key.")
        return cls(
            parts.scheme,
            parts.hostname,
            port or _PORTS[parts.scheme],
            unquote(parts.username) if parts.username else None,
            unquote(parts.password) if parts.password else None,
            options,
        )

    def tls_context(self) -> ssl.SSLContext:
        """With `pin`, the first certificate in that file is trusted, under any name, and no other."""
        files = self.tls_files
        for option, path in files.items():
            if not os.access(path, os.R_OK):
                raise BrokerError(f"Cannot read {path}, the option {option} of the broker's address.")
        try:
            if "pin" in files:
                text = Path(files["pin"]).read_text(errors="replace")
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
                first = text[text.index(ssl.PEM_HEADER) : text.index(ssl.PEM_FOOTER)] + ssl.PEM_FOOTER
                context.load_verify_locations(cadata=first)
                context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
                context.check_hostname = False
            else:
                context = ssl.create_default_context(cafile=files.get("ca"))
            if files.keys() & {"cert", "key"}:
                # An empty password, so that OpenSSL does not ask for one.
                context.load_cert_chain(files.get("cert") or files["key"], files.get("key"), password="")
        except (ssl.SSLError, ValueError):
            raise BrokerError(
                f"Cannot use {', '.join(files.values())}. Each must be in PEM, and the key must belong to the"
                " certificate and have no password."
            ) from None
        return context

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"
