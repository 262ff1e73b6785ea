"""A monitored level, on simulated prestress with noise and a daily cycle."""

import math

import numpy as np
import pytest

from shm.assessment import assess
from shm.assessment.inputs import Monitoring
from shm.assessment.model import Model
from shm.signals.summaries import summarise
from shm.signals.trace import Trace
from shm.structure import load_structure
from shm.times import DAY, HOUR, MINUTE, WEEK, iso
from tests.support.readings import START

FILE = """
[structure]
id = "b"
[sensors.tendon]
interval = "1 min"
uncertainty = 10
[variables.P_v]
distribution = "normal"
mean = 500
std = 30
monitor = { signal = "tendon", model = "level" }
[variables.P_needed]
distribution = "normal"
mean = 400
std = 12
[limit_states.decompression]
g = "P_v - P_needed"
kind = "serviceability"
"""
STRUCTURE = load_structure(FILE)


def prestress(length, change=lambda elapsed: 0, seed=0):
    times = np.arange(0, length, MINUTE)
    values = 500 + 3 * np.sin(2 * np.pi * times / DAY) + np.random.default_rng(seed).normal(0, 5, len(times))
    return summarise(Trace.of(START + times, values + change(times)), MINUTE)


def assessed(windows, silence=0, structure=STRUCTURE):
    last = int(windows.last[-1])
    result = assess(
        structure, monitoring=Monitoring(levels={"P_v": windows.between(last - WEEK, last + 1)}), at=last + silence
    )
    return result.variables["P_v"], result.limit_states["decompression"]


def test_ten_thousand_readings_are_no_narrower_than_the_sensor():
    variable, state = assessed(prestress(WEEK))
    assert (variable["mean"], variable["std"]) == pytest.approx((500, 10), abs=0.15)
    assert variable["std"] >= 10
    assert state.beta == pytest.approx(100 / math.hypot(10, 12), abs=0.02)


def test_without_a_stated_uncertainty_two_percent_is_taken_with_a_warning():
    variable, _ = assessed(
        prestress(WEEK, lambda _: 200), structure=load_structure(FILE.replace("uncertainty = 10", ""))
    )
    assert variable["std"] == pytest.approx(14, abs=0.05)
    assert "2 %" in variable["warnings"][0]


@pytest.mark.parametrize("after", [2 * MINUTE, 10 * MINUTE, 25 * MINUTE, 3 * HOUR, 3 * DAY])
@pytest.mark.parametrize("into_window", [0, 7 * MINUTE])
def test_a_drop_of_15_percent_is_not_averaged_away_by_the_week_before(after, into_window):
    drop = WEEK + into_window
    variable, state = assessed(prestress(drop + after, lambda elapsed: -75 * (elapsed >= drop)))
    assert variable["mean"] == pytest.approx(425, abs=12)
    assert state.status == "below_target"


@pytest.mark.parametrize("into_window", [1 * MINUTE, 3 * MINUTE, 5 * MINUTE])
def test_readings_from_just_before_a_step_stay_out_of_the_new_level(into_window):
    drop = WEEK + into_window
    # Where the daily cycle is at its mean, and with twenty readings or more of std 5.
    variable, _ = assessed(prestress(WEEK + 30 * MINUTE, lambda elapsed: -300 * (elapsed >= drop)))
    assert variable["mean"] == pytest.approx(200, abs=3.5)


def test_slow_loss_is_followed():
    variable, _ = assessed(prestress(100 * DAY, lambda elapsed: -0.5 * elapsed / DAY))
    assert variable["mean"] == pytest.approx(450 + 0.5 * 3.5, abs=0.5)


def test_a_year_of_noise_alone_never_moves_the_level():
    windows = prestress(365 * DAY, seed=1)
    for last in windows.last[144::37].tolist():
        monitoring = Monitoring(levels={"P_v": windows.between(last - WEEK, last + 1)})
        estimate = Model.of(STRUCTURE, (), monitoring, last).estimates["P_v"]
        assert estimate.details["level"]["step"] is None
        assert abs(estimate.distribution.mean - 500) < 1


@pytest.mark.parametrize("level", [0, -120])
def test_silence_widens_the_level_to_the_prior_and_never_raises_beta(level):
    windows = prestress(WEEK, lambda _: level)
    variables, states = zip(*(assessed(windows, days * DAY) for days in (0, 1, 4, 30)), strict=True)
    betas = [state.beta for state in states]
    assert betas == sorted(betas, reverse=True)
    assert (variables[-1]["mean"], variables[-1]["std"]) == pytest.approx((500 + level, 30), abs=0.15)


@pytest.mark.parametrize(
    ("entry", "warns"), [("value = 430", True), ("value = 490", False), ("value = 430\ndate = 2001-01-01", False)]
)
def test_a_recent_measurement_that_contradicts_the_sensor_is_not_passed_over(entry, warns):
    structure = load_structure(FILE + f'[[evidence]]\nvariable = "P_v"\nuncertainty = 3\n{entry}\n')
    _, state = assessed(prestress(WEEK), structure=structure)
    assert any("Check the calibration of tendon" in warning for warning in state.reliability.warnings) == warns
    assert state.beta == pytest.approx(by_evidence(430, 3) if warns else 100 / math.hypot(10, 12), abs=0.5)


def by_evidence(value, uncertainty):
    """Beta with the normal posterior of P_v."""
    variance = 1 / (30**-2 + uncertainty**-2)
    return (variance * (500 / 30**2 + value / uncertainty**2) - 400) / math.sqrt(variance + 12**2)


@pytest.mark.parametrize(
    ("value", "day", "beta"),
    [
        (390, 20, by_evidence(390, 3)),
        (430, 20, by_evidence(430, 3)),
        (500, 20, 100 / math.hypot(30, 12)),
        (430, -1, 100 / math.hypot(30, 12)),
    ],
)
def test_a_measurement_never_narrows_a_silent_sensors_level_and_counts_if_it_is_newer(value, day, beta):
    entry = f'[[evidence]]\nvariable = "P_v"\nuncertainty = 3\nvalue = {value}\ndate = {iso(START + day * DAY)[:10]}\n'
    _, state = assessed(prestress(WEEK), 30 * DAY, structure=load_structure(FILE + entry))
    assert state.beta == pytest.approx(beta, abs=0.01)
