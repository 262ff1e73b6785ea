"""What happens to the demo's bridge. Every figure that is told comes from the running service."""

import threading
import time
from collections.abc import Sequence
from typing import Any

from shm.cli.assessment_report import print_limit_states
from shm.cli.demo.sensors import SimulatedBridge
from shm.cli.output import say
from shm.monitor import Installation, work
from shm.monitor.alerting.actions import list_alerts
from shm.monitor.errors import ServiceError
from shm.monitor.intake import Intake
from shm.times import DAY, SECOND, now

HISTORY = 100 * DAY
_LOST_PRESTRESS = 0.15
_PATIENCE = 120  # seconds


class Interrupted(Exception):
    """The user has seen enough."""


class Story:
    """The first bridge has the leading part. `pause` is the seconds that a reader gets between two chapters."""

    def __init__(
        self, installation: Installation, bridges: Sequence[SimulatedBridge], stop: threading.Event, pause: float
    ) -> None:
        self._installation = installation
        self._bridges = bridges
        self._bridge = bridges[0]
        self._stop = stop
        self._pause = pause
        self._result: dict[str, Any] = {}

    def as_designed(self) -> None:
        name = self._installation.structure(self._bridge.id).structure.name
        say(f"1. {name}, as designed. There are no readings yet, so beta rests on assumed loads.\n")
        self._assess()

    def history_arrives(self, until: int) -> None:
        say(f"2. {HISTORY // DAY} days of simulated readings arrive from the loggers.")
        intake, designed = Intake(self._installation), self._result
        for bridge in self._bridges:
            self._wait(0)
            intake.accept(bridge.history(until - HISTORY, until))
            work.settle(self._installation, bridge.id)
        self._assess(show=False)
        before, after = designed["variables"]["P"], self._result["variables"]["P"]
        if after["basis"] != "monitoring":
            raise ServiceError(f"Monitoring did not take over the load. {' '.join(after['warnings'])}")
        say(
            f"   Monitoring replaces the design load: the heaviest load of a year is {after['mean']:.0f} ±"
            f" {after['std']:.0f} {after['unit']}, not {before['mean']:.0f} ± {before['std']:.0f}. The beta of bending"
            f" moves from {_beta(designed, 'bending')} to {_beta(self._result, 'bending')}.\n"
        )
        print_limit_states(self._result["limit_states"])
        for bridge in self._bridges[1:]:
            work.assess_stored(self._installation, bridge.id)

    def overload(self) -> None:
        self._wait(self._pause)
        levels = self._result["thresholds"]["midspan"]
        say(
            f"3. Live readings arrive over MQTT. The alarm level for the deflection, derived from the target beta, is"
            f" {levels['alarm']:.1f} {levels['unit']}. An overloaded lorry crosses."
        )
        self._bridge.overload = now() + 2 * SECOND, 1.05 * levels["alarm"]
        self._alert("threshold", "midspan")

    def prestress_drops(self) -> None:
        self._wait(self._pause)
        say(f"4. The prestress drops by {_LOST_PRESTRESS:.0%}.")
        self._bridge.prestress *= 1 - _LOST_PRESTRESS
        self._alert("threshold", "prestress_loss")
        before, deadline = _beta(self._result, "decompression"), time.monotonic() + _PATIENCE
        while self._result["limit_states"]["decompression"]["status"] == "ok" and time.monotonic() < deadline:
            self._wait(1)
            self._assess(show=False)
        say(f"   The beta of decompression falls from {before} to {_beta(self._result, 'decompression')}.")
        self._alert("beta", "decompression")
        print_limit_states(self._result["limit_states"])

    def _assess(self, show: bool = True) -> None:
        self._result = work.assess_stored(self._installation, self._bridge.id)
        if show:
            print_limit_states(self._result["limit_states"])

    def _alert(self, kind: str, source: str) -> None:
        deadline, wanted = time.monotonic() + _PATIENCE, (self._bridge.id, kind, source, "alarm")
        while time.monotonic() < deadline:
            for alert in list_alerts(self._installation):
                if (alert["structure"], alert["kind"], alert["source"], alert["severity"]) == wanted:
                    say(f"   ALARM {alert['id']}: {alert['message']}\n")
                    return
            self._wait(0.1)
        raise ServiceError(f"The {kind} alert of {source} did not come within {_PATIENCE} s.")

    def _wait(self, seconds: float) -> None:
        if self._stop.wait(seconds):
            raise Interrupted


def _beta(result: dict[str, Any], limit_state: str) -> str:
    beta = result["limit_states"][limit_state]["beta"]
    return "undetermined" if beta is None else f"{beta:.2f}"
