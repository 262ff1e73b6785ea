"""`shm backtest`: the alerts that a draft would have raised."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.cli.commands.alerts import print_alerts
from shm.cli.options import DEFAULT_DATA, DataOption, FromOption, JsonOption, ToOption, open_installation, span_of
from shm.cli.output import print_json, print_table, say, warn
from shm.times import SECOND, iso

if TYPE_CHECKING:
    from shm.monitor.alerting.backtest import Backtest


def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A draft of a stored structure's file.")],
    start: FromOption = None,
    end: ToOption = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="With --json: an object that also has the thresholds and their crossings.")
    ] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Show the alerts that a draft would have raised on the stored readings. Nothing is changed or sent."""
    from shm.monitor.alerting.backtest import backtest as run
    from shm.structure import load_structure
    from shm.structure.text import decode_text

    text = decode_text(file.read_bytes())
    span = span_of(start, end, load_structure(text, str(file)).timezone)
    with open_installation(data) as installation:
        result = run(installation, text, *span, source=str(file))
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result.to_dict() if summary else result.alerts)
    else:
        _print(result)


def _print(result: "Backtest") -> None:
    if result.first is not None and result.last is not None:
        first, last = (iso(t - t % SECOND) for t in (result.first, result.last))
        raised = f"{len(result.alerts)} alert{'s' * (len(result.alerts) != 1)}"
        say(f"{result.readings:,} readings from {first} to {last} would have raised {raised}.\n")
    if result.alerts:
        print_alerts(result.alerts)
        say()
    rows = []
    for name, one in result.thresholds.items():
        expected = [(one.get("crossings") or {}).get(level) for level in ("warning", "alarm")]
        shown = [None if rate is None else f"{rate:.2g}" for rate in expected]
        rows.append((name, one["direction"], one["warning"], one["alarm"], one["unit"], one["alerts"], *shown))
    if rows:
        columns = ["Threshold", "Direction", "Warning", "Alarm", "Unit", "Alerts"]
        print_table([*columns, "Expected warnings a year", "Expected alarms a year"], rows)


def register(app: typer.Typer) -> None:
    app.command()(backtest)
