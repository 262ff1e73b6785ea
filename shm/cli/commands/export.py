"""`shm export`: a signal's readings as CSV."""

import os
import sys
from enum import StrEnum
from typing import Annotated

import typer

from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    FromOption,
    StructureArgument,
    ToOption,
    open_installation,
    span_of,
)
from shm.cli.output import warn


class Form(StrEnum):
    COMPENSATED = "compensated"
    MEASURED = "measured"
    TRAFFIC = "traffic"


def export(
    structure: StructureArgument,
    signal: Annotated[str, typer.Argument(metavar="SIGNAL", help="A sensor or a computed signal.")],
    start: FromOption = None,
    end: ToOption = None,
    raw: Annotated[bool, typer.Option("--raw", help="As stored, before missing-value codes and calibration.")] = False,
    form: Annotated[
        Form, typer.Option(help="With any temperature compensation, without it, or the traffic part.")
    ] = Form.COMPENSATED,
    flags: Annotated[bool, typer.Option("--flags", help="Add a column that says why a reading is flagged.")] = False,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Print a signal's readings as CSV. Flagged ones are included, and a missing value is empty."""
    from shm.monitor import work
    from shm.monitor.export import export_csv
    from shm.monitor.summaries.reading import SignalReader

    with open_installation(data) as installation:
        applied = installation.structure(structure)
        span = span_of(start, end, applied.structure.timezone)
        if not raw and SignalReader(installation, applied, signal, form.value).rests_on_summaries(flags):
            work.summarise(installation, structure)
            fits = SignalReader(installation, applied, signal, form.value).fits
            for name in fits.keys() & applied.structure.sensors_of(signal):
                for note in fits[name].notes(name):
                    warn(f"{note} `--form measured` gives the values without compensation.")
        try:
            sys.stdout.writelines(
                export_csv(installation, applied, signal, span, form=form.value, raw=raw, flags=flags)
            )
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as `head`, has had enough. Python would complain when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def register(app: typer.Typer) -> None:
    app.command()(export)
