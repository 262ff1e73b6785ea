"""What is wrong with a structure file, and where."""

import difflib
from collections.abc import Iterable
from typing import Any, NamedTuple

from shm.errors import InputError


class Problem(NamedTuple):
    line: int
    message: str


class Slip(NamedTuple):
    """Something valid in a file that is probably not meant. It concerns a variable, a limit state, or both."""

    message: str
    keys: tuple[str, ...]
    variable: str | None = None
    limit_state: str | None = None


class StructureError(InputError):
    """A structure file was refused. `problems` holds every fault that was found, in the order of the file."""

    def __init__(self, problems: Iterable[Problem], source: str = "structure file") -> None:
        self.problems = tuple(sorted(set(problems)))
        self.source = source
        super().__init__("\n".join(f"{source}, line {line}: {message}" for line, message in self.problems))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems, self.source)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else the choices."""
    choices = list(known)
    by_case = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.casefold()[:100], by_case, n=1, cutoff=0.55):
        return f"Did you mean '{by_case[nearest[0]]}'?"
    if not choices:
        return "The file defines none."
    return f"Choose from: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."
