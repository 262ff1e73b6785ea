"""`shm init`: write a commented structure file."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.output import say


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write, such as bridge.toml.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="An example to start from, such as openlab.")
    ] = "template",
) -> None:
    """Write a commented structure file to start from."""
    from shm.examples import example_text

    text = example_text(example)
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise ValueError(f"{file} exists already and was left as it is. Choose another name.") from None
    say(f"Wrote {file}. Edit it, then run `shm check {file}`.")


def register(app: typer.Typer) -> None:
    app.command()(init)
