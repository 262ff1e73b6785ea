"""`shm report`: one printable page for a checking engineer."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.model_options import Method, MethodOption, SeedOption
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, StructureArgument, open_installation, user_name
from shm.cli.output import print_json, say


def report(
    structure: StructureArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE.html", help="By default ID-report.html.")] = None,
    latest: Annotated[bool, typer.Option("--latest", help="Take the latest assessment, and make no new one.")] = False,
    method: MethodOption = Method.AUTO,
    seed: SeedOption = 0,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Assess a stored structure, and write one self-contained page with model, data, evidence, results and plots."""
    from shm.monitor.work import assess_stored
    from shm.web.access import LocalCaller
    from shm.web.report import report_of

    with open_installation(data) as installation:
        known = installation.structure(structure)
        out = out or Path(f"{known.id}-report.html")
        if not (latest or known.retired):
            assess_stored(installation, structure, method.value, seed, by=user_name())
        out.write_text(report_of(LocalCaller.of(installation), structure), encoding="utf-8")
    if json:
        print_json({"structure": structure, "file": str(out)})
    else:
        say(f"Wrote {out}. Open it in a browser to read or print it.")


def register(app: typer.Typer) -> None:
    app.command()(report)
