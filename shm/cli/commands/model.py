"""`shm model`: a structural model at the means of its variables, to check it before beta rests on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.assessment_report import figure
from shm.cli.model_options import TargetArgument, structure_in
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation
from shm.cli.output import print_json, print_table, say


def model(
    target: TargetArgument,
    name: Annotated[str | None, typer.Argument(help="One of the [models]. Default: all.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Show each output of the [models], with the curves of sections and beams.

    Every variable is at its mean. The tables show a few points of each curve, and --json all of them.
    """
    if names_a_file(target):
        from shm.assessment.model_views import describe_models

        with structure_in(Path(target), data) as structure:
            result = describe_models(structure, name)
    else:
        from shm.monitor.outlook import models_of

        with open_installation(data) as installation:
            result = models_of(installation, target, name)
    if json:
        print_json(result)
    elif not result["models"]:
        say(f"{result['structure']} has no [models].")
    else:
        for key, one in result["models"].items():
            _print(key, one)
    if any(one["fault"] for one in result["models"].values()):
        raise typer.Exit(1)


def _print(name: str, found: Mapping[str, Any]) -> None:
    from shm.assessment.model_views import rows_of

    if found["fault"]:
        say(f"{found['fault']}\n")
        return
    rows = [[f"{name}.{key}", figure(one["value"]), one["unit"]] for key, one in found["outputs"].items()]
    print_table(["Output", "Value", "Unit"], rows)
    say()
    for key, curve in found["curves"].items():
        heads = [f"{head} ({column['unit']})" if column["unit"] else head for head, column in curve.items()]
        print_table(heads, [[figure(value, ".4g") for value in row] for row in rows_of(curve)], f"{name}: {key}")
        say()


def register(app: typer.Typer) -> None:
    app.command()(model)
