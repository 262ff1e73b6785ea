"""Who may use the built-in broker, in the terms of nats-server."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

# No user of the settings can have this name.
OWN_USER = "shm service"


@dataclass(frozen=True)
class User:
    """`publish` and `subscribe` hold MQTT topic filters."""

    name: str
    password: str = field(repr=False)
    publish: Sequence[str]
    subscribe: Sequence[str]


@dataclass(frozen=True)
class Access:
    """Without users, anyone who can connect may do anything. `tls` is the certificate and its key."""

    users: Sequence[User] = ()
    tls: tuple[Path, Path] | None = None
    own_password: str = field(default_factory=lambda: secrets.token_hex(24), repr=False)

    def mqtt_config(self) -> dict[str, object]:
        return {"tls": {"cert_file": str(self.tls[0]), "key_file": str(self.tls[1]), "timeout": 10}} if self.tls else {}

    def server_config(self) -> dict[str, object]:
        if not self.users:
            return {}
        own: dict[str, object] = {"user": OWN_USER, "password": self.own_password}
        others: list[dict[str, object]] = [
            {
                "user": user.name,
                "password": user.password,
                "permissions": {
                    "publish": {"allow": _subjects(user.publish)},
                    "subscribe": {"allow": _subjects(user.subscribe)},
                },
            }
            for user in self.users
        ]
        return {"authorization": {"users": [one | {"allowed_connection_types": ["MQTT"]} for one in (own, *others)]}}


def _subjects(filters: Sequence[str]) -> list[str]:
    """The server's names for topics: levels are joined by dots, a dot is written //, and an empty level /."""
    subjects = set()
    # It refuses topics with spaces, so nothing can be published there.
    for topic in (one for one in filters if not any(map(str.isspace, one))):
        levels = [{"": "/", "+": "*", "#": ">"}.get(level, level.replace(".", "//")) for level in topic.split("/")]
        subjects.add(".".join(levels))
        # Unlike >, # also matches its parent.
        if levels[-1] == ">" and levels[:-1]:
            subjects.add(".".join(levels[:-1]))
    return sorted(subjects)
