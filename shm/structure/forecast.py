"""`[forecast]`: what changes in the coming years, besides what formulas say through `age`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import Field

from shm.structure.context import Context, Reported
from shm.structure.fields import Table

MOST_YEARS = 200


class ForecastTable(Table):
    years: int = Field(30, ge=1, le=MOST_YEARS)
    growth: dict[str, float] = Field(default_factory=dict)
    trends: list[str] | None = None


@dataclass(frozen=True)
class ForecastSettings:
    years: int = 30
    growth: Mapping[str, float] = field(default_factory=dict)
    """By variable: the share by which it grows each year from now."""
    trends: tuple[str, ...] = ()
    """The monitored levels whose trend is carried forward."""


def load_forecast(context: Context) -> ForecastSettings:
    with suppress(Reported), context.at("forecast"):
        return _settings(context.validate(ForecastTable, context.document.get("forecast", {})), context)
    return ForecastSettings()


def _settings(table: ForecastTable, context: Context) -> ForecastSettings:
    with context.at("growth"):
        for name, share in table.growth.items():
            context.find(name, name, "variables")
            if abs(share) > 0.2:
                context.report("This is the yearly growth as a share, from -0.2 to 0.2. For 2 %, write 0.02.", name)
    variables = context.loaded["variables"]
    levels = [name for name, variable in variables.items() if variable.monitor and variable.monitor.model == "level"]
    for name in table.trends or ():
        if context.find(name, "trends", "variables").name not in levels:
            context.report(f"'{name}' has no trend, because it is not monitored with model = \"level\".", "trends")
    return ForecastSettings(table.years, table.growth, tuple(levels if table.trends is None else table.trends))
