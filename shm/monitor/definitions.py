"""Storing a new revision of a structure file. A file that is refused changes nothing."""

from dataclasses import dataclass

import sqlalchemy as sa

from alerts import suppression
from shm.assessment.assessment import derive_thresholds
from shm.errors import InputError
from shm.expressions.units import UnitError, conversion
from shm.monitor.active_evidence import active_evidence
from shm.monitor.alerting import at_odds_with_alerts, check_levels, check_routes
from shm.monitor.alerting.unguarded import unguarded
from shm.monitor.errors import Outdated
from shm.monitor.gateways import allowed_topics, check_topics
from shm.monitor.installation import Applied, Installation
from shm.monitor.liveness import refresh_last_values
from shm.monitor.solvers import with_solvers
from shm.monitor.summaries.frozen import check_frozen_units
from shm.store.tables import headings, structures, thresholds
from shm.store.tables.structures import Revision
from shm.structure import Structure, load_structure
from shm.structure.sensors import Sensor
from shm.times import now


@dataclass(frozen=True)
class Application:
    """`changed` is false where the text is that of the present revision."""

    structure: str
    revision: int
    changed: bool
    warnings: tuple[str, ...]


def apply_definition(
    installation: Installation,
    text: str,
    *,
    source: str = "the structure file",
    by: str = "",
    based_on: int | None = None,
) -> Application:
    """With `based_on`, refuse unless that revision is still the present one (0 for none)."""
    structure = load_structure(text, source)
    check_routes(installation.settings, structure)
    check_topics(allowed_topics(installation), structure)
    if before := _loadable(installation, structure.id):
        with installation.store.state.read() as connection:
            check_frozen_units(connection, before, structure)
    at = now()
    # Levels are stored with the revision, so that no reading meets a threshold that has none yet.
    draft = Applied(structure.id, 0, text, structure, {}, at)
    levels = derive_thresholds(
        with_solvers(installation, structure), evidence=active_evidence(installation, draft), at=at
    )
    check_levels(structure, levels)

    warnings = [*structure.warnings, *unguarded(structure, levels).values()]
    for solver in sorted(structure.solvers - installation.settings.solvers.keys()):
        warnings.append(f"The settings have no [solvers.{solver}], so whatever rests on that solver is undetermined.")
    if before and before.retired:
        warnings.append(f"{structure.id} is retired, and is not assessed until `shm reinstate {structure.id}`.")
    # It names no structure, since that may be new, or its stored revision may no longer load.
    with installation.change(by) as change:
        connection = change.connection
        present = structures.revision(connection, structure.id)
        number = present.revision if present else 0
        if based_on not in (None, number):
            raise Outdated(
                f"{structure.id} is at revision {number}, not {based_on}. Load it again and redo the change."
            )
        if present and present.text == text:
            return Application(structure.id, number, False, tuple(warnings))
        structures.add_revision(connection, Revision(structure.id, number + 1, text, at, by))
        headings.replace(connection, structure)
        warnings += _link_series(connection, structure)
        thresholds.replace(connection, structure.id, number + 1, at, levels)
        change.audit("definition.apply", f"Stored revision {number + 1}.", structure.id)
    if structure.sensors:
        refresh_last_values(installation, structure.id)
    if before and (applied := installation.structure(structure.id)).revision == number + 1:
        warnings += at_odds_with_alerts(installation.store, before.structure, applied, levels)
    return Application(structure.id, number + 1, True, tuple(warnings))


def _loadable(installation: Installation, structure_id: str) -> Applied | None:
    """A stored revision that this version refuses must not stand in the way of the one that mends it."""
    try:
        return installation.find(structure_id)
    except ValueError:
        return None


def _link_series(connection: sa.Connection, structure: Structure) -> list[str]:
    """Give each sensor its series, and return warnings."""
    stored = structures.series_of(connection, structure.id)
    with_readings = {name for name, series in stored.items() if series.raw_unit is not None}
    for name, sensor in structure.sensors.items():
        old = sensor.renamed_from
        if old in with_readings:
            if name in with_readings:
                raise InputError(
                    f"sensors.{name}: both {old!r} and {name!r} have readings, which cannot be joined."
                    " Remove renamed_from, or choose a name that has none."
                )
            structures.rename_series(connection, structure.id, old, name)
            if old not in (*structure.signals, *structure.thresholds, *structure.limit_states, *structure.spectra):
                suppression.rename_source(connection, structure.id, old, name)
        elif name not in stored:
            structures.add_series(connection, structure.id, name)

    warnings = []
    for name, series in structures.series_of(connection, structure.id).items():
        if series.raw_unit is None:
            continue
        if name in structure.sensors:
            warnings += _check_unit(structure.sensors[name], series.raw_unit)
        else:
            warnings.append(
                f"The sensor {name!r} has readings but is not in the file. They are kept;"
                f' if it has a new name, give that sensor renamed_from = "{name}".'
            )
    return warnings


def _check_unit(sensor: Sensor, stored_unit: str) -> list[str]:
    """Refuse a unit under which the stored readings would mean something else."""
    fixed = f"sensors.{sensor.name}: its readings are stored in {stored_unit or 'no unit'}"
    try:
        same = conversion(stored_unit, sensor.unit if sensor.raw_unit is None else sensor.raw_unit) == (1, 0)
    except UnitError:
        same = None
    if same:
        return []
    if same is None or sensor.raw_unit is not None:
        raise InputError(
            f'{fixed}, and that cannot change. Write raw_unit = "{stored_unit}" and a calibration,'
            " or give the sensor a new name to start a new series."
        )
    return [f"{fixed} and shown in {sensor.unit}. Values that arrive without a unit are still read as {stored_unit}."]
