"""`shm scenarios`: beta under each scenario of the structure file, and which sensors would show it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

from shm.cli.assessment_report import figure, print_limit_states
from shm.cli.model_options import Method, MethodOption, SeedOption, TargetArgument, structure_in
from shm.cli.options import DEFAULT_DATA, DataOption, JsonOption, names_a_file, open_installation
from shm.cli.output import print_json, print_table, say

_VISIBLE = {True: "yes", False: "no", None: "unknown"}


def scenarios(
    target: TargetArgument,
    method: MethodOption = Method.AUTO,
    seed: SeedOption = 0,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Assess each of the [scenarios], and say which sensors would show it.

    A file is taken with its model and evidence alone, an id with its readings too. Nothing is stored.
    """
    if names_a_file(target):
        from shm.assessment import assess_scenarios

        with structure_in(Path(target), data) as structure:
            result = assess_scenarios(structure, method=method.value, seed=seed)
    else:
        from shm.monitor.outlook import scenarios_of

        with open_installation(data) as installation:
            result = scenarios_of(installation, target, method.value, seed)
    if json:
        print_json(result)
    else:
        _print(result)


def _print(result: Mapping[str, Any]) -> None:
    if not result["scenarios"]:
        say(f'{result["structure"]} has no scenario. Add one, such as [scenarios.more_load] set = {{ P = "1.2 * P" }}.')
        return
    say(f"{result['structure']}, intact.{' Its readings are simulated.' if result['simulated'] else ''}\n")
    known = _print_states(result["intact"], set())
    for name, scenario in result["scenarios"].items():
        changes = ", ".join(f"{key} = {formula}" for key, formula in scenario["set"].items())
        say(f"Scenario {name}: {scenario['description'] or changes}\n")
        _print_states(scenario, known)
        if scenario["sensors"]:
            columns = ["Sensor", "Intact", "Shift", "Shift at rest", "Noise", "Unit", "Shift / noise", "Visible"]
            print_table(columns, [_row(*one) for one in scenario["sensors"].items()])
            notes = "".join(f"- {one['note']}\n" for one in scenario["sensors"].values() if one["note"])
            say(f"\n{_verdict(scenario)}\n{notes}")
    if missing := result["sensors_without_response"]:
        say(f"The file does not say what {', '.join(missing)} would read. Add a formula under [responses].")


def _print_states(assessment: Mapping[str, Any], known: set[str]) -> set[str]:
    print_limit_states(assessment["limit_states"])
    notes = [f"{name}: {note}" for name, state in assessment["limit_states"].items() for note in state["warnings"]]
    if new := [note for note in notes if note not in known]:
        say("".join(f"- {note}\n" for note in new))
    return set(notes)


def _row(name: str, sensor: Mapping[str, Any]) -> list[object]:
    return [
        name if sensor["installed"] else f"{name} (not installed)",
        *(figure(sensor[key], ".4g") for key in ("intact", "shift", "shift_at_rest", "noise")),
        sensor["unit"],
        figure(sensor["ratio"], ".1f"),
        _VISIBLE[sensor["visible"]],
    ]


def _verdict(scenario: Mapping[str, Any]) -> str:
    if scenario["seen_by"]:
        return f"Seen by {', '.join(scenario['seen_by'])}."
    others = f" {', '.join(scenario['would_be_seen_by'])} would." if scenario["would_be_seen_by"] else ""
    if unknown := [one for one in scenario["sensors"].values() if one["visible"] is None and one["installed"]]:
        advice = " A sensor needs an 'uncertainty' to be judged." if any(not one["noise"] for one in unknown) else ""
        return f"No installed sensor is known to see this.{others}{advice}"
    return f"No installed sensor sees this.{others}"


def register(app: typer.Typer) -> None:
    app.command()(scenarios)
