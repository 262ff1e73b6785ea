"""A variable's `pulses`: a load that comes and goes."""

from dataclasses import dataclass

from shm.loads.pulses import PulseProcess
from shm.reliability import Distribution
from shm.structure.context import Context
from shm.structure.fields import Duration, Quantity, Table
from shm.times import YEAR


class PulsesTable(Table):
    rate: Quantity | None = None
    """A bare number is per year."""
    interval: Duration | None = None
    duration: Duration
    simultaneous: bool = False


@dataclass(frozen=True)
class PulseLoad:
    process: PulseProcess
    simultaneous: bool = False
    """Its maximum is taken to act together with all other loads."""


def build_pulses(table: PulsesTable, intensity: Distribution, context: Context) -> PulseLoad:
    if len(table.given("rate", "interval")) != 1:
        raise ValueError('Say how often pulses come, with either rate = "5/year" or interval = "73 days".')
    rate = YEAR / table.interval if table.interval else context.number(table.rate or 0.0, "1/year", "rate")
    if rate <= 0:
        raise context.refuse("The rate of pulses must be above zero.", "rate")
    process = PulseProcess(rate, table.duration / YEAR, intensity)
    if process.presence > 1 + 1e-9:
        raise ValueError(
            f"{rate:.4g} pulses a year of this duration would fill {process.presence:.0%} of the time, so they are too "
            "dense to be pulses. Check both, or give the load as a maximum with a 'period'."
        )
    advice = "A pulse below zero counts as no load. Give a load that acts the other way as pulses of its own."
    if (negative := float(intensity.cdf(0.0))) >= 0.5:
        raise ValueError(f"Half of these pulses or more are not above zero. {advice}")
    if negative > 0.1:
        context.warn(f"{negative:.0%} of these pulses are below zero. {advice}")
    return PulseLoad(process, table.simultaneous)
