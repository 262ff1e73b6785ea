"""Evidence that arrives apart from the file, and how it is carried from one revision of the file to the next."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from shm.structure.context import Reported
from shm.structure.evidence import Evidence, EvidenceTable, Setting, build_evidence
from shm.structure.measurements import written_unit
from shm.structure.model import Structure, context_of
from shm.structure.text import plain_lines

Entry = Mapping[str, Any]


def read_evidence(structure: Structure, entry: Entry) -> Evidence:
    """One entry with the keys of `[[evidence]]`. A ValueError names each fault."""
    context = context_of(structure)
    setting = Setting(structure.timezone, structure.built, structure.correlations)
    with suppress(Reported), context.at():
        evidence = build_evidence(context.validate(EvidenceTable, entry), context, setting)
        if not context.problems:
            return evidence
    raise ValueError(" ".join(message for _, message in context.problems))


def entry_from_toml(text: str, source: str) -> dict[str, Any]:
    """A file that holds one entry, with or without its `[[evidence]]` line."""
    try:
        document = tomllib.loads(plain_lines(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{source} is not valid TOML: {error}.") from None
    entries = document["evidence"] if list(document) == ["evidence"] else document
    if isinstance(entries, list) and len(entries) == 1:
        entries = entries[0]
    if not isinstance(entries, dict):
        raise ValueError(f"{source} must hold exactly one entry of evidence.")
    return entries


def pinned(structure: Structure, entry: Entry) -> dict[str, Any]:
    """A sound entry as JSON, with every unit written out, so that it keeps its meaning when a variable's changes."""
    kept = _as_json(entry)
    if "variable" in kept:
        kept.setdefault("unit", structure.variables[kept["variable"]].unit)
    if "given" in kept:
        kept["given"] = {name: _with_unit(structure, name, value) for name, value in kept["given"].items()}
    return kept


def written_entries(text: str) -> list[dict[str, Any]]:
    """The evidence of a sound structure file, as JSON."""
    return [_as_json(entry) for entry in tomllib.loads(plain_lines(text)).get("evidence", ())]


def described(entry: Entry) -> dict[str, str]:
    """A sound entry's `kind`, what it is `about`, and its `result` in a few words."""
    unit = entry.get("unit") or ""
    if "samples" in entry:
        samples = [str(sample).removesuffix(".0") for sample in entry["samples"]]
        kind, result = "samples", ", ".join(samples[:8]) + (f", ... ({len(samples)} in all)" if samples[8:] else "")
    elif "survived" in entry:
        kind, result = "proof load", "survived"
    else:
        kind = "measurement" if "variable" in entry else "response"
        model = entry.get("measurement")
        result = f"{model['expression']}, by the GUM" if model else f"{entry['value']} ± {entry['uncertainty']}"
    if unit and "measurement" not in entry and not any(map(written_unit, entry.get("samples") or [entry["value"]])):
        result += f" {unit}"
    if entry.get("factor", 1) != 1:
        result += f", times {entry['factor']}"
    if entry.get("mode") == "replace":
        result += ", replacing"
    given = {name: held["value"] if isinstance(held, dict) else held for name, held in entry.get("given", {}).items()}
    if given:
        result += " at " + ", ".join(f"{name} = {value}" for name, value in given.items())
    about = entry.get("variable") or entry.get("response") or entry["survived"]
    return {"kind": kind, "about": str(about), "result": result}


def new_names(text: str) -> dict[str, str]:
    """Each variable's new name by its old one, from the text of a sound structure file."""
    variables = tomllib.loads(plain_lines(text)).get("variables", {})
    return {table["renamed_from"]: name for name, table in variables.items() if "renamed_from" in table}


def renamed(entry: Entry, names: Mapping[str, str]) -> dict[str, Any]:
    changed = dict(entry)
    if "variable" in entry:
        changed["variable"] = names.get(entry["variable"], entry["variable"])
    if isinstance(entry.get("response"), str):
        # With its dots, so that a model's output stays as it is.
        changed["response"] = re.sub(r"\b[^\W\d][\w.]*", lambda word: names.get(word[0], word[0]), entry["response"])
    if "given" in entry:
        changed["given"] = {names.get(name, name): value for name, value in entry["given"].items()}
    return changed


def _as_json(entry: Entry) -> dict[str, Any]:
    return {key: value.isoformat() if isinstance(value, date) else value for key, value in entry.items()}


def _with_unit(structure: Structure, name: str, written: Any) -> Any:
    if isinstance(written, dict):
        return {key: _with_unit(structure, name, value) for key, value in written.items() if value is not None}
    owner = structure.variables.get(name) or structure.constants.get(name)
    return f"{written} {owner.unit}" if owner and owner.unit and not written_unit(written) else written
