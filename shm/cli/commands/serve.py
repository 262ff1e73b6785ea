"""`shm serve`: ingest, scheduler, delivery, API and dashboard."""

import logging
from enum import StrEnum
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, open_installation
from shm.cli.output import say

DEFAULT_PORT = 8000
DEFAULT_MQTT_PORT = 1883

# Named here, so that the other commands need not import the service.
RoleName = StrEnum("RoleName", "ingest scheduler delivery web")

log = logging.getLogger(__name__)


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port of the API and the dashboard.")] = DEFAULT_PORT,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    mqtt_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"The built-in broker's port. [default: {DEFAULT_MQTT_PORT}]")
    ] = None,
    mqtt_host: Annotated[
        str | None, typer.Option(help="The built-in broker's address. [default: that of --host]")
    ] = None,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="SHM_BROKER", help="Use this broker, mqtt://HOST:PORT, and start none."),
    ] = None,
    role: Annotated[
        list[RoleName] | None, typer.Option(help="Do only this; can be given several times. [default: all]")
    ] = None,
    share: Annotated[
        str, typer.Option(metavar="K/N", help="Ingest and schedule only the K-th of N parts of the structures.")
    ] = "1/1",
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Run the service until Ctrl-C or SIGTERM."""
    from shm.cli.serving import listen, log_to_stderr, running, stop_on_signals, wait_until_stopped
    from shm.monitor.service import Duties, Role, Share
    from shm.monitor.service.broker import built_in_broker
    from shm.monitor.settings import load_settings

    try:
        duties = Duties(frozenset(map(Role, role or Role)), Share.parse(share))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--share") from None
    settings = load_settings(data)
    broker = broker or settings.broker
    if broker is not None and (mqtt_port is not None or mqtt_host is not None):
        raise typer.BadParameter("--mqtt-port and --mqtt-host are for the built-in broker, which --broker replaces.")
    if broker is None and not duties.whole and duties.roles & {Role.INGEST, Role.DELIVERY}:
        raise typer.BadParameter("Separate processes for ingest and delivery need a broker of your own: give --broker.")

    log_to_stderr(logging.INFO, settings.log_format)
    stop = stop_on_signals()
    tell = log.info if settings.log_format == "json" else say
    with listen(host, port) as listener, open_installation(data, create=True) as installation:
        built_in = None
        if broker is None and duties.whole:
            mqtt_port = DEFAULT_MQTT_PORT if mqtt_port is None else mqtt_port
            built_in = built_in_broker(installation, mqtt_host or host, mqtt_port)
        with running(installation, listener, built_in or broker, duties) as up:
            tell(f"Data:      {installation.directory}")
            if not duties.whole:
                tell(f"Role:      {duties}, with /healthz, /readyz and /metrics on {up.url}")
            if Role.INGEST in duties.roles:
                tell(f"Readings:  {up.service.broker_url}, on the topics shm/ID/SENSOR")
            if Role.WEB in duties.roles:
                tell(f"Dashboard: {up.url}, with a token from `shm token create --role admin`")
            if not installation.structure_ids():
                tell("There is no structure yet. Add one with `shm apply FILE`; the service takes it up as it runs.")
            wait_until_stopped(stop)


def register(app: typer.Typer) -> None:
    app.command()(serve)
