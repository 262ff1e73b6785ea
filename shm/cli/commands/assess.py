"""`shm assess`: beta of each limit state, for a file or for a stored structure."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation
from shm.cli.output import print_json

NOT_ALL_OK = 3


class Method(StrEnum):
    AUTO = "auto"
    FORM = "form"
    SORM = "sorm"
    MC = "mc"
    AIS = "ais"
    SUBSET = "subset"
    CORNELL = "cornell"
    RESPONSE_SURFACE = "response-surface"


def assess(
    target: Annotated[str, typer.Argument(metavar="FILE|ID", help="A structure file, or a stored structure's id.")],
    method: Annotated[Method, typer.Option(help="How beta is computed.")] = Method.AUTO,
    seed: Annotated[int, typer.Option(min=0, help="The seed of any sampling.")] = 0,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 3 unless every limit state is ok.")] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Compute beta and the thresholds.

    A file is assessed from its model and evidence alone. For an id, the summaries of the readings are brought up to
    date first, and the result and its alerts are stored.
    """
    if names_a_file(target):
        result = _assess_file(Path(target), method.value, seed)
    else:
        from shm.monitor.work import assess_stored

        with open_installation(data) as installation:
            result = assess_stored(installation, target, method.value, seed)
    if json:
        print_json(result)
    else:
        from shm.cli.assessment_report import print_assessment

        print_assessment(result)
    if strict and any(state["status"] != "ok" for state in result["limit_states"].values()):
        raise typer.Exit(NOT_ALL_OK)


def _assess_file(path: Path, method: str, seed: int) -> dict[str, Any]:
    from shm import assessment
    from shm.structure import decode_text, load_structure

    structure = load_structure(decode_text(path.read_bytes()), str(path))
    return assessment.assess(structure, method=method, seed=seed).to_dict()


def register(app: typer.Typer) -> None:
    app.command()(assess)
