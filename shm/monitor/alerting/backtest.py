"""What a draft structure file would have raised on the stored readings. Nothing is stored and nobody is told."""

import tomllib
from dataclasses import dataclass
from typing import Any

from sqlalchemy import create_engine

from alerts import records, tables
from shm.assessment.assessment import derive_thresholds
from shm.errors import explain
from shm.monitor.active_evidence import active_evidence
from shm.monitor.alerting.check import State
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.review import checks_of, review
from shm.monitor.alerting.routes import check_routes
from shm.monitor.installation import Applied, Installation
from shm.monitor.solvers import with_solvers
from shm.store.tables import structures, thresholds
from shm.structure import Structure, load_structure
from shm.times import EARLIEST, LATEST, YEAR, iso, now

READINGS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Backtest:
    structure: str
    alerts: list[dict[str, Any]]
    """As `list_alerts` gives them."""
    thresholds: dict[str, dict[str, Any]]
    """The levels used, with the expected `crossings` a year of derived ones, and the `alerts` that each raised."""
    readings: int
    first: int | None
    last: int | None
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        span = {"from": self.first, "to": self.last}
        plain = {key: getattr(self, key) for key in ("structure", "readings", "thresholds", "alerts", "warnings")}
        return plain | {key: None if t is None else iso(t) for key, t in span.items()}


def backtest(
    installation: Installation, text: str, start: int = EARLIEST, end: int = LATEST, *, source: str = "the draft"
) -> Backtest:
    """Threshold and sensor alerts on the readings from `start` until before `end`."""
    if start >= end:
        raise ValueError("The start must lie before the end.")
    structure = load_structure(text, source)
    present = installation.structure(structure.id)
    draft, warnings = _draft(installation, structure, text)
    levels = _levels(installation, draft, present, warnings)

    store = installation.store
    spans = [span for series in draft.series.values() if (span := store.span(series))]
    start = max(start, min((first for first, _ in spans), default=LATEST))
    end = min(end, max((last + 1 for _, last in spans), default=EARLIEST))
    checks, feed = checks_of(draft, levels), Feed(store, draft, READINGS_AT_ONCE // max(len(draft.series), 1))
    states: dict[str, State] = {}
    count, ends = 0, []
    engine = create_engine("sqlite://")
    with engine.begin() as scratch:
        tables.metadata.create_all(scratch)
        for first, stop in feed.pieces(draft.series, start, end):
            arrived = {}
            for name, series in draft.series.items():
                times, raw = store.read(series, first, stop)
                if len(times):
                    feed.add(name, (times, raw))
                    arrived[name] = times
                    count += len(times)
                    ends += [int(times[0]), int(times[-1])]
            # At the start of time no reading is late.
            review(checks, feed, states, arrived, clock=stop).record(scratch, now=EARLIEST)
        review(checks, feed, states, {}, clock=LATEST).record(scratch, now=EARLIEST)
        raised = [alert.to_dict() for alert in records.newest(scratch)]
    engine.dispose()

    if not count:
        warnings.append(f"{structure.id} has no stored readings in this time, so nothing was tested.")
    years = (max(ends) - min(ends)) / YEAR if ends else 0
    summary = {}
    for name, level in levels.items():
        own = sum((alert["kind"], alert["source"]) == ("threshold", name) for alert in raised)
        summary[name] = level | {"alerts": own, "alerts_a_year": own / years if years else None}
    return Backtest(structure.id, raised, summary, count, min(ends, default=None), max(ends, default=None), warnings)


def _draft(installation: Installation, structure: Structure, text: str) -> tuple[Applied, list[str]]:
    """With the series that applying it would give its sensors."""
    warnings = list(structure.warnings)
    try:
        check_routes(installation.settings, structure)
    except ValueError as error:
        warnings.append(f"`shm apply` would refuse this file. {explain(error)}")
    with installation.store.state.read() as connection:
        stored = {
            name: one
            for name, one in structures.series_of(connection, structure.id).items()
            if one.raw_unit is not None
        }
    series = {}
    for name, sensor in structure.sensors.items():
        if found := stored.get(name) or stored.get(sensor.renamed_from or name):
            series[name] = found
    for name, threshold in structure.thresholds.items():
        if absent := [sensor for sensor in structure.sensors_of(threshold.signal) if sensor not in series]:
            warnings.append(f"The threshold {name} was not tested: {', '.join(absent)} has no stored readings.")
    return Applied(structure.id, 0, text, structure, series, now()), warnings


def _levels(installation: Installation, draft: Applied, present: Applied, warnings: list[str]) -> dict[str, Any]:
    """Those in force, where the draft has the model of the present revision; else what `shm apply` would store."""
    structure = with_solvers(installation, draft.structure)
    levels = derive_thresholds(structure, evidence=active_evidence(installation, draft), at=now())
    with installation.store.state.read() as connection:
        in_force = thresholds.levels(connection, present.id, present.revision) or {}
    monitored = any(variable.monitor for variable in draft.structure.variables.values())
    for name in (name for name, threshold in draft.structure.thresholds.items() if threshold.derived):
        if name in in_force and _grounds(draft.text, name) == _grounds(present.text, name):
            levels[name] = in_force[name]
        elif monitored:
            warnings.append(f"The levels of {name} rest on the file and its evidence. Monitoring may tighten them.")
    return levels


def _grounds(text: str, threshold: str) -> dict[str, Any]:
    """All in a file that can bear on the levels of a derived threshold."""
    document = tomllib.loads(text)
    own = document.get("thresholds", {}).get(threshold, {})
    deriving = {key: own.get(key) for key in ("signal", "direction", "limit_state", "variable", "response")}
    return document | {"thresholds": deriving, "notify": None}
