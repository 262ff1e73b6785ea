"""A variable's `along`: a property that varies from place to place in a frame."""

import math
from dataclasses import dataclass

from shm.expressions.units import parse_quantity
from shm.structure.context import Context
from shm.structure.fields import Quantity, Table


class AlongTable(Table):
    correlation_length: Quantity
    across_members: bool = True


@dataclass(frozen=True)
class Along:
    length: float
    """In mm. The correlation over a distance x is exp(-x / length)."""
    across_members: bool = True

    def correlation(self, distance: float) -> float:
        return math.exp(-distance / self.length) if self.length else 0.0


def build_along(table: AlongTable, context: Context) -> Along:
    value, unit = parse_quantity(table.correlation_length)
    if value < 0 or (value and not unit.text):
        message = 'Write the correlation length with its unit, such as "17 m", or 0 for no correlation.'
        raise context.refuse(message, "correlation_length")
    return Along(context.number(table.correlation_length, "mm", "correlation_length"), table.across_members)
