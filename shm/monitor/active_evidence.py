"""The evidence that counts for a stored structure: that of its file, and what has been recorded since."""

from dataclasses import replace

from shm.errors import InputError, is_bad_input
from shm.monitor.installation import Applied, Installation
from shm.store.tables import evidence as table
from shm.structure.entries import new_names, read_evidence, renamed
from shm.structure.evidence import Evidence


def active_evidence(installation: Installation, applied: Applied) -> tuple[Evidence, ...]:
    """In the names and units of `applied`, which may be a draft of revision 0."""
    with installation.store.state.read() as connection:
        records = [record for record in table.records(connection, applied.id) if record.withdrawn_at is None]
    if not records:
        return applied.structure.evidence
    with installation.store.state.read() as connection:
        texts = table.renaming_revisions(connection, applied.id, min(record.revision for record in records))
    renames = {revision: new_names(text) for revision, text in texts.items()}
    found = []
    for record in records:
        entry = record.entry
        for revision, names in renames.items():
            if record.revision < revision <= (applied.revision or revision):
                entry = renamed(entry, names)
        if not applied.revision:
            entry = renamed(entry, new_names(applied.text))
        try:
            evidence = read_evidence(applied.structure, entry)
        except ValueError as error:
            if not is_bad_input(error):
                raise
            raise InputError(
                f"Recorded evidence {record.id} does not fit this structure file. {error} Give a renamed variable its "
                f"`renamed_from`, or first run `shm evidence withdraw {applied.id} {record.id}`."
            ) from None
        time = record.recorded_at if evidence.time is None else evidence.time
        found.append(replace(evidence, time=time, label=f"evidence {record.id}"))
    return (*applied.structure.evidence, *found)
