"""`[signals.NAME]`: formulas of sensors."""

from contextlib import suppress
from dataclasses import dataclass

from pydantic import Field

from shm.expressions import Expression, parse
from shm.structure.context import Context, Reported
from shm.structure.fields import Formula, Table, UnitText
from shm.structure.formulas import Scope, Step


class SignalTable(Table):
    expression: Formula
    unit: UnitText = ""
    description: str = Field("", max_length=500)


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    expression: Expression
    """Over sensors only, each in its declared unit."""
    formula: str = ""
    """As the file has it."""
    description: str = ""

    @property
    def sensors(self) -> tuple[str, ...]:
        return tuple(sorted(self.expression.names))


def load_signals(context: Context) -> tuple[dict[str, Signal], Scope]:
    """The signals, and the scope of formulas over sensors."""
    written = context.tables("signals", SignalTable, _parsed)
    steps = context.loaded["definitions"] | {name: step for name, (_, step) in written.items()}
    units = {name: sensor.unit for name, sensor in context.loaded["sensors"].items()}
    scope = Scope(context, "sensors", units, steps)
    signals = {}
    for name, (table, _) in written.items():
        with suppress(Reported), context.at("signals", name, "expression"):
            expression, unit = scope.step(name)
            if not expression.names:
                raise ValueError("A signal needs at least one sensor. A fixed value belongs under [constants].")
            if unit and not table.unit:
                context.warn(f"No 'unit' is given, so this signal and its thresholds are in {unit}.")
            signals[name] = Signal(name, unit, expression, table.expression, table.description)
    context.loaded["signals"] = signals
    return signals, scope


def _parsed(name: str, table: SignalTable, context: Context) -> tuple[SignalTable, Step]:
    with context.at("expression"):
        return table, Step("signals", parse(table.expression), table.unit or None)
