"""`shm check`: validate a structure file."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.options import JsonOption
from shm.cli.output import print_json, say, warn

_COUNTED = ("sensors", "signals", "variables", "limit_states", "thresholds", "spectra", "scenarios")


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The structure file.")], json: JsonOption = False
) -> None:
    """Validate a structure file, and list every problem with its line."""
    from shm.structure import StructureError, load_structure
    from shm.structure.text import decode_text

    try:
        structure = load_structure(decode_text(file.read_bytes()), str(file))
    except StructureError as error:
        if json:
            errors = [problem._asdict() for problem in error.problems]
            print_json({"valid": False, "structure": None, "errors": errors, "warnings": []})
        raise
    if json:
        print_json({"valid": True, "structure": structure.id, "errors": [], "warnings": structure.warnings})
        return
    for warning in structure.warnings:
        warn(f"{file}, {warning}")
    counts = {section: len(getattr(structure, section)) for section in _COUNTED}
    content = ", ".join(f"{section.replace('_', ' ')}: {count}" for section, count in counts.items() if count)
    say(f"{file} is valid. It describes {structure.id} ({content or 'no sensors and no model yet'}).")


def register(app: typer.Typer) -> None:
    app.command()(check)
