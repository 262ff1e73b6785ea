"""An assessment as tables for a terminal."""

from collections.abc import Mapping
from typing import Any

from shm.cli.frame_report import print_frames
from shm.cli.output import print_table, say
from shm.wording import beta_text, pf_text

Json = Mapping[str, Any]

_STATUS = {"ok": "ok", "below_target": "BELOW TARGET", "undetermined": "UNDETERMINED"}


def print_assessment(result: Json) -> None:
    revision = f", revision {result['revision']}" if "revision" in result else ""
    simulated = " Its readings are simulated." if result.get("simulated") else ""
    say(f"{result['structure']}{revision}, assessed at {result['assessed_at'][:19]}Z.{simulated}\n")
    if not result["limit_states"]:
        say("There is no limit state, so no beta.")
    print_limit_states(result["limit_states"])
    for name, state in result["limit_states"].items():
        if words := " ".join(filter(None, [state.get("rests_on"), state.get("tail_note")])):
            say(f"{name}: {words}\n")
    if (system := result.get("system")) and sum(s["kind"] == "ultimate" for s in result["limit_states"].values()) > 1:
        say(f"Beta over all ultimate limit states: {beta_figure(system['beta'], None) or 'undetermined'}\n")
    print_frames(result["limit_states"])
    _table(
        ["Variable", "Mean", "Std", "Unit", "Basis", "Gumbel fit of one block"],
        [
            [name, figure(one["mean"]), figure(one["std"]), one["unit"], one["basis"], _fit(one["fit"])]
            for name, one in result["variables"].items()
        ],
    )
    _table(
        ["Threshold", "Signal", "Direction", "Warning", "Alarm", "Unit", "Crossings a year"],
        [
            [
                name,
                one["signal"],
                one["direction"],
                figure(one["warning"]),
                figure(one["alarm"]),
                one["unit"],
                _rates(one),
            ]
            for name, one in result["thresholds"].items()
        ],
    )
    _table(
        ["Spectrum", "Damage to date", "At the end of life", "Years left"],
        [[name, *_damages(one)] for name, one in result["fatigue"].items()],
    )
    _table(
        ["Pulse load", "Pulses a year", "Mean duration (days)", "Mean intensity", "Std", "Unit"],
        [[name, *_pulses(one["pulses"]), one["unit"]] for name, one in result["variables"].items() if "pulses" in one],
    )
    for note in _notes(result):
        say(f"- {note}")


def print_limit_states(states: Json) -> None:
    cautious = any(state.get("cautious_beta", state["beta"]) != state["beta"] for state in states.values())
    _table(
        ["Limit state", "Beta", *["Cautious"] * cautious, "Target", "Status", "pf", "Method", "Driven by (alpha)"],
        [
            [
                name,
                beta_figure(state["beta"], state["target_beta"]),
                *[beta_figure(state.get("cautious_beta"), state["target_beta"])] * cautious,
                figure(state["target_beta"], ".2f"),
                _STATUS[state["status"]],
                None if state["pf"] is None else pf_text(state["pf"]),
                state["method"],
                _drivers(state["alpha"]),
            ]
            for name, state in states.items()
        ],
    )
    _table(
        ["Beta of", "Takes", "Mean", "Std", "Unit"],
        [
            [name, f"{key} {one['label']}", figure(one["mean"]), figure(one["std"]), one["unit"]]
            for name, state in states.items()
            for key, one in state.get("alternatives", {}).items()
        ],
    )


def figure(value: float | None, style: str = ".5g") -> str | None:
    return None if value is None else format(value, style)


def beta_figure(beta: float | None, target: float | None) -> str | None:
    return None if beta is None else beta_text(beta, target)


def _table(columns: list[str], rows: list[list[Any]]) -> None:
    if rows:
        print_table(columns, rows)
        say()


def _drivers(alpha: Mapping[str, float]) -> str:
    largest = sorted(alpha, key=lambda name: -abs(alpha[name]))[:3]
    return ", ".join(f"{name} {alpha[name]:+.2f}" for name in largest)


def _fit(fit: Json | None) -> str | None:
    if fit is None:
        return None
    verdict = "accepted" if fit["accepted"] else "rejected"
    return f"{fit['blocks']} blocks, location {fit['location']:.5g}, scale {fit['scale']:.5g}, {verdict}"


def _damages(fatigue: Json) -> list[str | None]:
    """Where the readings hide cycles, each figure is only a bound."""
    bounds = {"damage_to_date": "at least ", "projected_damage": "at least ", "remaining_life_years": "at most "}
    return [
        None if fatigue[key] is None else f"{bound if fatigue.get('lower_bound') else ''}{fatigue[key]:.3g}"
        for key, bound in bounds.items()
    ]


def _pulses(process: Json) -> list[str | None]:
    values = (process["rate"], process["duration_years"] * 365.25, *process["intensity"].values())
    return [figure(value, ".4g") for value in values]


def _rates(levels: Json) -> str | None:
    return ", ".join(f"{level} {rate:.2g}" for level, rate in levels["crossings"].items() if rate is not None) or None


def _notes(result: Json) -> list[str]:
    """A variable's warnings are repeated by each limit state that uses it, but printed once."""
    changed = [
        one["change"] for section in ("variables", "fatigue") for one in result[section].values() if one.get("change")
    ]
    notes = [change["message"] for change in changed]
    notes += [warning for variable in result["variables"].values() for warning in variable["warnings"]]
    states = {name: state for name, state in result["limit_states"].items() if "spectrum" not in state}
    for section, key in ((states, "warnings"), (result["fatigue"], "warnings"), (result["thresholds"], "notes")):
        notes += [f"{name}: {note}" for name, one in section.items() for note in one[key] if note not in notes]
    return notes
