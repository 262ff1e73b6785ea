"""Any batching of the same readings gives the same alerts, and the backtest gives them too."""

import numpy as np
import pytest

from shm.monitor.alerting.backtest import backtest

TEXT = """
[sensors.a]
interval = "20 s"
valid_range = [-4, 4.5]
stuck_after = "5 min"
[sensors.b]
interval = "20 s"
[sensors.slow]
interval = "5 min"
[sensors.free]
[signals.mixed]
expression = "a + b + slow"
[signals.unrated]
expression = "a - free"
[thresholds.plain]
signal = "a"
warning = 2.5
alarm = 3.5
[thresholds.delayed]
signal = "a"
direction = "below"
warning = -1.5
alarm = -2.5
deadband = 0.5
on_delay = "40 s"
off_delay = "1 min"
[thresholds.confirmed]
signal = "b"
alarm = 3
confirm = { signal = "a", above = 1.5, within = "1 min" }
[thresholds.mixed]
signal = "mixed"
alarm = 7
[thresholds.unrated]
signal = "unrated"
alarm = 4
[thresholds.rate]
signal = "b"
change_over = "2 min"
warning = 5
"""
COMPARED = ("raised_at", "kind", "source", "severity", "active", "value", "peak", "cleared_at", "message")


def record(seed):
    random = np.random.default_rng(seed)
    seconds = 20.0 * np.arange(1500)
    a = np.convolve(random.normal(0, 0.8, 1504), np.ones(5), "valid").round(2)
    a[700:760] = 0.25
    b = (0.5 * a + random.normal(0, 1.3, 1500)).round(2)
    a[random.choice(1500, 20)] = np.nan
    slow = seconds[::15] + 7
    return {"a": (seconds, a), "b": (seconds, b), "slow": (slow, random.normal(0, 1, 100)), "free": (seconds, -b / 2)}


def essence(alerts):
    return sorted((tuple(one[key] for key in COMPARED) for one in alerts), key=str)


@pytest.mark.parametrize("seed", range(4))
def test_any_batching_and_the_backtest_give_the_same_alerts(make_site, seed):
    readings, random = record(seed), np.random.default_rng(seed)
    whole, pieces = make_site(TEXT), make_site(TEXT)
    whole.accept([whole.batch(name, *series) for name, series in readings.items()])
    whole.flush()
    expected = essence(whole.alerts())
    assert {one[2] for one in expected} == {"a", "b", "plain", "delayed", "confirmed", "mixed", "unrated", "rate"}

    # Each sensor is cut in its own places, and runs ahead of the others or behind them.
    queues = {
        name: np.split(np.arange(len(t)), np.unique(random.integers(1, len(t), 30)))
        for name, (t, _) in readings.items()
    }
    while queues:
        name = random.choice(sorted(queues))
        rows = queues[name].pop(0)
        pieces.send(name, readings[name][0][rows], readings[name][1][rows])
        if not queues[name]:
            del queues[name]
        if random.random() < 0.2:
            pieces.restart()
            pieces.installation.store.store_journalled("b")
    pieces.flush()
    assert essence(pieces.alerts()) == expected
    assert essence(backtest(pieces.installation, pieces.installation.structure("b").text).alerts) == expected


@pytest.mark.parametrize("seed", range(2))
def test_in_any_order_every_overload_is_on_record_and_the_present_is_that_of_the_last_reading(make_site, seed):
    random = np.random.default_rng(seed)
    site = make_site('[sensors.a]\n[thresholds.t]\nsignal = "a"\nwarning = 3\nalarm = 5')
    values = random.normal(0, 0.3, 2000)
    overloads = {int(second): float(random.choice([4, 6])) for second in range(50, 2000, 100)}
    values[list(overloads)] = list(overloads.values())
    for rows in random.permutation(np.arange(2000).reshape(40, 50)):
        site.send("a", 60 * rows, values[rows])
        site.flush()
    expected = [("threshold", "alarm" if v > 5 else "warning", 60 * at, False) for at, v in overloads.items()]
    assert site.outline() == expected
