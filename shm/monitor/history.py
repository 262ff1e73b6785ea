"""Stored assessments: one of them, beta over time, and why it has changed."""

from collections import defaultdict
from typing import Any

import numpy as np

from shm.monitor.errors import NotFound
from shm.monitor.installation import Installation
from shm.signals.spans import Span
from shm.store.tables import assessments, beta_history
from shm.times import iso

Json = dict[str, Any]
_Point = tuple[int, int, float | None, float]


def stored_assessment(installation: Installation, structure_id: str, number: int | None = None) -> Json:
    """By default the latest."""
    with installation.store.state.read() as connection:
        result = assessments.result(connection, structure_id, number)
    if result is None:
        raise NotFound(
            f"{structure_id} has not been assessed yet."
            if number is None
            else f"{structure_id} has no assessment {number}."
        )
    return result


def assessment_standing_at(installation: Installation, structure_id: str, at: int) -> Json:
    """The last one up to a time or, where all are later, the first."""
    with installation.store.state.read() as connection:
        found = beta_history.standing_at(connection, at, structure_id).get(structure_id)
    return stored_assessment(installation, structure_id, found.id if found else None)


def beta_over_time(installation: Installation, structure_id: str, span: Span, points: int) -> dict[str, Json]:
    """For each limit state about `points` assessments, among them every lowest and highest beta."""
    rows: defaultdict[str, list[_Point]] = defaultdict(list)
    with installation.store.state.read() as connection:
        for one in beta_history.between(connection, structure_id, *span):
            for name, state in one.limit_states.items():
                rows[name].append((one.assessed_at, one.id, state["beta"], state["target_beta"]))
    lines = {}
    for name, own in rows.items():
        times, numbers, betas, targets = zip(*_thinned(own, points), strict=True)
        lines[name] = {"t": [iso(t) for t in times], "assessment": numbers, "beta": betas, "target_beta": targets}
    return lines


def _thinned(rows: list[_Point], points: int) -> list[_Point]:
    if len(rows) <= points:
        return rows
    betas = np.array([row[2] for row in rows], dtype=float)
    kept = {0}
    for part in np.array_split(np.arange(len(rows)), max(points // 4, 1)):
        unknown = np.isnan(betas[part])
        kept |= {part[-1], *part[unknown][:1]}
        if len(known := part[~unknown]):
            kept |= {known[betas[known].argmin()], known[betas[known].argmax()]}
    return [rows[index] for index in sorted(kept)]


def explain_change(before: Json, after: Json, ageing: bool) -> dict[str, Json]:
    """For each limit state, how much of the change of its beta each variable accounts for.

    A share is the change of mean and standard deviation times the sensitivity of beta to each, averaged over the two
    assessments. What these first-order shares leave over is `unexplained`. `ageing`: the model depends on its age.
    """
    same_model = not ageing and (before["revision"], _method(before)) == (after["revision"], _method(after))
    explained = {}
    for name, new in after["limit_states"].items():
        old = before["limit_states"].get(name, {})
        change = None if old.get("beta") is None or new["beta"] is None else new["beta"] - old["beta"]
        variables = {
            variable: _moved(variable, (before, after), (old, new))
            for variable in dict.fromkeys([*new["alpha"], *old.get("alpha", ())])
            if variable in after["variables"]
            and _shape(before["variables"].get(variable)) != _shape(after["variables"][variable])
        }
        if change is not None and same_model and len(variables) == 1:
            # Nothing else has moved, so nothing need be estimated.
            next(iter(variables.values()))["share"] = change
        shares = sum(one["share"] or 0.0 for one in variables.values())
        explained[name] = {
            "before": old.get("beta"),
            "after": new["beta"],
            "change": change,
            "variables": dict(sorted(variables.items(), key=lambda item: -abs(item[1]["share"] or 0.0))),
            "unexplained": None if change is None else change - shares,
        }
    return explained


def _method(assessment: Json) -> str | None:
    return assessment["grounds"].get("method")


def _shape(variable: Json | None) -> Json | None:
    return variable and {key: variable[key] for key in ("mean", "std", "unit", "basis")}


def _moved(name: str, results: tuple[Json, Json], states: tuple[Json, Json]) -> Json:
    old, new = (_shape(result["variables"].get(name)) for result in results)
    slopes = [slope for state in states if (slope := state.get("sensitivities", {}).get(name))]
    share = None
    if old and new and slopes and old["unit"] == new["unit"]:
        terms = [(slope[key], old[key], new[key]) for slope in slopes for key in ("mean", "std")]
        if not any(None in term for term in terms):
            share = sum(slope * (then - first) for slope, first, then in terms) / len(slopes)
    return {"before": old, "after": new, "share": share}
