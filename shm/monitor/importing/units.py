"""The unit of a column, from all that its heading says. What looks like a unit is never passed over in silence."""

import re
from contextlib import suppress

from ingest.files import Column, FileError
from ingest.files.layout import stated_unit
from shm.expressions.units import UnitError, conversion, is_unit

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}|<([^<>]*)>")
_WITH_SYMBOL = re.compile(r"(?:[°º˚]|(?<![^\W\d_])(?:deg\.?|[*?o])) ?[CF](?![^\W\d_])|[µμ][^\W\d_]+(?:/[^\W\d_]+)?")
_SIGNS_OF_A_UNIT = re.compile(
    r"[°º˚*%‰µμ^²³·⋅\ufffd]|[^\W\d_]/[^\W\d_]|(?i:deg|fahr|micro|milli|kilo|\b(f|tons?|mils?)\b)"
)
# Units that a heading uses as often for a place, as in "Jack (N) 2".
_PLACES = ("A", "C", "N", "W")
_SERIAL_NUMBER = re.compile(r"(?i)\bS/N\b")


def heading_unit(column: Column) -> str | None:
    """The known unit of a column, wherever its heading puts it."""
    if column.unit and is_unit(column.unit):
        return column.unit
    if column.unit and not column.unit_from_label:
        return None
    found = [unit for unit in _marked(column.label) if is_unit(unit) and unit not in _PLACES]
    return found[0] if len(found) == 1 else None


def unit_of(
    column: Column, sensor: str, stored: str, given: str | None, named_in_full: bool
) -> tuple[str | None, list[str]]:
    """The unit in which a column is read, and warnings. `given` is that of --unit, and `stored` the sensor's."""
    unit = heading_unit(column)
    if given is not None:
        _check(column, given, sensor, stored)
        differs = unit and _conversion(unit, given) != (1, 0)
        return given, [f"The column {column.label!r} is in {unit}, but --unit gives {given}."] if differs else []
    if not stored:
        unit = unit or (None if column.unit_from_label and named_in_full else column.unit)
        return unit, [f"The sensor {sensor!r} has no unit, so values in {unit} are taken as they are."] if unit else []

    marked = [stored if one.isupper() and one.casefold() == stored.casefold() else one for one in _marked(column.label)]
    if unit is None and column.unit and not (column.unit_from_label and named_in_full):
        unit = column.unit
    if unit and unit.isupper() and not is_unit(unit) and unit.casefold() == stored.casefold():
        unit = stored
    fitting = [one for one in marked if _conversion(one, stored)]
    if unit is None and fitting and fitting[0] in _PLACES and _conversion(fitting[0], stored) != (1, 0):
        raise FileError(
            f"In the column {column.label!r}, {fitting[0]} may be a unit or a place. Give the unit with"
            f" --unit '{column.label}={fitting[0]}' or --unit '{column.label}={stored}'."
        )
    unit = unit or next(iter(fitting), None) or next(filter(_looks_like_a_unit, marked), None)
    if unit is None:
        return None, _doubts(column, stored, marked)
    _check(column, unit, sensor, stored)
    if other := next((one for one in fitting if _conversion(one, unit) != (1, 0) and one not in _PLACES), None):
        raise FileError(
            f"The column {column.label!r} has two units, {unit} and {other}. Give the true one with"
            f" --unit '{column.label}={unit}'."
        )
    return unit, []


def _marked(label: str) -> list[str]:
    """The parts of a heading that are set off as units are: by brackets, a comma or a colon, or a sign such as °."""
    label = label[:200]
    brackets = ["".join(groups) for groups in _BRACKETS.findall(label)]
    rest = _BRACKETS.sub(",", label)
    pieces = [*brackets, *re.split(r"[,;:]| in ", rest)[1:], *_WITH_SYMBOL.findall(rest)]
    units = (stated_unit(piece) for piece in pieces if re.search(r"[^\W\d_]|[%‰°]", piece))
    # "Strain" is a unit too, but in a heading it names the quantity.
    return [
        unit for unit in dict.fromkeys(units) if unit and unit.lower() != "strain" and not _SERIAL_NUMBER.search(unit)
    ]


def _looks_like_a_unit(text: str) -> bool:
    return len(text) <= 20 and bool(_SIGNS_OF_A_UNIT.search(text))


def _doubts(column: Column, stored: str, marked: list[str]) -> list[str]:
    read_as = f"The column {column.label!r} is read as {stored}."
    for word in re.findall(r"(?<=.[_/ .-])[^\W\d_]+(?![^_/ .-])", column.label[-100:])[::-1]:
        unit = "degF" if word == "F" else word
        if word.lower() != "strain" and _conversion(unit, stored) not in (None, (1, 0)):
            return [f"{read_as} If {unit} is its unit, give --unit '{column.label}={unit}'."]
    if unknown := [one for one in marked if re.search(rf"[\[({{<] ?{re.escape(one)}", column.label)]:
        return [f"{read_as} If {unknown[0]!r} is its unit, give that with --unit, in a known spelling."]
    return []


def _conversion(unit: str, to: str) -> tuple[float, float] | None:
    with suppress(UnitError):
        return conversion(unit, to)
    return None


def _check(column: Column, unit: str, sensor: str, stored: str) -> None:
    try:
        if unit and stored:
            conversion(unit, stored)
    except UnitError as error:
        raise FileError(
            f"The column {column.label!r} is in {unit}, which cannot be converted to {stored}, the unit of the sensor"
            f" {sensor!r}. {error} If the file is mistaken, give --unit '{column.name}={stored}'."
        ) from None
