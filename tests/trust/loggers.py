"""What loggers of each kind keep of simulated traffic. Times are seconds from 1970, and days count from there too."""

from dataclasses import dataclass

import numpy as np

DAY = 86_400
# A lorry loads the gauge for this many seconds, as half a sine wave.
PASSAGE = 1.0
BURST_RATE = 10  # Hz


@dataclass(frozen=True)
class Readings:
    times: np.ndarray
    values: np.ndarray

    def between(self, first_day, end_day):
        rows = slice(*np.searchsorted(self.times, [first_day * DAY, end_day * DAY]))
        return Readings(self.times[rows], self.values[rows])

    def scaled_from(self, day, gain=1.0, offset=0.0):
        return Readings(self.times, np.where(self.times >= day * DAY, gain * self.values + offset, self.values))


def clock_times(days, interval):
    return days[0] * DAY + interval * np.arange(round(len(days) * DAY / interval), dtype=float)


def slow_load(days, maxima):
    """Hourly samples of a load that builds up until noon and ebbs away, which hourly samples see in full."""
    shape = 0.1 + 0.9 * np.sin(np.pi * np.arange(24) / 24) ** 2
    return Readings(clock_times(days, 3600), np.outer(maxima, shape).ravel())


def lorries_under(rng, maxima, a_day):
    """A row of peaks for each day, whose largest is the day's maximum."""
    shares = rng.uniform(0.4, 1, (len(maxima), a_day))
    shares[np.arange(len(maxima)), rng.integers(a_day, size=len(maxima))] = 1
    return maxima[:, np.newaxis] * shares


def arrivals(rng, days, a_day, within=DAY, slot=10):
    """When each lorry comes, in the first `within` seconds of its day: at random, but each in a slot of its own."""
    slots = np.sort([rng.choice(within // slot, a_day, replace=False) for _ in days])
    return days[:, np.newaxis] * DAY + slot * (slots + 0.4 + rng.uniform(0, 0.1, slots.shape))


def stress_at(times, arrived, peaks, passage=PASSAGE):
    latest = np.maximum(np.searchsorted(arrived.ravel(), times) - 1, 0)
    phase = (times - arrived.ravel()[latest]) / passage
    return np.where((phase > 0) & (phase < 1), peaks.ravel()[latest] * np.sin(np.pi * phase), 0.0)


def samples(rng, times, arrived, peaks, passage=PASSAGE):
    return Readings(times, _noisy(rng, stress_at(times, arrived, peaks, passage)))


def bursts(rng, arrived, peaks):
    """From one and a half seconds before each lorry until one second after it."""
    ticks = np.floor(arrived.reshape(-1, 1) * BURST_RATE) + np.arange(-1.5 * BURST_RATE, (PASSAGE + 1) * BURST_RATE)
    return samples(rng, ticks.ravel() / BURST_RATE, arrived, peaks)


def means(rng, days, arrived, peaks, interval):
    times = clock_times(days, interval)
    areas = np.bincount(_interval_of(arrived, times), peaks.ravel() * 2 / np.pi * PASSAGE, len(times))
    return Readings(times, _noisy(rng, areas / interval, noise=0.003, digits=3))


def interval_peaks(rng, days, arrived, peaks, interval):
    times = clock_times(days, interval)
    largest = np.zeros(len(times))
    np.maximum.at(largest, _interval_of(arrived, times), peaks.ravel())
    return Readings(times, _noisy(rng, largest))


def vehicle_peaks(arrived, peaks):
    return Readings(arrived.ravel().round(1), peaks.ravel().round(1))


def _interval_of(arrived, times):
    return np.searchsorted(times, arrived.ravel(), "right") - 1


def _noisy(rng, values, noise=0.03, digits=1):
    return (values + rng.normal(0, noise, len(values))).round(digits)
