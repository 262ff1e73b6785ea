"""`shm schema`: the JSON Schema of the structure file."""

import typer

from shm.cli.output import print_json


def schema() -> None:
    """Print the JSON Schema of the structure file, for editors."""
    from shm.structure.json_schema import json_schema

    print_json(json_schema())


def register(app: typer.Typer) -> None:
    app.command()(schema)
