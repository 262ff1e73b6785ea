"""`shm spectrum`: the rainflow cycles of a signal."""

from typing import Annotated, Any

import typer

from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    FromOption,
    JsonOption,
    StructureArgument,
    ToOption,
    open_installation,
    span_of,
)
from shm.cli.output import print_json, print_table, say, warn

_ROWS = 12


def spectrum(
    structure: StructureArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its name under [spectra].")],
    start: FromOption = None,
    end: ToOption = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Show a load spectrum and, with a detail, the fatigue damage of just these cycles."""
    from shm.monitor import work
    from shm.monitor.loads import spectrum_of

    with open_installation(data) as installation:
        span = span_of(start, end, installation.structure(structure).structure.timezone)
        work.summarise(installation, structure)
        result = spectrum_of(installation, structure, name, span)
    if json:
        print_json(result)
    else:
        _print(result)


def _print(result: dict[str, Any]) -> None:
    for warning in result["warnings"]:
        warn(warning)
    if not result["readings"]:
        say(f"{result['signal']} has no usable readings in this span, so there are no cycles.")
        return
    simulated, unit = "simulated " if result["simulated"] else "", result["unit"]
    say(f"{result['readings']:,} {simulated}readings of {result['signal']}, from {result['from']} to {result['to']}.")
    if result["left_out"]:
        say("Left out: " + ", ".join(f"{count:,} {reason}" for reason, count in result["left_out"].items()) + ".")
    say(f"{result['cycles']:,.1f} cycles; the largest range is {result['max_range']:.6g} {unit}".strip() + ".")
    if result["damage"] is not None:
        say(f"Damage of these cycles: {result['damage']:.4g}.")
    if result["bins"]:
        width, counts = result["max_range"] / _ROWS, [0.0] * _ROWS
        for one in result["bins"]:
            counts[min(int(one["range"] / width), _ROWS - 1)] += one["count"]
        rows = [[f"{row * width:.4g} to {(row + 1) * width:.4g}", f"{count:,.1f}"] for row, count in enumerate(counts)]
        say()
        print_table([f"Range ({unit})" if unit else "Range", "Cycles"], rows)


def register(app: typer.Typer) -> None:
    app.command()(spectrum)
