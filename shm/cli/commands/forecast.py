"""`shm forecast`: beta over the coming years, and the latest date for the next inspection."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.assessment_report import beta_figure, figure
from shm.cli.model_options import Method, MethodOption, SeedOption, TargetArgument, structure_in
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation
from shm.cli.output import print_json, print_table, say


def forecast(
    target: TargetArgument,
    years: Annotated[int | None, typer.Option(min=1, help="How far ahead. Default: the file's, or 30.")] = None,
    method: MethodOption = Method.AUTO,
    seed: SeedOption = 0,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Compute beta for the coming years, and the latest date for the next inspection.

    A file is taken with its model and evidence alone, an id with its readings, trends and fatigue too.
    """
    if names_a_file(target):
        from shm import assessment

        with structure_in(Path(target), data) as structure:
            result = assessment.forecast(structure, years, method=method.value, seed=seed)
    else:
        from shm.monitor.outlook import forecast_of

        with open_installation(data) as installation:
            result = forecast_of(installation, target, years, method.value, seed)
    if json:
        print_json(result)
    else:
        _print(result)


def _print(result: Mapping[str, Any]) -> None:
    simulated = " Its readings are simulated." if result["simulated"] else ""
    say(f"{result['structure']}, over {result['years']} years.{simulated}\n")
    for name, state in result["limit_states"].items():
        _print_state(name, state)
    for name, trend in result["trends"].items():
        if trend["used"]:
            say(f"- {name} has a trend of {trend['per_year']:+.3g} ± {trend['error']:.2g} a year.")
    for warning in result["warnings"]:
        say(f"- {warning}")
    if result["inspect_by"]:
        say(f"Inspect by {result['inspect_by']} at the latest, for {result['inspect_for']}.")
    elif result["limit_states"]:
        say(f"No limit state falls under its target within {result['years']} years. Regular inspections still apply.")
    else:
        say("There is no limit state, so no forecast.")


def _print_state(name: str, state: Mapping[str, Any]) -> None:
    if state["below_target_on"]:
        outcome = f"is under its target from {state['below_target_on']}"
    elif state["undetermined_from"]:
        outcome = f"is undetermined on {state['undetermined_from']}"
    else:
        outcome = "stays above its target"
    causes = ", ".join(state["changes_with"]) or "nothing that the file describes"
    say(f"{name} {outcome}. It changes with {causes}.\n")
    last = len(state["dates"]) - 1
    columns = (
        (state["beta"], [state["target_beta"]] * (last + 1)),
        (state["cumulative_beta"], state["cumulative_target"]),
    )
    rows = [
        [date, *(cell for betas, targets in columns for cell in _against(betas[year], targets[year]))]
        for year, date in enumerate(state["dates"])
        if year <= 10 or year % 5 == 0 or year == last
    ]
    print_table(["From", "Beta", "Target", "Cumulative beta", "Cumulative target"], rows)
    say("".join(f"- {warning}\n" for warning in state["warnings"]))


def _against(beta: float | None, target: float | None) -> tuple[str | None, str | None]:
    return beta_figure(beta, target), figure(target, ".2f")


def register(app: typer.Typer) -> None:
    app.command()(forecast)
