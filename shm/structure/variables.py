"""`[variables.NAME]`: the uncertain quantities of the model."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from shm.errors import is_bad_input
from shm.expressions.units import parse_quantity
from shm.materials import NormalInverseGamma
from shm.materials.library import IN_SITU_OF
from shm.reliability import Distribution, distribution
from shm.reliability.distributions.named import family_of
from shm.structure.along import Along, AlongTable, build_along
from shm.structure.context import Context
from shm.structure.fields import Duration, Quantity, Table, UnitText
from shm.structure.formulas import check_symbol
from shm.structure.monitors import Monitor, MonitorTable, build_monitor
from shm.structure.priors import WrittenPrior, build_prior
from shm.structure.pulses import PulseLoad, PulsesTable, build_pulses
from shm.structure.traffic import TrafficModel, TrafficTable, build_traffic
from shm.times import YEAR

_POSITIONS = ("mean", "lower", "upper", "location")
_SPREADS = ("std", "scale")
_PLAIN = ("cov", "shape", "dof", "weights", "means", "stds")


class VariableTable(Table):
    distribution: str | None = None
    prior: WrittenPrior | None = None
    mean: Quantity | None = None
    std: Quantity | None = None
    cov: float | None = Field(None, gt=0)
    lower: Quantity | None = None
    upper: Quantity | None = None
    location: Quantity | None = None
    scale: Quantity | None = None
    shape: float | None = None
    dof: float | None = None
    weights: list[float] | None = None
    means: list[float] | None = None
    stds: list[float] | None = None
    unit: UnitText | None = None
    period: Duration | None = None
    monitor: MonitorTable | None = None
    traffic: TrafficTable | None = None
    pulses: PulsesTable | None = None
    along: AlongTable | None = None
    renamed_from: str | None = None
    description: str = Field("", max_length=500)


@dataclass(frozen=True)
class Variable:
    name: str
    unit: str
    distribution: Distribution
    """The design assumption, before evidence and monitoring."""
    prior: NormalInverseGamma | None = None
    period: int | None = None
    """The variable is the maximum over this time. Without one, it does not vary in time."""
    monitor: Monitor | None = None
    family: str = "normal"
    source: str = ""
    """Of the library's prior, where the variable names one."""
    description: str = ""
    renamed_from: str | None = None
    traffic: TrafficModel | None = None
    """Where simulated traffic gives the distribution."""
    pulses: PulseLoad | None = None
    """Where the load comes and goes. `distribution` is then its maximum over a year."""
    along: Along | None = None
    in_situ_prior: str | None = None
    """Where its prior is that of cast specimens: the library's prior of the same concrete in the structure."""


def load_variables(context: Context) -> dict[str, Variable]:
    return context.tables("variables", VariableTable, _variable)


def _variable(name: str, table: VariableTable, context: Context) -> Variable:
    check_symbol(name)
    if table.renamed_from in context.declared("variables"):
        context.report(f"'{table.renamed_from}' is still in use, so its evidence would count twice.", "renamed_from")
    unit = _unit(table)
    parameters: dict[str, Any] = {
        key: context.number(getattr(table, key), unit or "", key, difference=key in _SPREADS)
        for key in table.given(*_POSITIONS, *_SPREADS)
    } | {key: getattr(table, key) for key in table.given(*_PLAIN)}
    traffic = None
    assumed: Distribution
    if table.traffic is not None:
        if extra := [*table.given("distribution", "prior"), *parameters]:
            raise context.refuse(f"'traffic' gives the distribution. Remove '{extra[0]}'.", extra[0])
        with context.at("traffic"):
            traffic = build_traffic(table.traffic, unit or "", table.period, table.monitor, context)
        assumed, prior, family, source = traffic.load, None, "gumbel", ""
    elif table.prior is not None:
        if extra := [key for key in (*table.given("distribution"), *parameters) if key != "mean"]:
            raise context.refuse(f"A 'prior' brings its own distribution and scatter. Remove '{extra[0]}'.", extra[0])
        entry = build_prior(table.prior, unit, parameters.get("mean"), context)
        assumed, prior, family, source = entry.predictive(), entry.parameters, entry.family, entry.source
        unit = unit or entry.unit
    elif table.distribution is not None:
        assumed, prior, source = _distribution(table, parameters, context), None, ""
        family = family_of(table.distribution)
    else:
        raise ValueError('Give a distribution, such as distribution = "normal" with mean and std, or a prior.')

    period, pulses, along = table.period, None, None
    if table.pulses is not None:
        if extra := table.given("period", "traffic", "along"):
            raise context.refuse(f"Pulses have a rate and a duration, and no '{extra[0]}'. Remove it.", extra[0])
        with context.at("pulses"):
            pulses = build_pulses(table.pulses, assumed, context)
        assumed, prior, family, period = pulses.process.maximum(1.0), None, f"the maximum of {family} pulses", YEAR
    if table.along is not None:
        if extra := table.given("period", "monitor"):
            raise context.refuse(f"What varies along the members takes no '{extra[0]}'. Remove one.", extra[0])
        with context.at("along"):
            along = build_along(table.along, context)

    monitor = None
    if table.monitor is not None:
        with context.at("monitor"):
            if (table.monitor.model == "pulses") != (pulses is not None):
                raise ValueError("A variable with 'pulses' is monitored with model = \"pulses\", and no other is.")
            monitor = build_monitor(table.monitor, unit or "", period, context)
    elif name in context.declared("sensors") or name in context.declared("signals"):
        context.warn(f"Sharing its name with a signal does not make '{name}' follow it. Add a 'monitor' for that.")
    return Variable(
        name,
        unit or "",
        assumed,
        prior,
        period,
        monitor,
        family,
        source,
        table.description,
        table.renamed_from,
        traffic,
        pulses,
        along,
        IN_SITU_OF.get(table.prior) if isinstance(table.prior, str) else None,
    )


def _unit(table: VariableTable) -> str | None:
    """The declared unit, or else that of a value such as mean = "420 kN"."""
    if table.unit is not None:
        return table.unit
    written = (getattr(table, key) for key in table.given(*_POSITIONS))
    return next((parse_quantity(value)[1].text for value in written if isinstance(value, str)), None)


def _distribution(table: VariableTable, parameters: dict[str, Any], context: Context) -> Distribution:
    if "std" in parameters and "cov" in parameters:
        raise context.refuse("Give 'std' or 'cov', not both.", "cov")
    if parameters.get("cov", 0) >= 2:
        context.warn(f"'cov' is a ratio, so this is {parameters['cov']:.0%}. For 5 %, write 0.05.", "cov")
    try:
        return distribution(str(table.distribution), **parameters)
    except ValueError as error:
        if not is_bad_input(error):
            raise
        message = str(error)
    blamed = [key for key in parameters if f"`{key}`" in message]
    raise context.refuse(message, min(blamed, key=lambda key: message.find(f"`{key}`"), default="distribution"))
