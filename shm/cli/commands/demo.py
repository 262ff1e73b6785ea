"""`shm demo`: the whole service on example bridges with simulated readings."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    once: Annotated[bool, typer.Option("--once", help="Tell the story and exit.")] = False,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The dashboard's port. [default: 8000, or any that is free]")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new directory to keep the data in. [default: a temporary one]")
    ] = None,
) -> None:
    """Run the whole service on example bridges with simulated readings, and tell what happens."""
    from shm.cli.demo.running import run_demo

    run_demo(port, data, once)


def register(app: typer.Typer) -> None:
    app.command()(demo)
