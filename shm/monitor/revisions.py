"""Earlier revisions of a structure file, and how two texts differ."""

from difflib import SequenceMatcher
from typing import Any

import sqlalchemy as sa

from shm.monitor.errors import NotFound
from shm.monitor.installation import Installation
from shm.store.tables import structures
from shm.times import iso

CONTEXT_LINES = 3
# Matching takes time by the product of the lengths. Beyond it, all between the common ends counts as replaced.
_PAIRS_MATCHED = 250_000


def list_revisions(installation: Installation, structure_id: str) -> list[dict[str, Any]]:
    """Newest first, without their texts."""
    c = structures.revisions.c
    query = sa.select(c.revision, c.applied_at, c.applied_by).where(c.structure == structure_id)
    with installation.store.state.read() as connection:
        rows = connection.execute(query.order_by(c.revision.desc())).all()
    return [{"revision": number, "applied_at": iso(at), "applied_by": by} for number, at, by in rows]


def revision_text(installation: Installation, structure_id: str, number: int) -> str:
    with installation.store.state.read() as connection:
        found = structures.revision(connection, structure_id, number)
    if found is None:
        raise NotFound(f"{structure_id} has no revision {number}.")
    return found.text


def changed_lines(before: str, after: str) -> list[dict[str, Any]]:
    """The lines that differ, with a few around them. Empty where none does."""
    old, new = (text.replace("\r\n", "\n").removesuffix("\n").split("\n") for text in (before, after))
    rows: list[tuple[str, int | None, int | None, str]] = []
    for tag, i, i_end, j, j_end in _opcodes(old, new):
        if tag == "equal":
            rows += [("same", i + k + 1, j + k + 1, old[i + k]) for k in range(i_end - i)]
        else:
            rows += [("removed", k + 1, None, old[k]) for k in range(i, i_end)]
            rows += [("added", None, k + 1, new[k]) for k in range(j, j_end)]
    reach = range(-CONTEXT_LINES, CONTEXT_LINES + 1)
    near = {index + step for index, row in enumerate(rows) if row[0] != "same" for step in reach}
    shown = [
        row if index in near else ("skipped", None, None, "")
        for index, row in enumerate(rows)
        if index in near or index + 1 in near
    ]
    return [dict(zip(("change", "before", "after", "text"), row, strict=True)) for row in shown]


def _opcodes(old: list[str], new: list[str]) -> list[tuple[str, int, int, int, int]]:
    head = _common(old, new)
    tail = _common(old[head:][::-1], new[head:][::-1])
    old_end, new_end = len(old) - tail, len(new) - tail
    middle: list[tuple[str, int, int, int, int]] = [("replace", head, old_end, head, new_end)]
    if (old_end - head) * (new_end - head) <= _PAIRS_MATCHED:
        matcher = SequenceMatcher(None, old[head:old_end], new[head:new_end])
        middle = [(tag, i + head, k + head, j + head, m + head) for tag, i, k, j, m in matcher.get_opcodes()]
    return [("equal", 0, head, 0, head), *middle, ("equal", old_end, len(old), new_end, len(new))]


def _common(one: list[str], other: list[str]) -> int:
    return next((k for k, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
