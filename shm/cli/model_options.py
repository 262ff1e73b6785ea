"""What the commands that compute beta share."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shm.cli.options import open_installation

if TYPE_CHECKING:
    from shm.structure import Structure


class Method(StrEnum):
    AUTO = "auto"
    FORM = "form"
    SORM = "sorm"
    MC = "mc"
    AIS = "ais"
    SUBSET = "subset"
    CORNELL = "cornell"
    RESPONSE_SURFACE = "response-surface"


TargetArgument = Annotated[str, typer.Argument(metavar="FILE|ID", help="A structure file, or a stored structure's id.")]
MethodOption = Annotated[Method, typer.Option(help="How beta is computed.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The seed of any sampling.")]


@contextmanager
def structure_in(path: Path, data: Path) -> Iterator["Structure"]:
    """The structure of a file, with the solvers that the data directory's settings name."""
    from shm.structure import load_structure
    from shm.structure.text import decode_text

    structure = load_structure(decode_text(path.read_bytes()), str(path))
    if not (structure.solvers and data.is_dir()):
        yield structure
        return
    from shm.monitor.solvers import with_solvers

    with open_installation(data) as installation:
        yield with_solvers(installation, structure)
