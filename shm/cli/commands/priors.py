"""`shm priors`: the library of priors."""

from typing import TYPE_CHECKING, Annotated

import typer

from shm.cli.options import JsonOption
from shm.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from shm.materials import Prior


def priors(
    text: Annotated[str, typer.Argument(metavar="TEXT", help="Only those that hold this text.")] = "",
    json: JsonOption = False,
) -> None:
    """List the priors that a variable can name, with their sources."""
    from shm.materials import library

    found = [entry for entry in library.priors() if text.casefold() in f"{entry.name} {entry.quantity}".casefold()]
    if not found:
        raise ValueError(f"No prior holds {text!r}. `shm priors` lists them all.")
    if json:
        print_json([entry.to_dict() for entry in found])
        return
    rows = [[entry.name, entry.quantity, *_shown(entry), entry.unit, entry.source] for entry in found]
    print_table(["Name", "Of", "Mean", "Scatter", "Unit", "Source"], rows)
    say("\nWhere the mean is yours, give it as `mean`. Any grade of bars (B...) or tendons (Y...) can be named.")
    say("For concrete in a structure, take a jcss/in-situ grade. The other grades are those of cast specimens.")
    say(f'From a concrete strength f_c, under [definitions] with MPa = "1 MPa" ({library.RELATIONS_SOURCE}):')
    for name, formula in library.RELATIONS.items():
        say(f'  {name} = "{formula}"')


def _shown(entry: "Prior") -> tuple[str, str]:
    mean = "yours" if entry.needs_mean else f"{entry.predictive().mean:.6g}"
    if entry.parameters:
        return f"{entry.predictive().mean:.3g}", f"std {entry.predictive().std:.2g}"
    return mean, f"std {entry.std:g}" if entry.cov is None else f"cov {entry.cov:g}"


def register(app: typer.Typer) -> None:
    app.command()(priors)
