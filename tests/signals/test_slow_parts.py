"""The traffic part and temperature compensation, on simulated signals."""

import numpy as np
import pytest

from shm.signals.baseline import traffic_part
from shm.signals.summaries import summarise
from shm.signals.temperature import TemperatureModel, compensated, fit_temperature
from shm.signals.trace import Flag, Trace
from shm.times import DAY, HOUR, MINUTE, SECOND

TIMES = np.arange(0, 2 * DAY, 2 * SECOND)
SWING = 100 * np.sin(2 * np.pi * TIMES / DAY)


def weather(times):
    return 12 + 6 * np.sin(2 * np.pi * times / DAY) + 4 * np.sin(2 * np.pi * times / (4.3 * DAY))


def test_a_swing_five_times_the_traffic_leaves_the_traffic_within_a_percent():
    traffic = np.where(np.arange(len(TIMES)) % 97 == 0, 20.0, 0.0)
    found = traffic_part(Trace.of(TIMES, 1000 + SWING + traffic))
    inside = (TIMES > HOUR) & (TIMES < 2 * DAY - HOUR)
    assert np.abs(found.values - traffic)[inside].max() < 0.2
    assert np.abs(found.values - traffic).max() < 1


@pytest.mark.parametrize("start", [0, 6 * HOUR + 2 * MINUTE, 12 * HOUR, 15 * HOUR + 3 * MINUTE, 2 * DAY - 20 * MINUTE])
def test_a_queue_that_stands_for_twenty_minutes_counts_in_full(start):
    queue = (start <= TIMES) & (start + 20 * MINUTE > TIMES)
    found = traffic_part(Trace.of(TIMES, SWING + 30 * queue + np.random.default_rng(0).normal(0, 0.1, len(TIMES))))
    assert found.values[queue].mean() == pytest.approx(30, rel=0.05)


def test_readings_too_sparse_for_a_baseline_are_flagged_and_not_taken_for_an_empty_road():
    found = traffic_part(Trace.of(np.arange(48) * HOUR, np.arange(48.0)))
    assert found.has(Flag.NO_BASELINE).all()


def test_coefficients_and_lag_of_two_thermometers_are_found():
    times, rng = np.arange(0, 14 * DAY, MINUTE), np.random.default_rng(0)

    def soffit(at):
        return 10 + 3 * np.cos(2 * np.pi * at / (2.9 * DAY))

    strain = 11 * weather(times - 90 * MINUTE) - 4 * soffit(times - 90 * MINUTE) + rng.normal(0, 1, len(times))
    thermometers = [Trace.of(times[::10], kind(times[::10])) for kind in (weather, soffit)]
    model = fit_temperature(summarise(Trace.of(times, strain)), [summarise(one) for one in thermometers])
    assert model.lag == 90 * MINUTE
    assert model.coefficients == pytest.approx((11, -4), abs=0.02)
    # The noise of a ten-minute mean of ten readings.
    assert model.residual_std == pytest.approx(1 / np.sqrt(10), rel=0.05)
    rest = compensated(Trace.of(times, strain), [(one, 10 * MINUTE) for one in thermometers], model)
    assert rest.without_faults().values.std() == pytest.approx(1, rel=0.03)


def test_a_gap_in_the_temperature_is_never_bridged():
    times = np.arange(0, 3 * HOUR, MINUTE)
    read = np.array([0, 10, 20, 120, 130]) * MINUTE
    found = compensated(
        Trace.of(times, 0 * times), [(Trace.of(read, read / MINUTE), 10 * MINUTE)], TemperatureModel((2,), (0,), 0)
    )
    assert found.values[:21] == pytest.approx(-2 * np.arange(21))
    assert found.has(Flag.NO_TEMPERATURE)[35:120].all()
    assert np.isnan(found.values[35:120]).all()


@pytest.mark.parametrize(
    ("temperature", "cause"),
    [([], "no temperature"), (np.full(300, 20.0), "hardly change"), (np.arange(5.0), "a fit needs 12")],
)
def test_a_baseline_that_gives_no_fit_says_why(temperature, cause):
    strain = summarise(Trace.of(np.arange(300) * 10 * MINUTE, np.arange(300.0)))
    with pytest.raises(ValueError, match=cause):
        fit_temperature(strain, [summarise(Trace.of(np.arange(len(temperature)) * 10 * MINUTE, temperature))])
