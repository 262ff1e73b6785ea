"""Pulse loads simulated one pulse at a time, as an independent check of the coincidence formulas."""

import numpy as np


def pulse_train(rate, duration, years, rng):
    """Starts and ends. The load changes at the rate 1 / duration, and is then on with the chance rate * duration."""
    count = int(1.02 * rate * years) + 200
    lengths = rng.exponential(duration, count)
    ends = np.cumsum(rng.gamma(rng.geometric(rate * duration, count) - 1, duration) + lengths)
    kept = ends - lengths < years
    return (ends - lengths)[kept], ends[kept]


def history(loads, years, rng):
    """For loads (rate, duration, draw): the times at which any pulse starts or ends, and each load from then on."""
    trains = [pulse_train(rate, duration, years, rng) for rate, duration, _ in loads]
    times = np.unique(np.concatenate([edge for train in trains for edge in train]))
    times, values = times[times < years], []
    for (start, end), (_, _, draw) in zip(trains, loads, strict=True):
        latest = np.searchsorted(start, times, side="right") - 1
        values.append(np.where((latest >= 0) & (times < end[latest]), np.maximum(draw(len(start)), 0)[latest], 0.0))
    return times, np.array(values)


def worst_of_each_period(times, effect, period, count):
    worst = np.zeros(count)
    np.maximum.at(worst, (times // period).astype(int), effect)
    return worst
