"""The JSON Schema of the structure file, by which editors complete and check keys. `shm check` goes much further."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from shm.structure.correlations import CorrelationTable
from shm.structure.evidence import EvidenceTable
from shm.structure.fields import Table
from shm.structure.forecast import ForecastTable
from shm.structure.gateways import GatewayTable
from shm.structure.header import Header
from shm.structure.limit_states import LimitStateTable
from shm.structure.loader import FORMAT, SECTIONS
from shm.structure.models.kinds import KINDS
from shm.structure.notify import NotifyTable
from shm.structure.responses import ResponseTable
from shm.structure.scenarios import ScenarioTable
from shm.structure.sensors import SensorTable
from shm.structure.signals import SignalTable
from shm.structure.spectra import SpectrumTable
from shm.structure.thresholds import ThresholdTable
from shm.structure.variables import VariableTable

Schema = dict[str, Any]

_SINGLE: dict[str, type[Table]] = {"structure": Header, "forecast": ForecastTable}
_LISTED: dict[str, type[Table]] = {"correlations": CorrelationTable, "evidence": EvidenceTable, "notify": NotifyTable}
_NAMED: dict[str, type[Table]] = {
    "sensors": SensorTable,
    "gateways": GatewayTable,
    "signals": SignalTable,
    "variables": VariableTable,
    "limit_states": LimitStateTable,
    "thresholds": ThresholdTable,
    "spectra": SpectrumTable,
    "scenarios": ScenarioTable,
}
_FORMULA = {"type": ["string", "number"]}


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and a default in our own units, such as microseconds, would mislead."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> Schema:
    tables: list[type[Table]] = [
        *_SINGLE.values(),
        *_LISTED.values(),
        *_NAMED.values(),
        ResponseTable,
        *(kind[0] for kind in KINDS.values()),
    ]
    found, shared = models_json_schema([(table, "validation") for table in tables], schema_generator=_ForToml)
    of = {table: schema for (table, _), schema in found.items()}
    models = [{"allOf": [of[table], {"properties": {"kind": {"const": kind}}}]} for kind, (table, _) in KINDS.items()]
    named = {section: of[table] for section, table in _NAMED.items()} | {
        "constants": _FORMULA,
        "definitions": _FORMULA,
        "models": {"anyOf": models},
        "responses": {"anyOf": [_FORMULA, of[ResponseTable]]},
    }
    sections: Schema = {"format": {"const": FORMAT}} | {section: of[table] for section, table in _SINGLE.items()}
    sections |= {section: {"type": "array", "items": of[table]} for section, table in _LISTED.items()}
    sections |= {section: {"type": "object", "additionalProperties": entry} for section, entry in named.items()}
    return {
        "$schema": _ForToml.schema_dialect,
        "title": "A structure file of bridge-shm",
        "type": "object",
        "properties": {section: sections[section] for section in SECTIONS},
        "required": ["structure"],
        "additionalProperties": False,
        **shared,
    }
