"""`[responses]`: what a sensor reads by the model, whether it is installed or only thought of."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from shm.expressions import Expression, parse
from shm.expressions.units import Unit, parse_unit
from shm.structure.context import Context, Reported
from shm.structure.fields import Formula, Quantity, Table, UnitText
from shm.structure.formulas import Scope


class ResponseTable(Table):
    expression: Formula
    unit: UnitText | None = None
    noise: Quantity | None = None
    description: str = Field("", max_length=500)


@dataclass(frozen=True)
class Response:
    name: str
    unit: str
    reading: Expression
    """Over variables and `age`."""
    folded: Expression
    """With its constants and definitions still as names, which a scenario may change."""
    installed: bool = True
    noise: float | None = None
    description: str = ""


def load_responses(context: Context, scope: Scope) -> dict[str, Response]:
    """Those that the file gives and, for other signals, those that its thresholds and monitors imply."""
    given = context.values("responses", lambda name, entry: _response(name, entry, context, scope))
    found = _of_monitors(context) | _of_thresholds(context, scope) | given
    for name, signal in context.loaded["signals"].items():
        # A stress that is computed as force / A_p shows no corrosion, whatever the true stress does.
        if name not in given and signal.expression.names <= found.keys():
            reading = signal.expression.substitute({key: one.reading for key, one in found.items()})
            folded = signal.expression.substitute({key: one.folded for key, one in found.items()})
            found[name] = Response(name, signal.unit, reading, folded)
    context.loaded["responses"] = found
    return found


def changed(response: Response, scope: Scope, changes: Mapping[str, Expression]) -> Response:
    return replace(response, reading=scope.inline(response.folded, changes))


def _response(name: str, entry: Any, context: Context, scope: Scope) -> Response:
    table = context.validate(ResponseTable, entry if isinstance(entry, dict) else {"expression": entry})
    installed = name in context.declared("sensors") or name in context.declared("signals")
    if installed and table.unit is not None:
        raise context.refuse(f"The unit is that of the signal '{name}'. Remove it here.", "unit")
    unit = context.signal(name).unit if installed else table.unit
    folded, found = scope.fold(parse(table.expression), _unit(unit))
    unit = found.text if unit is None else unit
    noise = None if table.noise is None else context.number(table.noise, unit, "noise", difference=True)
    if noise is not None and noise <= 0:
        raise context.refuse("The noise is a standard deviation, and must be above zero.", "noise")
    return Response(name, unit, scope.inline(folded), folded, installed, noise, table.description)


def _of_thresholds(context: Context, scope: Scope) -> dict[str, Response]:
    found: dict[str, Response] = {}
    for name, threshold in context.loaded["thresholds"].items():
        if isinstance(threshold.response, Expression):
            written = context.declared("thresholds")[name].get("response") or threshold.variable
            with suppress(Reported):
                folded = scope.fold(parse(written), _unit(threshold.unit))[0]
                found.setdefault(
                    threshold.signal, Response(threshold.signal, threshold.unit, threshold.response, folded)
                )
    return found


def _of_monitors(context: Context) -> dict[str, Response]:
    found = {}
    for name, variable in context.loaded["variables"].items():
        if (monitor := variable.monitor) and monitor.model != "slope":
            scale, offset = monitor.conversion
            reading = parse(f"({name} - {offset!r}) / {scale!r}")
            found[monitor.signal] = Response(monitor.signal, context.signal(monitor.signal).unit, reading, reading)
    return found


def _unit(text: str | None) -> Unit | None:
    return parse_unit(text) if text else None
