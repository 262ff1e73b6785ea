"""What the sections share while a file is loaded: the place in the file, the problems, and one another's results.

A section is a schema (`fields.Table`), a frozen result and a function from one to the other. That function raises
`ValueError` for a fault, inside `with context.at("key")` to give the key's line. `loader.py` lists the sections.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from shm.errors import is_bad_input
from shm.structure.fields import in_unit
from shm.structure.lines import KeyLines, KeyPath
from shm.structure.problems import Problem, suggestion
from shm.structure.schema import faults

Schema = TypeVar("Schema", bound=BaseModel)
Result = TypeVar("Result")

_NAME = re.compile(r"[^\s/\\.][^\x00-\x1f/\\]{0,99}(?<!\s)")


class Reported(Exception):
    """Gives up an entry whose fault, or that of something it rests on, is already on the list."""


class Context:
    def __init__(self, text: str, document: Mapping[str, Any]) -> None:
        self.document = document
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.loaded: dict[str, Any] = {}
        """The results of the sections read so far, by section."""
        self._text = text
        self._path: KeyPath = ()

    @cached_property
    def _lines(self) -> KeyLines:
        return KeyLines(self._text)

    def report(self, message: str, *keys: str | int) -> None:
        """Note a fault and carry on."""
        self.problems.append(self._problem(message, keys))

    def warn(self, message: str, *keys: str | int) -> None:
        self.warnings.append(self._problem(message, keys))

    def refuse(self, message: str, *keys: str | int) -> Reported:
        """Note a fault; raise the result to give up the entry."""
        self.report(message, *keys)
        return Reported()

    def _problem(self, message: str, keys: KeyPath) -> Problem:
        path = (*self._path, *keys)
        place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)[1:]
        return Problem(self._lines.line_of(path), f"{place}: {message}" if place else message)

    @contextmanager
    def at(self, *keys: str | int, from_top: bool = False) -> Iterator[None]:
        """Move to a key. Bad input that is refused inside is reported there, and gives up the entry."""
        outer = self._path
        self._path = keys if from_top else (*outer, *keys)
        try:
            yield
        except ValueError as error:
            if not is_bad_input(error):
                raise
            raise self.refuse(str(error)) from None
        except OverflowError:
            raise self.refuse("A number here is too large to compute with.") from None
        finally:
            self._path = outer

    def validate(self, schema: type[Schema], table: Any) -> Schema:
        try:
            return schema.model_validate(table)
        except ValidationError as error:
            for path, message in faults(schema, error):
                self.report(message, *path)
            raise Reported from None

    def number(self, quantity: float | str, unit: str, *keys: str | int, difference: bool = False) -> float:
        """The quantity at `keys`, as a number in `unit`."""
        with self.at(*keys):
            return in_unit(quantity, unit, difference=difference)

    def declared(self, section: str) -> Mapping[str, Any]:
        """A section's entries as written, sound or not."""
        entries = self.document.get(section)
        return entries if isinstance(entries, dict) else {}

    def find(self, name: str, key: str, *sections: str) -> Any:
        """The loaded entry that the value of `key` names."""
        for section in sections:
            if name in self.loaded[section]:
                return self.loaded[section][name]
            if name in self.declared(section):
                raise Reported
        known = [entry for section in sections for entry in self.declared(section)]
        places = " or ".join(f"[{section}]" for section in sections)
        raise self.refuse(f"There is no '{name}' under {places}. {suggestion(name, known)}", key)

    def signal(self, name: str, key: str = "signal") -> Any:
        """The sensor or computed signal that the value of `key` names. Both have `name`, `unit` and `sensors`."""
        return self.find(name, key, "sensors", "signals")

    def values(self, section: str, build: Callable[[str, Any], Result]) -> dict[str, Result]:
        """Load each named entry of `[section]`."""
        if not isinstance(self.document.get(section, {}), dict):
            self.report(f"Each entry needs a name, in single brackets: [{section}.NAME].", section)
        results: dict[str, Result] = {}
        for name, entry in self.declared(section).items():
            with suppress(Reported), self.at(section, name):
                if not _NAME.fullmatch(name):
                    raise ValueError("A name has 1 to 100 characters, no slash, and no space at either end.")
                results[name] = build(name, entry)
        self.loaded[section] = results
        return results

    def tables(self, section: str, schema: type[Schema], build: Callable[..., Result], *more: Any) -> dict[str, Result]:
        """Load each `[section.NAME]` with `build(name, table, context, *more)`."""
        return self.values(section, lambda name, entry: build(name, self.validate(schema, entry), self, *more))

    def array(self, section: str, schema: type[Schema], build: Callable[..., Result], *more: Any) -> tuple[Result, ...]:
        """Load each `[[section]]` with `build(table, context, *more)`. `loaded[section]` holds the earlier ones."""
        entries = self.document.get(section, [])
        if not isinstance(entries, list):
            self.report(f"Start each entry with double brackets: [[{section}]].", section)
            entries = []
        results: list[Result] = []
        self.loaded[section] = results
        for index, entry in enumerate(entries):
            with suppress(Reported), self.at(section, index):
                results.append(build(self.validate(schema, entry), self, *more))
        return tuple(results)
