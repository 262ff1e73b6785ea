"""`shm serve`: ingest, scheduler, delivery, API and dashboard."""

import logging
from typing import Annotated

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, open_installation
from shm.cli.output import say

DEFAULT_PORT = 8000
DEFAULT_MQTT_PORT = 1883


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
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Run the service until Ctrl-C or SIGTERM."""
    if broker is not None and (mqtt_port is not None or mqtt_host is not None):
        raise typer.BadParameter("--mqtt-port and --mqtt-host are for the built-in broker, which --broker replaces.")

    from ingest import BuiltInBroker
    from shm.cli.serving import listen, log_to_stderr, running, stop_on_signals

    log_to_stderr(logging.INFO)
    stop = stop_on_signals()
    with listen(host, port) as listener, open_installation(data, create=True) as installation:
        built_in = BuiltInBroker(
            installation.directory / "broker", mqtt_host or host, DEFAULT_MQTT_PORT if mqtt_port is None else mqtt_port
        )
        with running(installation, listener, built_in if broker is None else broker) as up:
            say(f"Data:      {installation.directory}")
            say(f"Readings:  {up.service.broker_url}, on the topics shm/ID/SENSOR")
            say(f"Dashboard: {up.url}, with a token from `shm token create --role admin`")
            if not installation.structure_ids():
                say("There is no structure yet. Add one with `shm apply FILE`; the service takes it up as it runs.")
            stop.wait()


def register(app: typer.Typer) -> None:
    app.command()(serve)
