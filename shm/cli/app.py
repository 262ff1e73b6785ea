"""Finds the commands, and turns what a user can get wrong into one message and an exit status."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from shm.cli import commands
from shm.cli.output import plain
from shm.errors import explain


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("bridge-shm"))
        raise typer.Exit


def build_app() -> typer.Typer:
    # Without markup, square brackets in help and in users' text stay as they are.
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback()
    def shm(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Monitor bridges, and keep their reliability index up to date. Start with `shm demo`."""

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # Our matrices are small: more threads only cost time to start, and crowd the other processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make some 200,000 objects that all stay. By default the collector walks through them again and again.
    gc.set_threshold(50_000)
    try:
        build_app()(prog_name="shm")
    except Exception as error:
        if os.environ.get("SHM_DEBUG"):
            raise
        print(f"error: {plain(_message(error))}", file=sys.stderr)
        sys.exit(1)
    finally:
        # And once more at the exit.
        gc.freeze()


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return explain(error)
