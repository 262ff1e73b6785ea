"""A variable's `traffic`: a simulation in place of a distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from shm.expressions.units import UnitError, conversion
from shm.loads.influence import InfluenceLine
from shm.loads.simulated_load import FEWEST_BLOCKS, SimulatedLoad
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow, Population, road_mix
from shm.structure.context import Context
from shm.structure.fields import Duration, Quantity, Table
from shm.structure.monitors import MonitorTable
from shm.structure.problems import suggestion
from shm.times import MINUTE

_NAMED_LINES: dict[str, tuple[Callable[[float], InfluenceLine], str]] = {
    "midspan moment": (InfluenceLine.midspan_moment, "kN*m"),
    "support reaction": (InfluenceLine.support_reaction, "kN"),
}
_MOST_POINTS = 200
_LONGEST = 2000  # m


def _influence(value: Any) -> str | InfluenceLine:
    if isinstance(value, str):
        if value not in _NAMED_LINES:
            raise ValueError(f"{value!r:.60} is not a known influence line. {suggestion(value, list(_NAMED_LINES))}")
        return value
    if not isinstance(value, list) or not 2 <= len(value) <= _MOST_POINTS or not all(map(_is_point, value)):
        raise ValueError(
            f"Name an influence line, or give 2 to {_MOST_POINTS} points of it: [[position in m, effect of 1 kN], ...]."
        )
    return InfluenceLine(*zip(*value, strict=True))


def _is_point(point: Any) -> bool:
    return isinstance(point, list) and len(point) == 2 and all(type(n) in (int, float) and abs(n) < 1e30 for n in point)


class VehiclesTable(Table):
    share: float = Field(ge=0)
    mean: Quantity
    std: Quantity
    axle_spacings: list[Annotated[float, Field(le=50)]] = Field(default_factory=list, max_length=19)
    axle_shares: list[float] | None = None
    lorry: bool = False


class LaneTable(Table):
    """The keys that the traffic as a whole sets, and that a lane may set for itself."""

    influence: Annotated[str | InfluenceLine, PlainValidator(_influence)] | None = None
    span: Quantity | None = None
    factor: float = 1.0
    reversed: bool = False
    vehicles_per_day: float | None = Field(None, ge=10)
    lorry_share: float = Field(0.15, ge=0, le=1)
    vehicles: list[VehiclesTable] | None = Field(None, max_length=30)
    speed: Quantity = "80 km/h"
    platoon: float = Field(0.2, ge=0, le=0.95)
    dynamic_factor: float = Field(1.1, ge=1, le=3)
    jam_gap: Quantity = 5.0


class TrafficTable(LaneTable):
    lanes: list[LaneTable] | None = Field(None, min_length=1, max_length=12)
    jams_per_day: float = Field(0.0, ge=0, le=100)
    jam_duration: Duration = 20 * MINUTE
    direction: Literal["above", "below"] | None = None
    model_cov: float = Field(0.1, ge=0, le=1)
    simulated_days: int = Field(364, ge=FEWEST_BLOCKS, le=3650)
    seed: int = Field(0, ge=0)


@dataclass(frozen=True)
class TrafficModel:
    load: SimulatedLoad
    model_cov: float


def build_traffic(
    table: TrafficTable, unit: str, period: int | None, monitor: MonitorTable | None, context: Context
) -> TrafficModel:
    if period is None:
        raise ValueError('Traffic needs the time over which the variable is a maximum. Add period = "1 year" to it.')
    if monitor and table.direction not in (None, monitor.direction):
        context.report(f'The monitor of this variable has direction = "{monitor.direction}".', "direction")
    if table.lanes is None:
        lanes = [_lane(table, unit, context)]
    else:
        lanes = []
        for index, own in enumerate(table.lanes):
            with context.at("lanes", index):
                lanes.append(_lane(_inherit(own, table), unit, context))
    traffic = Traffic(tuple(lanes), table.jams_per_day, table.jam_duration, table.seed)
    direction = monitor.direction if monitor else table.direction
    return TrafficModel(SimulatedLoad(traffic, period, table.simulated_days, direction == "below"), table.model_cov)


def _inherit(own: LaneTable, shared: LaneTable) -> LaneTable:
    """A lane's own mix or line replaces the shared one, whichever way either is written."""
    keys = set(shared.given(*LaneTable.model_fields)) - own.model_fields_set
    if own.given("vehicles", "lorry_share"):
        keys -= {"vehicles", "lorry_share"}
    if isinstance(own.influence, InfluenceLine):
        keys -= {"span"}
    return own.model_copy(update={key: getattr(shared, key) for key in keys})


def _lane(table: LaneTable, unit: str, context: Context) -> Lane:
    if table.vehicles_per_day is None:
        raise ValueError("Give 'vehicles_per_day', the number in one lane.")
    if table.vehicles is not None and table.given("lorry_share"):
        raise context.refuse("The 'vehicles' have their own shares. Remove 'lorry_share'.", "lorry_share")
    populations = road_mix(table.lorry_share)
    if table.vehicles is not None:
        populations = tuple(_population(index, each, context) for index, each in enumerate(table.vehicles))
    if not isinstance(table.speed, str):
        raise context.refuse('Write the speed with its unit, such as "80 km/h".', "speed")
    flow = Flow(
        table.vehicles_per_day,
        populations,
        context.number(table.speed, "m/s", "speed"),
        table.platoon,
        table.dynamic_factor,
        context.number(table.jam_gap, "m", "jam_gap"),
    )
    line = _line(table, unit, context).scaled(table.factor)
    if line.length > _LONGEST:
        raise context.refuse(f"An influence line is at most {_LONGEST} m long. Positions are in m.", "influence")
    return Lane(line.reversed() if table.reversed else line, flow)


def _population(index: int, table: VehiclesTable, context: Context) -> Population:
    with context.at("vehicles", index):
        spacings = tuple(table.axle_spacings)
        shares = (1.0,) * (len(spacings) + 1) if table.axle_shares is None else tuple(table.axle_shares)
        mean, std = context.number(table.mean, "kN", "mean"), context.number(table.std, "kN", "std")
        if std <= 0:
            raise context.refuse("Weights need a std above 0, or their maxima could not be fitted.", "std")
        return Population(table.share, mean, std, spacings, shares, table.lorry)


def _line(table: LaneTable, unit: str, context: Context) -> InfluenceLine:
    if table.influence is None:
        raise ValueError('Give the \'influence\' line, such as influence = "midspan moment" with span = "32 m".')
    if isinstance(table.influence, InfluenceLine):
        if table.span is not None:
            context.report("The points of the influence line give its length. Remove 'span'.", "span")
        return table.influence
    if table.span is None or (span := context.number(table.span, "m", "span")) <= 0:
        raise context.refuse(f'The {table.influence} needs a span above zero, such as span = "32 m".', "span")
    draw, own_unit = _NAMED_LINES[table.influence]
    try:
        return draw(span).scaled(conversion(own_unit, unit)[0])
    except UnitError:
        message = f"The {table.influence} is in {own_unit}, and the variable in {unit or 'no unit'}."
        raise context.refuse(f"{message} Change its 'unit', or give the line's points.", "influence") from None
