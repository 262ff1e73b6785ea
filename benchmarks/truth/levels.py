"""Simulated bridges with a monitored level or slope, which a normal limit bounds from one side."""

from dataclasses import dataclass

import numpy as np

from benchmarks.truth.bridge import (
    DEAD,
    FADE,
    GAIN_LOSS,
    NOTHING,
    SLIP,
    STUCK,
    WRONG_GAUGE,
    Bridge,
    Story,
    draw_beta,
    pick,
)
from tests.trust.loggers import DAY, Readings, clock_times
from tests.trust.owner import table
from tests.trust.truth import MODEL_COV, margin_beta, yearly_wave

STEP, CREEP = "damage at once", "damage that creeps"


@dataclass(frozen=True)
class Quantity:
    """All but `value` are shares of it."""

    value: float
    adverse: int
    """1 where more is worse."""
    sensor: dict
    uncertainty: float
    limit_std: float
    season: float
    """The largest amplitude of its yearly wave."""
    change: tuple[float, float]
    """The range of the sizes of damage and of a gauge's faults."""
    faults: tuple[str, ...]
    against: dict | None = None
    unit: str | None = None
    """Of a slope."""


_MILLIMETRES = {"kind": "displacement", "unit": "mm"}
QUANTITIES = {
    "prestress": Quantity(500, -1, {"kind": "force", "unit": "kN"}, 0.01, 0.03, 0.02, (0.04, 0.15), (SLIP, FADE)),
    "crack width": Quantity(
        0.25, 1, {"kind": "crack_width", "unit": "mm"}, 0.05, 0.08, 0.15, (0.15, 0.5), (SLIP, GAIN_LOSS, FADE)
    ),
    "bearing travel": Quantity(
        2, -1, _MILLIMETRES, MODEL_COV, 0.05, 0, (0.4, 1), (), {"kind": "temperature", "unit": "degC"}, "mm/K"
    ),
    "flexibility": Quantity(
        0.14,
        1,
        _MILLIMETRES,
        MODEL_COV,
        0.05,
        0.02,
        (0.15, 0.45),
        (GAIN_LOSS, FADE),
        {"kind": "force", "unit": "kN"},
        "mm/kN",
    ),
}


def draw(rng, failing):
    subject = pick(rng, {"prestress": 3, "crack width": 3, "bearing travel": 2, "flexibility": 2})
    quantity = QUANTITIES[subject]
    events = {NOTHING: 2, STEP: 4, CREEP: 2, DEAD: 1, STUCK: 1, WRONG_GAUGE: 0.5} | dict.fromkeys(quantity.faults, 3)
    event = pick(rng, events) if failing else NOTHING
    story = Story.draw(rng, event, gradual=event in (CREEP, FADE))
    value, adverse, target = quantity.value, quantity.adverse, 4.7 if quantity.against else 3.0
    size, season = rng.uniform(*quantity.change), rng.uniform(0, quantity.season)
    damage = size * (event in (STEP, CREEP) or (event in (DEAD, STUCK) and rng.random() < 0.5))

    # The truth is that of the worst season.
    first = value * (1 + adverse * season)
    last = first * (1 + adverse * damage)

    def stds(worst):
        return quantity.limit_std * value, quantity.uncertainty * (worst if quantity.against else value)

    limit = last + adverse * draw_beta(rng, target, failing) * np.hypot(*stds(last))
    if subject == "bearing travel" and damage:
        # A bearing that seizes was sound before, and ends far under its target.
        limit = first + adverse * (target + rng.uniform(0, 0.5)) * np.hypot(*stds(first))
    prior_std = 1.2 * quantity.uncertainty * value
    prior = limit - adverse * (target + rng.uniform(-0.5, 1.5)) * np.hypot(prior_std, stds(0)[0]) if failing else value

    times = clock_times(story.days, 3600)
    days = times / DAY
    true = value * (1 + adverse * season * yearly_wave(days)) * (1 + adverse * damage * story.progress(days))
    tables, readings = story.companion(rng)
    monitor = {"signal": "gauge", "model": "level"}
    sensor = quantity.sensor | {"interval": "1 h", "records": "samples"}
    if quantity.against:
        cause = 6 * np.sin(2 * np.pi * days) + rng.normal(0, 1, len(times))
        measured = value * rng.normal(0, 0.2, len(times)) + true * cause
        readings["cause"] = Readings(times, 10 + cause)
        tables.append(table("sensors.cause", **quantity.against, interval="1 h", records="samples"))
        monitor |= {"model": "slope", "against": "cause"}
    else:
        # Each day has its own weather, and each hour its own noise.
        scatter = (
            np.sin(2 * np.pi * days) + np.repeat(rng.normal(size=len(story.days)), 24) + rng.normal(size=len(days))
        )
        measured = true + 0.1 * quantity.uncertainty * value * scatter
        sensor["uncertainty"] = quantity.uncertainty * value
    readings["gauge"] = story.as_read(Readings(times, measured), -adverse * size, -adverse * size * value)

    unit = quantity.unit or sensor["unit"]
    tables += [
        table("sensors.gauge", **sensor),
        table("variables.x", distribution="normal", mean=prior, std=prior_std, unit=unit, monitor=monitor),
        table("variables.limit", distribution="normal", mean=limit, std=stds(0)[0], unit=unit),
        table("limit_states.margin", g="limit - x" if adverse > 0 else "x - limit", target_beta=target),
    ]
    beta = margin_beta(adverse * (limit - last), *stds(last))
    hidden = event if event == WRONG_GAUGE else None
    return Bridge(subject, "hourly samples", story, tables, readings, "margin", target, beta, hidden=hidden)
