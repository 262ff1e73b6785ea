"""`shm plan`: which variable is worth measuring, and how well it must be measured."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shm.cli.assessment_report import beta_figure
from shm.cli.model_options import TargetArgument, structure_in
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation
from shm.cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from shm.structure import Structure


def plan(
    target: TargetArgument,
    limit_state: Annotated[str, typer.Argument(metavar="LIMIT_STATE")],
    variable: Annotated[
        str | None, typer.Argument(metavar="VARIABLE", help="Without one, they are only ranked.")
    ] = None,
    uncertainty: Annotated[
        str | None, typer.Option(metavar="U", help='A method\'s standard uncertainty, such as 0.8 or "8 mm".')
    ] = None,
    value: Annotated[str | None, typer.Option(metavar="X", help="Its result. [default: the present mean]")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Say which variable is worth measuring, and whether a method is good enough."""
    if (variable is None and uncertainty is not None) or (uncertainty is None and value is not None):
        raise typer.BadParameter("--uncertainty needs a VARIABLE, and --value needs --uncertainty.")
    if names_a_file(target):
        from shm.assessment import planning

        with structure_in(Path(target), data) as structure:
            spread, centre = _numbers(structure, variable, uncertainty, value)
            result = planning.plan(structure, limit_state, variable, uncertainty=spread, value=centre)
    else:
        from shm.monitor.outlook import plan_of

        with open_installation(data) as installation:
            numbers = _numbers(installation.structure(target).structure, variable, uncertainty, value)
            result = plan_of(installation, target, limit_state, variable, *numbers)
    if json:
        print_json(result)
    else:
        _print(result)


def _numbers(
    structure: "Structure", variable: str | None, uncertainty: str | None, value: str | None
) -> tuple[float | None, float | None]:
    from shm.structure.fields import in_unit

    if variable is None or variable not in structure.variables or uncertainty is None:
        return None, None
    unit = structure.variables[variable].unit
    return in_unit(uncertainty, unit, difference=True), None if value is None else in_unit(value, unit)


def _print(result: Mapping[str, Any]) -> None:
    target = result["target_beta"]
    say(f"{result['limit_state']}: beta {beta_figure(result['beta'], target)}, target {target:.2f}\n")
    rows = [
        [
            row["variable"],
            f"{row['share']:.0%}",
            "varies in time" if row["varies_in_time"] else beta_figure(row["beta_if_known"], target),
        ]
        for row in result["ranking"]
    ]
    print_table(["Variable", "Share of the uncertainty", "Beta if it were known to be its mean"], rows)
    if "variable" in result:
        _print_variable(result)
    for warning in result["warnings"]:
        warn(warning)


def _print_variable(result: Mapping[str, Any]) -> None:
    name, unit, target = result["variable"], f" {result['unit']}".rstrip(), result["target_beta"]
    for key, title, style in (("mean", f"Mean of {name}", ".4g"), ("cov", f"Cov of {name}", ".1%")):
        curve = result[f"over_{key}"]
        say()
        print_table(
            [title, *(format(x, style) for x in curve[key])],
            [["Beta", *(beta_figure(beta, target) for beta in curve["beta"])]],
        )
    say(
        f"\n{name} has a cov of {result['cov']:.1%}. A method may have {result['permitted_cov']:.1%}, which is a"
        f" standard uncertainty of {result['permitted_uncertainty']:.3g}{unit}."
    )
    if result["validated"] is not None:
        verdict = "validated" if result["validated"] else "NOT validated"
        say(f"This method has {result['achieved_cov']:.1%}, so it is {verdict}.")
        replaced, combined = (
            beta_figure(result["beta_after"][mode], target) or "undetermined" for mode in ("replace", "combine")
        )
        say(f"Beta becomes {replaced} if its result replaces {name}, and {combined} if the two are combined.")


def register(app: typer.Typer) -> None:
    app.command()(plan)
