"""What happens to the demo's bridges. Every figure that is told comes from the running service."""

import threading
import time
from collections.abc import Callable
from typing import Any

from shm.cli.assessment_report import print_limit_states
from shm.cli.demo.gateway import Gateway
from shm.cli.demo.sensors import SimulatedBridge
from shm.cli.output import say
from shm.monitor import Installation, work
from shm.monitor.alerting.actions import list_alerts
from shm.monitor.definitions import apply_definition
from shm.monitor.errors import ServiceError
from shm.monitor.intake import Intake
from shm.store.tables import assessments
from shm.times import DAY, SECOND, now
from shm.wording import beta_text

Json = dict[str, Any]

HISTORY = 100 * DAY
_PATIENCE = 300  # seconds


class Interrupted(Exception):
    """The user has seen enough."""


class Story:
    """`pause` is the seconds that a reader gets between two chapters."""

    def __init__(self, installation: Installation, gateway: Gateway, stop: threading.Event, pause: float) -> None:
        self._installation = installation
        self._gateway = gateway
        self._stop = stop
        self._pause = pause

    def tell(self, bridge: SimulatedBridge) -> None:
        designed = self._as_designed(bridge)
        monitored = self._history_arrives(bridge, designed)
        self._overload(bridge, monitored["thresholds"]["midspan"])
        self._prestress_drops(bridge, monitored)

    def add(self, bridge: SimulatedBridge) -> None:
        """One more bridge, to which nothing happens."""
        apply_definition(self._installation, bridge.definition, by="demo")
        self._connect(bridge)
        work.assess_stored(self._installation, bridge.id)

    def _as_designed(self, bridge: SimulatedBridge) -> Json:
        say("1. A prestressed beam is assessed as designed, with its nonlinear model. The first run compiles that.\n")
        apply_definition(self._installation, bridge.definition, by="demo")

        def scheduled() -> Json | None:
            with self._installation.store.state.read() as connection:
                return assessments.result(connection, bridge.id)

        result = self._wait_for(scheduled, "The first assessment")
        print_limit_states(result["limit_states"])
        return result

    def _history_arrives(self, bridge: SimulatedBridge, designed: Json) -> Json:
        say(f"2. {HISTORY // DAY} days of simulated readings arrive from its logger, and live ones follow over MQTT.")
        self._connect(bridge)
        result = work.assess_stored(self._installation, bridge.id)
        before, after = designed["variables"]["P"], result["variables"]["P"]
        if after["basis"] != "monitoring":
            raise ServiceError(f"Monitoring did not take over the load. {' '.join(after['warnings'])}")
        say(
            f"   Monitoring replaces the design load: the heaviest load of a year is {after['mean']:.0f} ±"
            f" {after['std']:.0f} {after['unit']}, not {before['mean']:.0f} ± {before['std']:.0f}. The beta of bending"
            f" moves from {_beta(designed, 'bending')} to {_beta(result, 'bending')}.\n"
        )
        print_limit_states(result["limit_states"])
        return result

    def _overload(self, bridge: SimulatedBridge, levels: Json) -> None:
        self._wait(self._pause)
        say(
            f"3. The alarm level for the deflection, derived from the target beta, is {levels['alarm']:.1f}"
            f" {levels['unit']}. A grossly overloaded lorry crosses."
        )
        bridge.overload = now() + 2 * SECOND, 1.05 * levels["alarm"]
        self._alarm(bridge, "threshold", "midspan")

    def _prestress_drops(self, bridge: SimulatedBridge, before: Json) -> None:
        self._wait(self._pause)
        say("4. An anchorage slips, and the prestress drops by a third.")
        assert bridge.prestress is not None
        bridge.prestress *= 2 / 3
        self._alarm(bridge, "threshold", "prestress_loss")
        result = work.assess_stored(self._installation, bridge.id)
        was, is_now = (_beta(one, "decompression") for one in (before, result))
        say(f"   The beta of decompression falls from {was} to {is_now}.")
        self._alarm(bridge, "beta", "decompression")
        print_limit_states(result["limit_states"])

    def _connect(self, bridge: SimulatedBridge) -> None:
        self._wait(0)
        until = now()
        Intake(self._installation).accept(bridge.history(until - HISTORY, until))
        work.settle(self._installation, bridge.id)
        self._gateway.connect(bridge, until)

    def _alarm(self, bridge: SimulatedBridge, kind: str, source: str) -> None:
        def raised() -> Json | None:
            found = list_alerts(self._installation, bridge.id, kind=kind, severity="alarm")
            return next((alert for alert in found if alert["source"] == source), None)

        say(f"   ALARM: {self._wait_for(raised, f'The {kind} alert of {source}')['message']}\n")

    def _wait_for(self, find: Callable[[], Json | None], what: str) -> Json:
        deadline = time.monotonic() + _PATIENCE
        while (found := find()) is None:
            if time.monotonic() > deadline:
                raise ServiceError(f"{what} did not come within {_PATIENCE} s.")
            self._wait(0.1)
        return found

    def _wait(self, seconds: float) -> None:
        if self._stop.wait(seconds):
            raise Interrupted


def _beta(result: Json, limit_state: str) -> str:
    beta = result["limit_states"][limit_state]["beta"]
    return "undetermined" if beta is None else beta_text(beta)
