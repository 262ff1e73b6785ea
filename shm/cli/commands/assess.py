"""`shm assess`: beta of each limit state, for a file or for a stored structure."""

from pathlib import Path
from typing import Annotated

import typer

from shm.cli.model_options import Method, MethodOption, SeedOption, TargetArgument, structure_in
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation, user_name
from shm.cli.output import print_json, warn

NOT_ALL_OK = 3


def assess(
    target: TargetArgument,
    method: MethodOption = Method.AUTO,
    seed: SeedOption = 0,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 3 unless every limit state is ok.")] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Compute beta and the thresholds.

    A file is assessed from its model and evidence alone. For an id, the summaries of the readings are brought up to
    date first, and the result and its alerts are stored.
    """
    if names_a_file(target):
        from shm import assessment

        with structure_in(Path(target), data) as structure:
            result = assessment.assess(structure, method=method.value, seed=seed).to_dict()
    else:
        from shm.monitor.portfolio import lagging_reasons
        from shm.monitor.work import assess_stored

        with open_installation(data) as installation:
            result = assess_stored(installation, target, method.value, seed, by=user_name())
            for reason in lagging_reasons(installation, target):
                warn(reason)
    if json:
        print_json(result)
    else:
        from shm.cli.assessment_report import print_assessment

        print_assessment(result)
    if strict and any(state["status"] != "ok" for state in result["limit_states"].values()):
        raise typer.Exit(NOT_ALL_OK)


def register(app: typer.Typer) -> None:
    app.command()(assess)
