"""The owner of one simulated bridge, who runs the real commands in this process while a simulated calendar goes by."""

import io
import json
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from unittest import mock

import numpy as np
import typer
from nptdms import ChannelObject, TdmsWriter

from shm.cli.app import build_app
from shm.monitor import Installation
from shm.monitor.alerting.actions import acknowledge
from shm.monitor.portfolio import portfolio
from tests.trust.loggers import DAY

ID = "simulated"
BUILT = np.datetime64("2000-01-01")
SERVICE_LIFE = 100  # years


def date_of(day):
    return str(np.datetime64(int(day), "D"))


def structure_file(*tables):
    head = f'id = "{ID}"\ntimezone = "UTC"\nbuilt = {BUILT}\nservice_life = "{SERVICE_LIFE} years"'
    return "\n".join([f"[structure]\n{head}\n", *tables])


def table(name, **keys):
    """A table of a structure file. Keys that are None are left out."""
    return "\n".join([f"[{name}]", *_pairs(keys), ""])


def _pairs(keys):
    return [f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None]


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value) if isinstance(value, np.datetime64) else json.dumps(value)


def section_tables(section, assumed, monitor, unit="kN", target=None):
    """The limit state `bending`, whose load P has the distribution `assumed` until the monitor takes over."""
    return "\n".join(
        [
            table("variables.R", distribution="lognormal", mean=section.capacity, cov=section.capacity_cov, unit=unit),
            table("variables.G", distribution="normal", mean=section.dead, std=section.dead_std, unit=unit),
            table("variables.P", **assumed, unit=unit, period="1 year", monitor={"model": "maxima", **monitor}),
            table("limit_states.bending", g="R - G - P", target_beta=target),
        ]
    )


def spectrum_table(name, signal, category, **keys):
    return table(f"spectra.{name}", signal=signal, detail={"curve": "EN 1993-1-9", "category": category}, **keys)


@dataclass(frozen=True)
class View:
    """What the owner sees after an assessment."""

    result: dict
    alerts: list
    """Those that are active."""
    ended: list
    """The alerts that have ended since the last assessment."""
    status: str
    """Of the whole structure, as the dashboard shows it."""

    def state(self, name):
        """A limit state that the result leaves out is not ok."""
        return self.result["limit_states"].get(name, {"beta": None, "status": "absent"})

    def alerts_of(self, kind, source=None):
        return [one for one in self.alerts if one["kind"] == kind and source in (None, one["source"])]

    def alarm_on(self, name):
        return any(one["present_severity"] == "alarm" for one in self.alerts_of("beta", name))


@cache
def _command():
    return typer.main.get_command(build_app())


class Owner:
    def __init__(self, folder, day):
        self.folder, self.today = folder, day
        self._started = time.monotonic_ns()

    def shm(self, *arguments):
        printed, line = io.StringIO(), [*map(str, arguments), "--json", "--data", str(self.folder / "data")]
        with self._calendar(), redirect_stdout(printed), redirect_stderr(io.StringIO()):
            _command().main(line, "shm", standalone_mode=False)
        return json.loads(printed.getvalue())

    def apply(self, *tables):
        (file := self.folder / "bridge.toml").write_text(structure_file(*tables))
        return self.shm("apply", file)

    def wait_until(self, day, **sensors):
        """Let the days before this one go by, and import the readings that they brought."""
        new = {name: readings.between(self.today, day) for name, readings in sensors.items()}
        new, self.today = {name: one for name, one in new.items() if len(one.times)}, day
        if new:
            with TdmsWriter(file := self.folder / "logger.tdms") as writer:
                writer.write_segment([channel for name, one in new.items() for channel in _channels(name, one)])
            counts = self.shm("import", ID, file)
            assert counts["stored"] + counts["missing"] == sum(len(one.times) for one in new.values()), counts
        return self

    def assess(self):
        """Alerts that have ended are acknowledged, so that the status is that of today."""
        result, alerts = self.shm("assess", ID), self.shm("alerts", "list", ID)
        ended = [alert for alert in alerts if not alert["active"]]
        with self._calendar(), Installation(self.folder / "data") as installation:
            acknowledge(installation, [alert["id"] for alert in ended], by="owner")
            (standing,) = portfolio(installation, ID)
        return View(result, [alert for alert in alerts if alert["active"]], ended, standing["status"])

    @contextmanager
    def _calendar(self):
        """The clock runs on from `today`. Otherwise every gauge would have been silent for years."""
        offset = round(self.today * DAY) * 10**9 - self._started
        with mock.patch("time.time_ns", lambda: offset + time.monotonic_ns()):
            yield


def _channels(name, readings):
    start = {"wf_start_time": np.datetime64(0, "us") + np.timedelta64(int(readings.times[0] // DAY), "D")}
    elapsed = readings.times - readings.times[0] // DAY * DAY
    return [
        ChannelObject(name, "time", elapsed.round(3), start | {"unit_string": "s"}),
        ChannelObject(name, name, readings.values, start),
    ]
