"""Units of measurement: reading them, converting between them, and carrying them through expressions."""

from shm.expressions.units.checking import with_units
from shm.expressions.units.quantities import conversion, parse_duration, parse_quantity
from shm.expressions.units.reading import is_unit, parse_unit
from shm.expressions.units.unit import Unit, UnitError

__all__ = ["Unit", "UnitError", "conversion", "is_unit", "parse_duration", "parse_quantity", "parse_unit", "with_units"]
