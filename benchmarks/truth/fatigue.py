"""Simulated bridges with a welded detail in fatigue."""

from dataclasses import replace

import numpy as np

from benchmarks.truth.bridge import DEAD, FADE, GAIN_LOSS, NOTHING, WRONG_GAUGE, Bridge, Story, draw_beta, pick
from benchmarks.truth.maxima import RISE
from tests.trust import loggers
from tests.trust.owner import BUILT, SERVICE_LIFE, spectrum_table, table
from tests.trust.truth import DAYS_A_YEAR, Lorries, fatigue_beta, solve

TARGET = 3.8
EVENTS = {NOTHING: 3, RISE: 3, GAIN_LOSS: 3, FADE: 2, DEAD: 1, WRONG_GAUGE: 1}
# By kind: its weight in the draw, what it records, and its sensor.
LOGGERS = {
    "events": (24, "events", {"rate": "10 Hz"}),
    "means": (5, "means", {"interval": "10 min"}),
    "peaks": (5, "peaks", {"interval": "10 min"}),
    "samples too slow for the peaks": (2, "samples", {"rate": "1 Hz"}),
    "fast samples": (2, "samples", {"rate": "2 Hz"}),
}
# Seconds. The fast logger watches a long span, whose passages take eight readings.
PASSAGES = {"samples too slow for the peaks": 1.0, "fast samples": 4.0}


def draw(rng, failing):
    kind, declared = pick(rng, {name: one[0] for name, one in LOGGERS.items()}), rng.random() < 0.7
    _, records, sensor = LOGGERS[kind]
    # Only a triggered logger keeps few enough readings to be followed for years.
    event = pick(rng, EVENTS) if failing and kind == "events" else NOTHING
    story = Story.draw(rng, event, gradual=event == FADE)
    if kind != "events":
        story = replace(story, onset=story.start, end=story.start + 8)
    lorries = Lorries(6 if kind == "events" else 300, 30, rng.uniform(3, 8))
    rise = (event == RISE) * rng.uniform(0.1, 0.3)

    before = (story.onset - BUILT.astype(int)) / DAYS_A_YEAR
    cycles = np.hstack([lorries.cycles(before), lorries.times(1 + rise).cycles(SERVICE_LIFE - before)])
    beta = draw_beta(rng, TARGET, failing)
    category = solve(lambda category: fatigue_beta(*cycles, category), beta, 10, 400)

    days = story.days
    arrived = loggers.arrivals(rng, days, lorries.a_day)
    peaks = lorries.draw(rng, len(days)) * (1 + rise * story.progress(days))[:, np.newaxis]
    if kind == "events":
        clean = loggers.bursts(rng, arrived, peaks).between(story.start, story.onset if event == DEAD else story.end)
    elif kind in PASSAGES:
        times = loggers.clock_times(days, 1 / float(sensor["rate"].split()[0]))
        clean = loggers.samples(rng, times, arrived, peaks, PASSAGES[kind])
    else:
        clean = (loggers.means if kind == "means" else loggers.interval_peaks)(rng, days, arrived, peaks, 600)
    tables, readings = story.companion(rng)
    tables += [
        table("sensors.gauge", kind="strain", unit="MPa", **sensor, records=records if declared else None),
        spectrum_table("weld", "gauge", f"{category:.3f} MPa"),
    ]
    return Bridge(
        subject="fatigue",
        logger=f"{kind}, {'declared' if declared else 'undeclared'}",
        story=story,
        tables=tables,
        readings={"gauge": story.as_read(clean, -rng.uniform(0.15, 0.4)), **readings},
        limit_state="weld_fatigue",
        target=TARGET,
        beta=beta,
        good_logger=kind == "fast samples" or (kind == "events" and declared),
        hidden=event if event == WRONG_GAUGE else None,
    )
