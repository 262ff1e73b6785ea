"""`shm evidence`: record test results and measurements, list them, and withdraw one."""

import re
import sys
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from shm.cli.assessment_report import beta_figure, figure
from shm.cli.options import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    ReasonOption,
    StructureArgument,
    open_installation,
    user_name,
)
from shm.cli.output import print_json, print_table, say, warn

Json = Mapping[str, Any]


class Mode(StrEnum):
    COMBINE = "combine"
    REPLACE = "replace"


def add(
    structure: StructureArgument,
    variable: Annotated[str | None, typer.Argument(metavar="VARIABLE", help="The variable that was tested.")] = None,
    samples: Annotated[list[str] | None, typer.Argument(metavar="SAMPLE...", help="Test results.")] = None,
    samples_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Test results, one in each line.")] = None,
    value: Annotated[str | None, typer.Option(help="A measured value, in place of samples.")] = None,
    uncertainty: Annotated[str | None, typer.Option(help="Its standard uncertainty.")] = None,
    mode: Annotated[Mode | None, typer.Option(help="What it does to the variable. [default: combine]")] = None,
    unit: Annotated[str | None, typer.Option(help="Of the results. [default: the variable's]")] = None,
    factor: Annotated[float | None, typer.Option(help="From the specimen to the structure, such as 0.85.")] = None,
    response: Annotated[str | None, typer.Option(metavar="FORMULA", help="What a load test has measured.")] = None,
    survived: Annotated[str | None, typer.Option(metavar="LIMIT_STATE", help="What a proof load has passed.")] = None,
    given: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="A value held in that test.")] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="One entry with the keys of [[evidence]].")
    ] = None,
    date: Annotated[str | None, typer.Option(help="The day of the test. [default: today]")] = None,
    by: Annotated[str | None, typer.Option(help="Who made the test. [default: you]")] = None,
    method: Annotated[str | None, typer.Option(help="How, such as drilled cores.")] = None,
    note: Annotated[str | None, typer.Option(help="Anything else, for the record.")] = None,
    confirmed: Annotated[bool, typer.Option("--confirmed", help="Use a result that looks like a slip.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Count a result that is on record already.")] = False,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Record evidence, and show beta before and after."""
    from shm.monitor.evidence import Repeated, add_evidence
    from shm.structure.entries import entry_from_toml
    from shm.structure.text import decode_text

    for word in (structure, variable or "", *(samples or ())):
        if re.match(r"-[^\d.]", word):
            raise typer.BadParameter(f"No such option: {word}")
    entry = entry_from_toml(decode_text(file.read_bytes()), str(file)) if file else {}
    if samples_file and samples:
        raise typer.BadParameter("Give the samples, or --samples-file, not both.")
    if samples_file:
        from ingest.files.specimens import read_results

        results = read_results(samples_file)
        if lines := ", ".join(map(str, results.without_result)):
            warn(f"{samples_file}: line {lines} has no result, and is left out.")
        entry |= {"samples": results.values, "unit": results.unit or entry.get("unit")}
    written = {
        "variable": variable,
        "samples": [_quantity(sample.rstrip(",;")) for sample in samples] if samples else None,
        "value": value and _quantity(value),
        "uncertainty": uncertainty and _quantity(uncertainty),
        "mode": mode and mode.value,
        "given": dict(map(_held, given)) if given else None,
        "confirmed": confirmed or None,
    }
    written |= {"unit": unit, "factor": factor, "response": response, "survived": survived}
    written |= {"date": date, "by": by, "method": method, "note": note}
    entry |= {key: one for key, one in written.items() if one is not None}

    with open_installation(data) as installation:
        try:
            added = add_evidence(installation, structure, entry, by=user_name(), again=again)
        except Repeated as error:
            if not (sys.stdin.isatty() and typer.confirm(f"{error} Is it another test?", err=True)):
                raise ValueError(f"{error} If it is another test with the same result, give --again.") from None
            added = add_evidence(installation, structure, entry, by=user_name(), again=True)
    if json:
        print_json(added)
        return
    say(f"Recorded evidence {added['id']} on {added['about']}: {added['result']}.")
    if measurement := added["measurement"]:
        _print_measurement(measurement)
    _print_effect(added)
    for warning in added["warnings"]:
        warn(warning)


def show(structure: StructureArgument, data: DataOption = DEFAULT_DATA, json: JsonOption = False) -> None:
    """List the evidence of the structure file and all that was recorded, the withdrawn included."""
    from shm.monitor.evidence import list_evidence

    with open_installation(data) as installation:
        entries = list_evidence(installation, structure)
    if json:
        print_json(entries)
    elif not entries:
        say(f"{structure} has no evidence. Add some with `shm evidence add {structure} VARIABLE SAMPLE...`.")
    else:
        keys = ("date", "about", "result", "method", "by")
        rows = [[one["id"] or "file", *(one[key] for key in keys), _changes(one), _remarks(one)] for one in entries]
        print_table(["Id", "Date", "About", "Result", "Method", "By", "Beta", "Note"], rows)


def withdraw(
    structure: StructureArgument,
    number: Annotated[int, typer.Argument(metavar="N", help="The entry's id.")],
    reason: ReasonOption = "",
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = False,
) -> None:
    """Stop an entry from counting. It stays on record."""
    from shm.monitor.evidence import withdraw_evidence

    with open_installation(data) as installation:
        withdrawn = withdraw_evidence(installation, structure, number, by=user_name(), reason=reason)
    if json:
        print_json(withdrawn)
    else:
        say(f"Evidence {number} no longer counts.")
        _print_effect(withdrawn["withdrawn"])


def _quantity(text: str) -> float | str:
    try:
        return float(text) if "_" not in text else text
    except ValueError:
        return text


def _held(text: str) -> tuple[str, float | str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise typer.BadParameter(f"Write --given as NAME=VALUE, such as P=350, not {text!r}.")
    return name.strip(), _quantity(value)


def _changes(entry: Json) -> str:
    betas = {
        name: [beta_figure(state[when], state["target_beta"]) or "?" for when in ("before", "after")]
        for name, state in entry["beta"].items()
    }
    return ", ".join(f"{name} {before} to {after}" for name, (before, after) in betas.items() if before != after)


def _remarks(entry: Json) -> str:
    gone = entry["withdrawn"]
    return f"WITHDRAWN on {gone['at'][:10]} by {gone['by']}. {gone['reason']}".strip() if gone else entry["note"]


def _print_effect(effect: Json) -> None:
    def moments(of: Json | None) -> str | None:
        return f"{figure(of['mean'])} ± {figure(of['std'], '.3g')}" if of else None

    variables = [
        [name, moments(one["before"]), moments(one["after"]), one["unit"]] for name, one in effect["variables"].items()
    ]
    betas = [
        [
            name,
            *(beta_figure(one[key], one["target_beta"]) for key in ("before", "after")),
            figure(one["target_beta"], ".2f"),
            one["status"],
        ]
        for name, one in effect["beta"].items()
    ]
    for titles, rows in (
        (["Variable", "Before", "After", "Unit"], variables),
        (["Limit state", "Beta before", "After", "Target", "Status"], betas),
    ):
        if rows:
            say()
            print_table(titles, rows)


def _print_measurement(measurement: Json) -> None:
    say()
    keys = ("input", "value", "uncertainty", "sensitivity", "contribution")
    rows = [[*(line[key] for key in keys), f"{line['share']:.0%}"] for line in measurement["budget"]]
    print_table(["Input", "Value", "Uncertainty", "Sensitivity", "Contribution", "Share"], rows)
    for key, title in (("linear", "Linearly"), ("monte_carlo", "By Monte Carlo")):
        used = ", which is used" if measurement["used"] == key else ""
        say(f"{title}: {measurement[key]['value']:.5g} ± {measurement[key]['uncertainty']:.3g}{used}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Record test results and measurements, list them, and withdraw one.")
    # Otherwise a negative sample is taken for an option.
    group.command(context_settings={"ignore_unknown_options": True})(add)
    group.command("list")(show)
    group.command()(withdraw)
    app.add_typer(group, name="evidence")
