"""Extremes, spectra, fatigue and safety factors. Intervals are at 95 %."""

from typing import Any, Literal

from pydantic import Field

from shm.web.schemas.assessments import Fatigue, Fit
from shm.web.schemas.common import Answer, Time


class PlottedBlocks(Answer):
    variate: list[float]
    value: list[float]
    block_start: list[Time]


class FittedLine(Answer):
    variate: list[float]
    value: list[float]
    lower: list[float]
    upper: list[float]


class GumbelPlot(Answer):
    """Against the reduced variate -ln(-ln F)."""

    points: PlottedBlocks
    line: FittedLine


class Extremes(Answer):
    variable: str
    unit: str
    direction: Literal["above", "below"]
    in_use: bool
    """Whether the fit has taken the place of the design assumption."""
    fit: Fit | None
    plot: GumbelPlot | None
    data: dict[str, Any]
    """How much was used, how much was left out, and why."""
    warnings: list[str]


class LoadFactors(Answer):
    variable: str
    unit: str
    characteristic: float
    design: float
    alpha_lm: float | None
    """The measured characteristic value over the code's; null without `code_value`."""
    gamma: float | None
    psi: float | None
    intervals: dict[str, list[float] | None]
    lower_bound: bool
    """The readings may miss the peaks, so the figures are not fit for design."""
    warnings: list[str]


class Bin(Answer):
    range: float
    mean: float
    count: float


class Spectrum(Answer):
    spectrum: str
    signal: str
    unit: str
    simulated: bool
    start: Time | None = Field(alias="from")
    to: Time | None
    readings: int
    covered_days: float
    cycles: float
    """A half cycle counts 0.5."""
    max_range: float | None
    damage: float | None
    """Of these cycles, unscaled; null without a detail."""
    bins: list[Bin]
    matrix: list[Bin]
    warnings: list[str]


class SNCurve(Answer):
    cycles: list[float]
    range: list[float]


class DamageHistory(Answer):
    time: list[Time]
    damage: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    at_target_beta: float


class FatigueInFull(Fatigue):
    """Stresses are in MPa."""

    spectrum: str
    curve: SNCurve
    cycles: dict[str, list[float]] | None
    history: DamageHistory | None


class FatigueFactors(Answer):
    spectrum: str
    beta: float | None
    target_beta: float
    gamma_k: float | None
    gamma_stress: float | None
    lower_bound: bool
    """The readings hide cycles, so the figures are not fit for design."""
    warnings: list[str]
