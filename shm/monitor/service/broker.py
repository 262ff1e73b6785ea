"""The built-in broker, as the settings describe it."""

from ingest import BuiltInBroker
from ingest.mqtt.access import Access, User
from shm.monitor.installation import Installation


def built_in_broker(installation: Installation, host: str, port: int) -> BuiltInBroker:
    """A user may publish the readings of its structures, and hear of their alerts."""
    directory, settings = installation.directory, installation.settings
    users = [
        User(
            name,
            user.password.get_secret_value(),
            publish=[topic for one in user.structures for topic in (f"shm/{one}/#", *settings.topics.get(one, ()))],
            subscribe=[topic for one in user.structures for topic in (f"shm/{one}/#", f"shm-alerts/{one}")],
        )
        for name, user in settings.mqtt.users.items()
    ]
    certificate, key = settings.mqtt.certificate, settings.mqtt.key
    tls = (directory / certificate, directory / key) if certificate and key else None
    return BuiltInBroker(directory / "broker", host, port, Access(users, tls))
