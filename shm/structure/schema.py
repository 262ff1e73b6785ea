"""Checking a table against its schema, with faults worded for the person who wrote it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from shm.structure.lines import KeyPath
from shm.structure.problems import suggestion

_EXPECTED = {
    "float_type": "Write a number, without quotes.",
    "int_type": "Write a whole number, without quotes.",
    "finite_number": "Write a finite number.",
    "string_type": "Write text, in quotes.",
    "bool_type": "Write true or false, without quotes.",
    "list_type": "Write a list, in square brackets.",
    "dict_type": "Write a table, such as { key = value }.",
    "model_type": "Write a table, such as { key = value }.",
}


def faults(schema: type[BaseModel], error: ValidationError) -> Iterator[tuple[KeyPath, str]]:
    """Each fault's path within the table, and a sentence about it."""
    for fault in error.errors(include_url=False):
        yield fault["loc"], _sentence(schema, fault)


def _sentence(schema: type[BaseModel], fault: Mapping[str, Any]) -> str:
    kind, path = fault["type"], fault["loc"]
    if kind == "extra_forbidden":
        return f"Unknown key '{path[-1]}'. {suggestion(str(path[-1]), _keys_at(schema, path[:-1]))}"
    if kind == "missing":
        return "This key is required."
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f"{fault['input']!r:.60} is not known here. {suggestion(str(fault['input']), choices)}"
    return _EXPECTED.get(kind) or fault["msg"].replace("Input", "The value").replace(" after validation", "") + "."


def _keys_at(schema: type[BaseModel], path: KeyPath) -> list[str]:
    fields = {field.alias or name: field for name, field in schema.model_fields.items()}
    for position, key in enumerate(path):
        if key in fields and (inner := _table_in(fields[str(key)].annotation)):
            return _keys_at(inner, path[position + 1 :])
    return list(fields)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
