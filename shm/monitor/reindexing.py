"""After a restore: taking up the readings that InfluxDB has received since the state was backed up."""

from dataclasses import dataclass, field

from shm.errors import InputError
from shm.monitor import work
from shm.monitor.installation import Installation
from shm.monitor.intake import raw_unit_of
from shm.store import Run, Series
from shm.store.influxdb import InfluxReadings
from shm.store.tables import changes, leases, number_after, sources, structures
from shm.times import DAY, EARLIEST, iso, now


@dataclass
class Reindexed:
    """Readings that were taken up, and what is wrong and cannot be mended here."""

    readings: int = 0
    warnings: list[str] = field(default_factory=list)


def reindex(installation: Installation, start: int = EARLIEST, *, by: str) -> Reindexed:
    """Compare InfluxDB with the state's index, by UTC days. What it lacks stays indexed, so that no loss is hidden."""
    store, outcome = installation.store, Reindexed()
    if not isinstance(influx := store.readings, InfluxReadings):
        raise InputError("Only InfluxDB has an index in the state, and the setting readings names none.")
    held, structure_ids = influx.series_held(), installation.structure_ids()
    with store.state.write() as connection:
        # The processes that ran during the backup would be waited for, and then reported as dead.
        leases.release_elsewhere(connection, store.journal.id)
        every = {name: structures.series_of(connection, name) for name in structure_ids}
        # A new sensor that got such a number would inherit another's readings.
        number_after(connection, structures.series, max(held, default=0))
    if unknown := held - {series.id for own in every.values() for series in own.values()}:
        outcome.warnings.append(
            f"InfluxDB holds {len(unknown)} series of sensors that were added after the state's backup. They stay"
            " there and are not used. Apply those files again."
        )
    for structure_id, own in every.items():
        for sensor, series in own.items():
            lacking = {}
            for day, more in influx.surplus(series.id, start // DAY * DAY):
                if more < 0:
                    lacking[day] = -more
                else:
                    _take_up(installation, influx, sensor, series, day)
                    outcome.readings += more
            if lacking:
                outcome.warnings.append(
                    f"InfluxDB lacks {sum(lacking.values()):,} readings of {structure_id}, {sensor}, between"
                    f" {iso(min(lacking))[:10]} and {iso(max(lacking))[:10]}. Restore a later backup of it."
                )
        if store.journal.waiting().get(structure_id):
            work.settle(installation, structure_id)
    if outcome.readings:
        with installation.change(by) as change:
            change.audit("readings.reindex", f"Took up {outcome.readings:,} readings.")
    return outcome


def _take_up(installation: Installation, influx: InfluxReadings, sensor: str, series: Series, day: int) -> None:
    store, structure_id = installation.store, series.structure
    defined = installation.structure(structure_id).structure.sensors.get(sensor)
    layers = sorted(influx.reindex(structure_id, series.id, day), key=lambda layer: layer.rank)
    with store.state.write() as connection:
        if defined and series.raw_unit is None:
            structures.fix_raw_unit(connection, series, raw_unit_of(defined, series))
        number_after(connection, sources.sources, max((layer.source for layer in layers), default=0))
        changes.record(connection, structure_id, series.id, day, day + DAY)
        withdrawn = sources.withdrawn(connection, structure_id)
    # Through the journal, so that they raise the alerts that were lost with the state.
    runs = [Run(structure_id, series.id, one.source, *one.readings) for one in layers if one.source not in withdrawn]
    store.journal.append(runs, now())
    work.relieve_journal(installation, structure_id)
