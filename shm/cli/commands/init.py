"""`shm init`: write a commented structure file, or draft one from a logger file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.file_options import with_file_options
from shm.cli.output import say, warn


@with_file_options
def init(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="The file to write, such as bridge.toml.")] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="An example to start from, such as openlab.")
    ] = None,
    logger_file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft sensors, units and rates from a logger file.")
    ] = None,
    *,
    options: Any,
) -> None:
    """Write a commented structure file to start from.

    With --from and no FILE, the draft is printed. The options from --timezone on say how to read the logger file.
    """
    if logger_file is not None and example is not None:
        raise typer.BadParameter("Give --from or --example, not both.")
    if logger_file is not None:
        from shm.monitor.drafting import draft_structure

        text = draft_structure((file or logger_file).stem, logger_file, options, warn)
    elif file is None:
        raise typer.BadParameter("Name the FILE to write, such as bridge.toml.")
    else:
        from shm.examples import example_text

        text = example_text(example or "template")
    if file is None:
        say(text.rstrip("\n"))
        return
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise ValueError(f"{file} exists already and was left as it is. Choose another name.") from None
    say(f"Wrote {file}. Edit it, then run `shm check {file}`.")


def register(app: typer.Typer) -> None:
    app.command()(init)
