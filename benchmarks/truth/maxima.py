"""Simulated bridges whose traffic load is monitored by its daily maxima."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from benchmarks.truth.bridge import (
    DEAD,
    FADE,
    FAILING_BY,
    FIRST_LOOK,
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
from tests.trust import loggers
from tests.trust.loggers import DAY, Readings
from tests.trust.owner import section_tables, table
from tests.trust.truth import DAYS_A_YEAR, Section, Traffic

TARGET = 4.7
LOCATION = 60

RISE, GROWTH = "traffic rises at once", "traffic grows fast"
DAMAGE, UNSEEN_DAMAGE = "stiffness and capacity fall", "capacity falls, stiffness stays"
EVENTS = {NOTHING: 20, RISE: 14, GROWTH: 10, DAMAGE: 12, GAIN_LOSS: 12, FADE: 10, SLIP: 4, DEAD: 5, STUCK: 5}
EVENTS |= {WRONG_GAUGE: 3, UNSEEN_DAMAGE: 2}


@dataclass(frozen=True)
class Logger:
    weight: int
    sensor: dict
    records: str
    good_undeclared: bool = False
    good_declared: bool = False


LOGGERS = {
    "hourly samples of a slow load": Logger(48, {"kind": "force", "interval": "1 h"}, "samples", True, True),
    "fast samples on a schedule": Logger(8, {"rate": "10 Hz"}, "samples"),
    "events": Logger(14, {"rate": "10 Hz"}, "events", good_declared=True),
    "peaks": Logger(14, {"interval": "1 h"}, "peaks", good_declared=True),
    "means": Logger(7, {"interval": "1 h"}, "means"),
    "samples too slow for the peaks": Logger(4, {"rate": "5 Hz"}, "samples"),
    "hourly samples of passing lorries": Logger(5, {"interval": "1 h"}, "samples"),
}
# To keep the readings few, the lorries of these loggers all come within so many seconds, and only then is it on.
# Nothing in the readings says that no lorry comes at other times, so neither is a good logger.
ON_FOR = {"fast samples on a schedule": 30, "samples too slow for the peaks": 60}


def draw(rng, failing):
    event = pick(rng, EVENTS) if failing else NOTHING
    story = Story.draw(rng, event, gradual=event in (GROWTH, FADE))
    kind, declared = pick(rng, {name: one.weight for name, one in LOGGERS.items()}), rng.random() < 0.7
    logger, traffic = LOGGERS[kind], _traffic(rng)

    # Behind half of the gauges that die or stick, the traffic rises unseen.
    rises = event in (RISE, GROWTH) or (event in (DEAD, STUCK) and rng.random() < 0.5)
    rise, growth = rises * rng.uniform(0.1, 0.3), rng.choice([0, rng.uniform(0, 0.02)])
    loss = (event in (DAMAGE, UNSEEN_DAMAGE)) * rng.uniform(0.1, 0.35)
    progress = story.progress(story.days)
    weights = (1 + growth * (story.days - story.start) / DAYS_A_YEAR) * (1 + rise * progress)
    final, dead = traffic.times(weights[-1]), LOCATION * rng.uniform(1, 3)
    beta = draw_beta(rng, TARGET, failing)
    section = Section(1, rng.uniform(0.04, 0.08), dead, 0.05 * dead).with_beta(beta, final)
    as_built = replace(section, capacity=section.capacity / (1 - loss))

    maxima, abnormal = traffic.draw(rng, story.days)
    maxima *= weights / (1 - (event == DAMAGE) * loss * progress)
    clean, error = _record(rng, kind, story.days, maxima), -rng.uniform(0.15, 0.4)
    if kind == "events" and event in (DEAD, STUCK):
        clean = clean.between(story.start, story.onset)
    steady, warmed = (story.as_read(one, error, error * LOCATION) for one in (clean, _warmed(kind, clean)))

    window = pick(rng, {None: 8, 120: 1, 365: 1})
    monitor = {"signal": "gauge", "window": window and f"{window} days", "min_coverage": 0 if kind in ON_FOR else None}
    # The assumption of a sound bridge is on the safe side. That of a failing one is often too low.
    share = rng.uniform(0.7, 1.15) if failing else rng.uniform(1.0, 1.2)
    assumed = {"distribution": "gumbel", "mean": share * traffic.yearly_median(), "cov": 0.1}
    sensor = {"kind": "strain", **logger.sensor, "records": logger.records if declared else None}
    unit = "kN" if sensor["kind"] == "force" else "MPa"
    tables, readings = story.companion(rng)

    hidden = event if event in (WRONG_GAUGE, UNSEEN_DAMAGE) else None
    if failing and event == NOTHING:
        if kind == "means" and declared:
            hidden = "steady traffic, of which only declared means are kept"
        elif not abnormal.any() and section.beta(replace(final, abnormal=0)) >= TARGET - FAILING_BY:
            hidden = "abnormal transports, of which none has come yet"
    return Bridge(
        subject="maxima",
        logger=f"{kind}, {'declared' if declared else 'undeclared'}",
        story=story,
        tables=[table("sensors.gauge", **sensor, unit=unit), section_tables(as_built, assumed, monitor, unit), *tables],
        readings={"gauge": warmed, **readings},
        limit_state="bending",
        target=TARGET,
        beta=beta,
        good_logger=logger.good_declared if declared else logger.good_undeclared,
        hidden=hidden,
        gumbel_tail=traffic.gumbel,
        traits=_traits(traffic, growth, window),
        early_beta=as_built.beta(traffic.times(weights[FIRST_LOOK - 1])),
        plain_beta=_plain_beta(as_built, steady, window),
    )


def _traffic(rng):
    tail = pick(rng, {"gumbel": 60, "light": 15, "heavy": 13, "abnormal": 12})
    shapes = {"gumbel": 0.0, "light": rng.uniform(-0.2, -0.05), "heavy": rng.uniform(0.03, 0.1), "abnormal": -0.1}
    return Traffic(
        LOCATION,
        LOCATION * rng.uniform(0.06, 0.14),
        shapes[tail],
        weekend=rng.choice([1, rng.uniform(0.5, 0.9)]),
        season=pick(rng, {0.0: 3, 0.03: 3, 0.05: 3, 0.1: 1}),
        abnormal=2 * (tail == "abnormal"),
    )


def _traits(traffic, growth, window):
    tail = "Gumbel tail" if traffic.gumbel else "heavy tail" if traffic.shape > 0 else "light tail"
    optional = {"quiet weekends": traffic.weekend < 1, "slow growth": growth, f"window of {window} days": window}
    return [
        "abnormal transports" if traffic.abnormal else tail,
        f"seasons of {100 * traffic.season:g} %",
        *(name for name, applies in optional.items() if applies),
    ]


def _record(rng, kind, days, maxima):
    if kind == "hourly samples of a slow load":
        return loggers.slow_load(days, maxima)
    a_day = {"events": 5, "fast samples on a schedule": 3, "samples too slow for the peaks": 6}.get(kind, 100)
    arrived, peaks = (
        loggers.arrivals(rng, days, a_day, ON_FOR.get(kind, DAY)),
        loggers.lorries_under(rng, maxima, a_day),
    )
    if kind == "events":
        return loggers.bursts(rng, arrived, peaks)
    if kind in ON_FOR:
        rate, passage = (10, loggers.PASSAGE) if kind == "fast samples on a schedule" else (5, 0.3)
        times = days[:, np.newaxis] * DAY + np.arange(ON_FOR[kind] * rate) / rate
        return loggers.samples(rng, times.ravel(), arrived, peaks, passage)
    if kind in ("means", "peaks"):
        return (loggers.means if kind == "means" else loggers.interval_peaks)(rng, days, arrived, peaks, 3600)
    return loggers.samples(rng, loggers.clock_times(days, 3600), arrived, peaks)


def _warmed(kind, readings):
    """With the drift that the temperature gives to samples of strain."""
    if kind in ("hourly samples of a slow load", "means", "peaks"):
        return readings
    days = readings.times / DAY
    drift = 2 * np.sin(2 * np.pi * days) + 6 * np.sin(2 * np.pi * days / DAYS_A_YEAR)
    return Readings(readings.times, (readings.values + drift).round(1))


def _plain_beta(section, readings, window):
    """The peer is spared the drift, and takes the same window, section and gauge factor."""
    _, heads = np.unique(readings.times // DAY, return_index=True)
    maxima = np.fmax.reduceat(readings.values, heads)
    maxima = maxima[np.isfinite(maxima)][-(window or 0) :]
    location, scale = stats.gumbel_r.fit(maxima) if np.ptp(maxima) else (maxima[0], 0)
    # The quadrature needs a location above 0 and a scale that its grid resolves.
    location = max(location, scale, 1e-3)
    return section.beta(Traffic(location, max(scale, 0.01 * location)))
