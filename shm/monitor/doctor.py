"""Checks of the settings and of each connection, each with what to mend."""

import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from alerts import outbox
from alerts.channels import Apprise, DeliveryError
from ingest import Subscriber
from ingest.mqtt.address import Address
from ingest.mqtt.built_in_broker import executable
from shm.errors import explain
from shm.monitor.alerting import check_routes, old_times
from shm.monitor.channel_settings import MQTT
from shm.monitor.errors import ServiceError
from shm.monitor.gateways import check_topics
from shm.monitor.installation import Installation
from shm.monitor.lease import ALERTING, ASSESSING, DELIVERY
from shm.monitor.portfolio import portfolio
from shm.monitor.receiver import NATIVE_TOPICS
from shm.monitor.service.storing import LEAST_FREE_BYTES
from shm.monitor.settings import Settings, load_settings
from shm.monitor.workers import run_analysis
from shm.store import StoreError, belonging
from shm.store.influxdb import InfluxReadings
from shm.store.influxdb.address import Address as InfluxAddress
from shm.store.influxdb.server import Server
from shm.store.tables import leases, structures
from shm.times import MINUTE, SECOND, now, parse_time

Status = Literal["ok", "warning", "failed"]
_Verdict = tuple[Status, str]


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status
    detail: str


def examine(directory: Path, broker: str | None = None) -> Iterator[Finding]:
    """It sends no notification and publishes nothing. A check that fails keeps only those from running that need it."""
    try:
        settings = load_settings(directory)
    except (ValueError, OSError) as error:
        yield Finding("settings", "failed", explain(error))
        return
    yield _run("settings", partial(_settings, directory, settings))
    yield _run("broker", partial(_broker, directory, settings, broker or settings.broker))
    if not directory.is_dir() and not settings.state:
        detail = f"There is no {directory.absolute()}. Name the right one with --data, or start one with `shm apply`."
        yield Finding("data directory", "failed", detail)
        return
    if strange := _of_other_users(directory):
        detail = f"{strange} belongs to another user than its directory, so the service may be unable to write it."
        yield Finding("ownership", "warning", f"{detail} Run: chown -R --reference={directory} {directory}")
    with ExitStack() as opened:
        try:
            installation = opened.enter_context(Installation(directory, settings))
        except (StoreError, OSError) as error:
            yield Finding("state", "failed", str(error))
            if settings.readings:
                yield _run("readings", partial(_influxdb_alone, settings.readings))
            return
        checks = _state, _readings, _disk, _journal, _structures, _clocks, _sensors, _workers, _channels, _service
        for check in checks:
            yield _run(check.__name__.strip("_"), partial(check, installation))


def _run(name: str, check: Callable[[], _Verdict]) -> Finding:
    try:
        return Finding(name, *check())
    except (StoreError, ServiceError, ValueError, OSError) as error:
        return Finding(name, "failed", explain(error))


def _of_other_users(directory: Path) -> Path | None:
    """As a command leaves them that was run with sudo."""
    written = (path for pattern in ("*.db*", "*.lock", "locks", "locks/work-*") for path in directory.glob(pattern))
    with suppress(FileNotFoundError):
        if owner := directory.stat().st_uid:
            return next((path for path in written if path.stat().st_uid != owner), None)
    return None


def _settings(directory: Path, settings: Settings) -> _Verdict:
    file = directory / "shm.toml"
    for watch in settings.watch:
        if not (directory / watch.folder).is_dir():
            return "failed", f"The watched folder {directory / watch.folder} does not exist. Create or mount it."
    if not file.is_file():
        return "ok", "There is no shm.toml; the defaults and the SHM_ variables apply."
    urls = (settings.readings, settings.state, settings.broker)
    secret = settings.channels or settings.mqtt.users or any(url and ("@" in url or "token=" in url) for url in urls)
    if secret and file.stat().st_mode & directory.stat().st_mode << 2 & stat.S_IROTH:
        return "warning", f"Every user can read {file}, which may hold secrets. Run: chmod 600 {file}"
    return "ok", str(file)


def _broker(directory: Path, settings: Settings, url: str | None) -> _Verdict:
    if url is None:
        executable()
        mqtt = settings.mqtt
        if mqtt.certificate and mqtt.key:
            files = {"cert": str(directory / mqtt.certificate), "key": str(directory / mqtt.key)}
            Address("mqtts", "", 0, tls_files=files).tls_context()
        reach = f"with {len(mqtt.users)} users" if mqtt.users else "on loopback only"
        return "ok", f"Built in, {reach}{', over TLS' if mqtt.certificate else ''}."
    subscriber = Subscriber.transient(url, [NATIVE_TOPICS])
    subscriber.start()
    try:
        subscriber.wait_until_ready()
    finally:
        subscriber.stop()
    return "ok", f"{subscriber.address} accepts a subscription to {NATIVE_TOPICS}."


def _state(installation: Installation) -> _Verdict:
    state = installation.store.state
    with state.write() as connection:
        apart = abs(state.clock(connection) - now())
    if apart > MINUTE:
        return (
            "warning",
            f"The clocks of this machine and of {state} are {apart // SECOND} s apart. Run a time service.",
        )
    return "ok", str(state)


def _readings(installation: Installation) -> _Verdict:
    store = installation.store
    store.readings.check()
    if not isinstance(store.readings, InfluxReadings):
        return "ok", str(store.directory / belonging.READINGS_FILE)
    server = store.readings.server
    # An empty write stores nothing, but needs the right to write.
    server.write(b"\n")
    for structure_id in installation.structure_ids()[:20]:
        for series in list(installation.structure(structure_id).series.values())[:1]:
            if span := store.readings.span(series.id, ()):
                store.readings.read(series.id, span[0], span[0] + 1, ())
    return "ok", f"{server.address}, version {server.version()}, database {server.address.database}"


def _influxdb_alone(url: str) -> _Verdict:
    server = Server(InfluxAddress.parse(url))
    return "ok", f"{server.address}, version {server.version()}"


def _disk(installation: Installation) -> _Verdict:
    usage = shutil.disk_usage(installation.directory)
    free = f"{usage.free / 2**30:.1f} GiB are free for {installation.directory}."
    if usage.free < 8 * LEAST_FREE_BYTES:
        return "failed" if usage.free < LEAST_FREE_BYTES else "warning", f"{free} Make room, or set keep_readings."
    return "ok", free


def _journal(installation: Installation) -> _Verdict:
    journal = installation.store.journal
    since = (journal.received_at(name, progress.trimmed) for name, progress in journal.waiting().items())
    waited = now() - min(filter(None, since), default=now())
    if waited > MINUTE:
        return "warning", f"Readings have waited for {waited // MINUTE} min. Check that the service and its stores run."
    return "ok", "No reading waits for long."


def _structures(installation: Installation) -> _Verdict:
    settings, problems = installation.settings, []
    known = installation.structure_ids()
    for structure_id in known:
        try:
            structure = installation.structure(structure_id).structure
            check_routes(settings, structure)
            check_topics(settings.topics, structure)
        except ValueError as error:
            problems.append(f"{structure_id}: {explain(error)}")
    if problems:
        return "failed", " ".join(problems[:3])
    named = {one for user in settings.mqtt.users.values() for one in user.structures}
    if unknown := sorted((named | {watch.structure for watch in settings.watch} | set(settings.topics)) - set(known)):
        return "warning", f"The settings name {', '.join(unknown)}, which no file has defined. Use `shm apply`."
    return ("ok", f"{len(known)} fit the settings.") if known else ("warning", "There is none. Use `shm apply FILE`.")


def _clocks(installation: Installation) -> _Verdict:
    behind = []
    with installation.store.state.read() as connection:
        for structure_id in structures.in_service(connection):
            if hints := old_times.hints(connection, structure_id, now()):
                series = structures.series_of(connection, structure_id)
                behind += [
                    f"{structure_id}, {name}: {hints[one.id]}" for name, one in series.items() if one.id in hints
                ]
    if not behind:
        return "ok", "No sensor sends readings with old times."
    return "warning", behind[0] + (f" Sensors like it: {len(behind) - 1}." if behind[1:] else "")


def _sensors(installation: Installation) -> _Verdict:
    """Old readings alone are no fault of the installation: a record of the past may have been imported."""
    problems, old, arrived = [], 0, installation.store.newest_readings()
    for one in portfolio(installation):
        name, last = one["id"], one["last_reading_at"]
        if one["retired_at"] is not None or name not in arrived:
            continue
        if one["lagging_sensors"]:
            problems.append(f"{name} needs {', '.join(one['lagging_sensors'])}, with no recent usable value.")
        elif one["stale"] and (last is None or parse_time(last) < arrived[name]):
            problems.append(f"{name} has had readings{f' since {last}' if last else ''}, but no usable one.")
        old += one["stale"]
    if problems:
        more = f" Structures like them: {len(problems) - 3}." if problems[3:] else ""
        return "warning", f"{' '.join(problems[:3])}{more} The Signals page of the dashboard says why."
    return "ok", "No needed sensor lags behind the others." + (
        f" Structures with stale readings: {old}." if old else ""
    )


def _workers(installation: Installation) -> _Verdict:
    run_analysis(installation, _reach_the_stores)
    if cluster := installation.cluster:
        return "ok", f"{installation.settings.workers} has {cluster.size} threads, and a worker reaches the stores."
    return "ok", f"Up to {installation.settings.worker_processes} local processes."


def _reach_the_stores(installation: Installation) -> None:
    installation.store.readings.check()


def _channels(installation: Installation) -> _Verdict:
    settings = installation.settings
    for name, channel in settings.channels.items():
        try:
            if channel.apprise:
                Apprise(channel.apprise.get_secret_value()).prepare()
        except DeliveryError as error:
            return "failed", f"Nothing can be sent to {name}: {error}. Mend it in the settings."
    with installation.store.state.read() as connection:
        for name in outbox.waiting(connection):
            if problem := outbox.worst_failure(connection, name)[1]:
                advice = "Check the broker." if name == MQTT else f"Try `shm channels test {name}`."
                return "failed", f"Notifications to {name} fail: {problem}. {advice}"
    if not settings.channels:
        return "warning", "There is none, so alerts reach nobody. Add [channels.NAME] to the settings."
    if not settings.heartbeat:
        return "warning", "Without [heartbeat], nobody is told when this machine stops."
    return "ok", "None is failing. `shm channels test NAME` sends a trial."


def _service(installation: Installation) -> _Verdict:
    state = installation.store.state
    with state.read() as connection:
        since = state.clock(connection) - installation.settings.lease_timeout
        wanted = structures.in_service(connection).keys()
        lacking = {
            role: len(wanted - leases.served(connection, work, since))
            for role, work in (("ingest", ALERTING), ("scheduler", ASSESSING))
        }
        sends = bool(leases.served(connection, DELIVERY, since))
    problems = [
        f"no {role} process for {count} of {len(wanted)} structures" for role, count in lacking.items() if count
    ]
    if problems := problems + ([] if sends else ["no delivery process"]):
        return "warning", f"There is {', and '.join(problems)}. Start `shm serve`."
    return "ok", "Every structure is attended to."
