"""Alerts on readings with gaps and with a thermometer that loses contact."""

import random

from tests.ingest.mutation import SEED
from tests.support import run_shm, shm_json

LEVELS = """
[structure]
id = "b"
[sensors.steady]
interval = "1 min"
[sensors.gap]
interval = "1 min"
[sensors.t]
unit = "degC"
interval = "1 min"
[thresholds.steady]
signal = "steady"
alarm = 40
on_delay = "3 min"
[thresholds.gap]
signal = "gap"
alarm = 40
on_delay = "3 min"
[thresholds.t]
signal = "t"
direction = "below"
alarm = -25
"""


def test_a_delay_through_a_gap_says_so_and_a_lost_thermometer_is_no_frost(tmp_path):
    data, definition, logger = tmp_path / "data", tmp_path / "b.toml", tmp_path / "logger.csv"
    definition.write_text(LEVELS)
    cells = zip([10, 50, "", "", "", 50, 10], [20, 20, -127, 20, 20, 20, 20], strict=True)
    rows = (f"2025-05-16T08:0{n}:00Z,{50 if n else 10},{gap},{t}\n" for n, (gap, t) in enumerate(cells))
    logger.write_text("time,steady,gap,t\n" + "".join(rows))
    run_shm("apply", definition, data=data)
    run_shm("import", "b", logger, data=data)
    alerts = {(one["kind"], one["source"]): one for one in shm_json("alerts", "list", "--all", data=data)}
    assert "was not observed" in alerts["threshold", "gap"]["message"]
    assert "was not observed" not in alerts["threshold", "steady"]["message"]
    assert (("sensor", "t") in alerts, ("threshold", "t") in alerts) == (True, False)


def test_an_alert_names_a_gap_only_if_it_lies_within_its_delay(tmp_path):
    data, definition, logger = tmp_path / "data", tmp_path / "b.toml", tmp_path / "logger.csv"
    chance, text, rows, expected = random.Random(SEED), '[structure]\nid = "b"\n', [], {}
    for name in (f"s{number}" for number in range(30)):
        onset, delay = chance.randint(12, 20), chance.randint(3, 12)
        first_missing = chance.choice([minute for minute in range(1, 40) if not onset - 5 < minute <= onset])
        text += f'[sensors.{name}]\ninterval = "1 min"\nspike = false\n'
        text += f'[thresholds.{name}]\nsignal = "{name}"\nalarm = 40\non_delay = "{delay} min"\n'
        rows += [
            f"2025-05-16T08:{minute:02}:00Z,{name},{(50 if minute >= onset else 10) + chance.random()}\n"
            for minute in range(50)
            if not first_missing <= minute < first_missing + 4
        ]
        expected[name] = onset < first_missing <= onset + delay
    definition.write_text(text)
    logger.write_text("time,sensor,value\n" + "".join(sorted(rows)))
    run_shm("apply", definition, data=data)
    run_shm("import", "b", logger, data=data)
    alerts = [one for one in shm_json("alerts", "list", "--all", data=data) if one["kind"] == "threshold"]
    assert {one["source"]: "was not observed" in one["message"] for one in alerts} == expected
    assert set(expected.values()) == {True, False}
