"""`shm listen`: show what arrives on a topic and how it would be read."""

import sys
from contextlib import ExitStack, closing, suppress
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, open_installation
from shm.cli.output import plain, print_json, print_table, say

_BUILT_IN = "mqtt://127.0.0.1:1883"
_SHOWN_READINGS = 30


def listen(
    topic: Annotated[str, typer.Argument(metavar="TOPIC", help="A topic, which may hold + and #.")] = "shm/#",
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="As mqtt://HOST:PORT. [default: that of the settings, or the built-in one]"),
    ] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try this structure file instead of the stored ones.")
    ] = None,
    format_: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="The format to try where no gateway has the topic.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many messages.")] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Show what arrives on a topic and how it would be read, until Ctrl-C. Nothing is stored."""
    from ingest.payloads.formats import READERS
    from shm.monitor.gateways import GatewayReader
    from shm.monitor.listening import arriving, explain
    from shm.monitor.receiver import Router, Routes
    from shm.monitor.settings import load_settings
    from shm.structure import Structure, load_structure
    from shm.structure.gateways import check_topic
    from shm.structure.text import decode_text

    check_topic(topic)
    if format_ not in (None, *READERS):
        raise typer.BadParameter(f"--format is one of {', '.join(READERS)}.")
    broker = broker or load_settings(data).broker or _BUILT_IN
    explained = []
    with ExitStack() as stack:
        draft = load_structure(decode_text(file.read_bytes()), str(file)) if file else None
        routes, installation = Routes(), None
        if draft:
            routes = Routes(GatewayReader(draft, gateway) for gateway in draft.gateways.values())
        elif data.is_dir() or data != DEFAULT_DATA:
            installation = stack.enter_context(open_installation(data))
            routes = Router(installation).routes()

        def find(name: str) -> Structure | None:
            applied = installation.find(name) if installation else None
            return applied.structure if applied else draft if draft and draft.id == name else None

        def ready() -> None:
            print(f"Listening on {plain(topic)}. Nothing is stored.", file=sys.stderr, flush=True)

        with suppress(KeyboardInterrupt), closing(arriving(broker, topic, seconds, ready)) as messages:
            for message in islice(messages, count):
                if json:
                    explained.append(explain(message, routes, find, format_))
                else:
                    _print_message(explain(message, routes, find, format_))
    if json:
        print_json(explained)


def _print_message(message: dict[str, Any]) -> None:
    say(f"{message['received_at']}  {message['topic']}{'  (retained)' if message['retained'] else ''}")
    say(f"  {message['payload'][:500]}")
    for way in message["read_as"]:
        say(f"  read as {way}")
    if readings := message["readings"]:
        rows = [[None if cell is None else str(cell) for cell in one.values()] for one in readings[:_SHOWN_READINGS]]
        print_table(["Field", "Time", "Value", "Unit", "Sensor", "Note"], rows)
        if readings[_SHOWN_READINGS:]:
            say("  and more")
    for problem in message["problems"]:
        say(f"  rejected: {problem}")
    say()


def register(app: typer.Typer) -> None:
    app.command()(listen)
