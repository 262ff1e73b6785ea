"""`[[evidence]]`: samples, measurements and load tests. Recorded evidence has the same keys."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import chain
from typing import Literal

from pydantic import Field

from shm.expressions.units import UnitError, conversion
from shm.materials import plausibility
from shm.materials.conditional.observations import Measured, Observation, Survived
from shm.materials.gum import Measurement
from shm.materials.updating import NormalInverseGamma
from shm.reliability import Distribution, Normal
from shm.reliability.nataf import Correlations
from shm.structure.context import Context
from shm.structure.fields import Formula, Moment, Quantity, Table, UnitText, time_of
from shm.structure.load_tests import Given, formula_in_test
from shm.structure.measurements import MeasurementTable, build_measurement, written_unit
from shm.structure.variables import Variable
from shm.times import YEAR

Kind = Literal["samples", "measurement", "response", "proof load"]

_RESULT_KEYS = ("value", "uncertainty", "measurement", "unit")
_KEYS: Mapping[Kind, tuple[str, ...]] = {
    "samples": ("variable", "samples", "unit", "factor"),
    "measurement": ("variable", *_RESULT_KEYS, "mode", "factor"),
    "response": ("response", *_RESULT_KEYS, "given"),
    "proof load": ("survived", "given"),
}


class EvidenceTable(Table):
    variable: str | None = None
    response: Formula | None = None
    survived: str | None = None
    samples: list[Quantity] | None = Field(None, min_length=1, max_length=10_000)
    value: Quantity | None = None
    uncertainty: Quantity | None = None
    measurement: MeasurementTable | None = None
    unit: UnitText | None = None
    mode: Literal["combine", "replace"] = "combine"
    factor: float = Field(1.0, gt=0, le=10)
    held: dict[str, Given] = Field({}, alias="given")
    confirmed: bool = False
    date: Moment | None = None
    by: str = Field("", max_length=200)
    method: str = Field("", max_length=200)
    note: str = Field("", max_length=2000)


@dataclass(frozen=True)
class Evidence:
    """Samples or a measurement of `variable`, in its unit and with any factor applied; or else an `observation`."""

    variable: str | None = None
    samples: tuple[float, ...] = ()
    value: float | None = None
    uncertainty: float | None = None
    mode: Literal["combine", "replace"] = "combine"
    note: str = ""
    by: str = ""
    method: str = ""
    measurement: Measurement | None = None
    observation: Observation | None = None
    uncertain_given: Mapping[str, Normal] = field(default_factory=dict)
    """Quantities of a load test alone, by their names in the observation's formula."""
    time: int | None = None
    confirmed: bool = False
    label: str = "evidence"
    """Names it in a message."""

    @property
    def kind(self) -> Kind:
        if self.observation is not None:
            return "response" if isinstance(self.observation, Measured) else "proof load"
        return "samples" if self.samples else "measurement"


@dataclass(frozen=True)
class Setting:
    """What an entry needs of the structure, besides the sections that the context holds."""

    timezone: tzinfo
    built: int | None
    correlations: Correlations


def load_evidence(context: Context, setting: Setting) -> tuple[Evidence, ...]:
    entries = context.array("evidence", EvidenceTable, _checked, setting)
    return tuple(replace(entry, label=f"evidence {n} of the file") for n, entry in enumerate(entries, 1))


def _checked(table: EvidenceTable, context: Context, setting: Setting) -> Evidence:
    entry = build_evidence(table, context, setting)
    check_credible(entry, context.loaded["variables"], setting.correlations)
    if repeated(entry, context.loaded["evidence"]):
        context.warn("An earlier entry holds the same result, which now counts twice.")
    return entry


def build_evidence(table: EvidenceTable, context: Context, setting: Setting) -> Evidence:
    kind = _kind(table)
    written = {"given" if key == "held" else key for key in table.model_fields_set}
    if foreign := sorted(written.intersection(chain(*_KEYS.values())).difference(_KEYS[kind])):
        raise context.refuse(f"'{foreign[0]}' does not belong to evidence of this kind ({kind}).", foreign[0])
    time = time_of(table.date, setting.timezone) if table.date else None
    if time is not None and setting.built is not None and kind in ("response", "proof load") and time < setting.built:
        raise context.refuse("This test is dated before the structure was built.", "date")
    record = table.model_dump(include={"mode", "note", "by", "method", "confirmed"})
    entry = Evidence(table.variable, time=time, **record)
    if table.variable is None:
        return _load_test(entry, table, context, setting)
    variable: Variable = context.find(table.variable, "variable", "variables")
    if kind == "samples":
        return replace(entry, samples=_samples(table, variable, context))
    return _measurement(entry, table, variable, context)


def knowledge_of(variable: Variable) -> NormalInverseGamma:
    """What samples update: the variable's own prior, or its mean and std with the usual weights."""
    assumed = variable.distribution
    logarithmic = variable.family == "lognormal"
    return variable.prior or NormalInverseGamma.from_moments(assumed.mean, assumed.std, logarithmic=logarithmic)


def surprise_at(
    entry: Evidence, variables: Mapping[str, Variable], correlations: Correlations
) -> plausibility.Surprise:
    """An entry against the file's assumptions alone, so that the verdict does not depend on the order of entries."""
    if entry.observation is not None:
        assumed: dict[str, Distribution] = {name: variable.distribution for name, variable in variables.items()}
        return plausibility.of_observation(entry.observation, {**assumed, **entry.uncertain_given}, correlations)
    variable = variables[entry.variable or ""]
    if entry.value is None or entry.uncertainty is None:
        return plausibility.of_samples(knowledge_of(variable), entry.samples)
    return plausibility.of_value(variable.distribution, entry.value, entry.uncertainty)


def check_credible(entry: Evidence, variables: Mapping[str, Variable], correlations: Correlations) -> None:
    if not entry.confirmed and (surprise := surprise_at(entry, variables, correlations)).incredible:
        raise ValueError(
            f"By the model this is all but impossible: {surprise}. Check the unit, the sign and the decimal point. "
            "If it is right, correct the model, or mark the evidence as `confirmed`."
        )


def repeated(entry: Evidence, earlier: Iterable[Evidence]) -> list[Evidence]:
    """The earlier entries whose results this one gives again, whoever entered them, in whatever unit and order."""
    own = _numbers(entry)
    alike = [other for other in earlier if _subject(other) == _subject(entry)]
    # One or two equal values may be chance, unless they are all that both entries hold.
    found = [
        other
        for other in alike
        if _numbers(other) == own or (len(other.samples) > 2 and (_numbers(other) <= own or _corrects(entry, other)))
    ]
    if not found and len(entry.samples) > 2 and own <= sum(map(_numbers, alike), Counter[str]()):
        return [other for other in alike if _numbers(other) & own]
    return found


def _corrects(entry: Evidence, other: Evidence) -> bool:
    """Whether it has the other's samples with one of them mended, or with another factor."""
    if len(entry.samples) != len(other.samples):
        return False
    if len(entry.samples) > 3 and (_numbers(entry) - _numbers(other)).total() == 1:
        return True
    new, old = sorted(entry.samples), sorted(other.samples)
    return old[0] < old[-1] and all(math.isclose(a * old[-1], b * new[-1]) for a, b in zip(new, old, strict=True))


def _subject(entry: Evidence) -> tuple[object, ...]:
    return entry.variable, entry.observation and entry.observation.formula, entry.uncertain_given


def _numbers(entry: Evidence) -> Counter[str]:
    return Counter(f"{number:.9g}" for number in (entry.samples if entry.value is None else (entry.value,)))


def _kind(table: EvidenceTable) -> Kind:
    if [table.variable, table.response, table.survived].count(None) != 2:
        raise ValueError("Say what this is about, with one of 'variable', 'response' and 'survived'.")
    if table.variable is None:
        return "proof load" if table.response is None else "response"
    return "measurement" if table.samples is None else "samples"


def _to_variable(table: EvidenceTable, variable: Variable, context: Context) -> tuple[str, float, float]:
    """The entry's unit, and the scale and offset from it to the variable's."""
    unit = variable.unit if table.unit is None else table.unit
    try:
        return unit, *conversion(unit, variable.unit)
    except UnitError:
        units = f"is in {unit or 'no unit'}, and '{variable.name}' in {variable.unit or 'no unit'}"
        raise context.refuse(f"The evidence {units}. One does not convert to the other.", "unit") from None


def _samples(table: EvidenceTable, variable: Variable, context: Context) -> tuple[float, ...]:
    if variable.family not in ("normal", "lognormal"):
        raise context.refuse(
            f"Samples update a normal or lognormal variable, and '{variable.name}' is {variable.family}. "
            "Change its distribution, or evaluate the series with `shm specimens`.",
            "samples",
        )
    unit, scale, offset = _to_variable(table, variable, context)
    written = (context.number(sample, unit, "samples") for sample in table.samples or ())
    samples = tuple(table.factor * (scale * sample + offset) for sample in written)
    with context.at("samples"):
        knowledge_of(variable).updated(samples)
    return samples


def _measurement(entry: Evidence, table: EvidenceTable, variable: Variable, context: Context) -> Evidence:
    if variable.period is not None:
        raise ValueError(
            f"'{variable.name}' is a new maximum in each period, so one measured value does not settle it. "
            "Give observed maxima as 'samples', or monitor it."
        )
    unit, scale, offset = _to_variable(table, variable, context)
    value, uncertainty, measurement = _result(table, unit, context)
    value, uncertainty = table.factor * (scale * value + offset), table.factor * scale * uncertainty
    if variable.family in ("lognormal", "weibull") and value <= 0:
        raise context.refuse(f"'{variable.name}' is {variable.family}, so its value is above zero.", "value")
    return replace(entry, value=value, uncertainty=uncertainty, measurement=measurement)


def _result(table: EvidenceTable, unit: str, context: Context) -> tuple[float, float, Measurement | None]:
    """A value and its standard uncertainty in `unit`, as given or from a measurement model."""
    if table.measurement is not None:
        if table.value is not None or table.uncertainty is not None:
            raise ValueError("A 'measurement' gives the value and its uncertainty. Remove 'value' and 'uncertainty'.")
        with context.at("measurement"):
            measurement = build_measurement(table.measurement, unit, context)
            if not measurement.result.uncertainty > 1e-12 * abs(measurement.result.value):
                raise ValueError("The uncertainties of the inputs cancel, and no measurement is without any.")
        return measurement.result.value, measurement.result.uncertainty, measurement
    if table.value is None or table.uncertainty is None:
        samples = "'samples', " if table.variable else ""
        raise ValueError(f"Give {samples}a 'value' with its standard 'uncertainty', or a 'measurement'.")
    value = context.number(table.value, unit, "value")
    uncertainty = context.number(table.uncertainty, unit, "uncertainty", difference=True)
    if not uncertainty > 1e-12 * abs(value):
        raise context.refuse("A standard uncertainty must be above zero.", "uncertainty")
    return value, uncertainty, None


def _load_test(entry: Evidence, table: EvidenceTable, context: Context, setting: Setting) -> Evidence:
    age = None if entry.time is None or setting.built is None else (entry.time - setting.built) / YEAR
    has_age = setting.built is not None
    if table.survived is not None:
        g = context.find(table.survived, "survived", "limit_states").formula
        if not table.held:
            raise ValueError("Say which load was survived, as in given = { P = 350 }.")
        formula, _, uncertain = formula_in_test(g, None, table.held, age, has_age, context)
        return replace(entry, observation=Survived(formula), uncertain_given=uncertain)
    stated = table.unit or written_unit(table.value)
    formula, unit, uncertain = formula_in_test(table.response or "", stated, table.held, age, has_age, context)
    if unit and not stated:
        raise ValueError(f"Give the 'unit' of the measured value. The response converts to {unit}.")
    value, uncertainty, measurement = _result(table, unit, context)
    entry = replace(entry, value=value, uncertainty=uncertainty, measurement=measurement)
    return replace(entry, observation=Measured(formula, value, uncertainty), uncertain_given=uncertain)
