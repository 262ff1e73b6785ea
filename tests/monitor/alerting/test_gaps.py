"""Alerts on readings with gaps and with a thermometer that loses contact."""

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
