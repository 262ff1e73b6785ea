"""The life cycle against a model that is small enough to check by eye."""

from dataclasses import dataclass, field

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from sqlalchemy import create_engine, select

from alerts import lifecycle, records, routing, suppression, tables
from alerts.model import ALARM, MINUTE, RANK, WARNING, Condition, Finding, Route

ESCALATION = 30 * MINUTE
ROUTES = (Route("first"), Route("chief", ALARM, after=ESCALATION))
CONDITION = Condition("b", "threshold:t", "threshold", "t", ROUTES)


@dataclass
class Modelled:
    severity: str
    present: str | None
    acknowledged: bool = False
    shelved_until: int | None = None
    out: bool = False
    escalates_at: int | None = None
    knowing: set = field(default_factory=set)
    sent: list = field(default_factory=list)

    @property
    def quiet(self):
        return self.out or self.shelved_until is not None

    def announce(self, event, now):
        if not self.quiet:
            self.knowing.add("first")
            self.sent += [(channel, event) for channel in self.knowing]
            self.escalates_at = now + ESCALATION if self.severity == ALARM else None

    def resume(self, event, now):
        if self.present or not self.acknowledged:
            self.announce(event, now)


class LifeCycle(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.engine = create_engine("sqlite://")
        self.db = self.engine.connect()
        tables.metadata.create_all(self.db)
        self.now, self.past, self.out = 10**15, 10**14, False
        self.alerts = []

    def teardown(self):
        self.db.close()
        self.engine.dispose()

    def new(self, severity, present):
        shelves = [a.shelved_until for a in self.alerts if a.shelved_until and RANK[a.severity] >= RANK[severity]]
        self.alerts.append(Modelled(severity, present, shelved_until=max(shelves, default=None), out=self.out))
        self.alerts[-1].announce("raised", self.now)

    @rule(severity=st.sampled_from([None, WARNING, ALARM]))
    def reading(self, severity):
        self.now += 1
        lifecycle.observe(self.db, CONDITION, Finding(self.now, severity), self.now)
        alert = next((a for a in self.alerts if a.present), None)
        if alert is None:
            if severity:
                self.new(severity, severity)
            return
        rises, alert.present = RANK[severity] > RANK[alert.present], severity
        if severity is None and not alert.quiet:
            alert.sent += [(channel, "cleared") for channel in alert.knowing]
        elif rises:
            if alert.severity == WARNING:
                alert.shelved_until = None
            alert.severity, alert.acknowledged = ALARM, False
            alert.announce("worsened", self.now)

    @rule(severity=st.sampled_from([WARNING, ALARM]), times=st.integers(1, 2))
    def late_reading(self, severity, times):
        self.past -= MINUTE
        for _ in range(times):
            episode = [Finding(self.past, severity), Finding(self.past + 1, None)]
            lifecycle.observe_late(self.db, CONDITION, episode, self.now)
        self.new(severity, None)

    @precondition(lambda self: self.alerts)
    @rule(pick=st.integers(0, 3))
    def acknowledge(self, pick):
        number = len(self.alerts) - pick % len(self.alerts)
        lifecycle.acknowledge(self.db, number, "operator", "Seen", self.now)
        self.alerts[number - 1].acknowledged = True

    @precondition(lambda self: self.alerts)
    @rule(pick=st.integers(0, 3), minutes=st.integers(1, 90))
    def shelve(self, pick, minutes):
        number, until = len(self.alerts) - pick % len(self.alerts), self.now + minutes * MINUTE - MINUTE // 2
        suppression.shelve(self.db, number, until, "operator", "Known", self.now)
        self.alerts[number - 1].shelved_until = until

    @rule()
    def take_out_or_return(self):
        self.out = not self.out
        if self.out:
            suppression.take_out_of_service(self.db, "b", "t", None, "operator", "Works", self.now)
        else:
            suppression.return_to_service(self.db, "b", "t", lambda _: ROUTES, "operator", "Done", self.now)
        for alert in self.alerts:
            if self.out and (alert.present or not alert.acknowledged):
                alert.out = True
            elif not self.out and alert.out:
                alert.out = False
                alert.resume("in_service", self.now)

    @rule(minutes=st.integers(1, 60))
    def time_passes(self, minutes):
        self.now += minutes * MINUTE
        if suppression.anything_due(self.db, self.now):
            suppression.expire(self.db, lambda _: ROUTES, self.now)
            routing.follow_up(self.db, lambda _: ROUTES, self.now)
        for alert in self.alerts:
            if alert.shelved_until and alert.shelved_until <= self.now:
                alert.shelved_until = None
                alert.resume("unshelved", self.now)
            if not alert.acknowledged and not alert.quiet and (alert.escalates_at or 2**62) <= self.now:
                alert.sent.append(("chief", "reminder" if "chief" in alert.knowing else "escalated"))
                alert.knowing.add("chief")
                alert.escalates_at = None

    @invariant()
    def alerts_and_notifications_are_those_of_the_model(self):
        stored = records.find(self.db)
        assert [
            (a.severity, a.present_severity, a.acknowledged, a.shelved_until, a.out_of_service) for a in stored
        ] == [(a.severity, a.present, a.acknowledged, a.shelved_until, a.out) for a in self.alerts]
        in_view = [number for number, a in enumerate(self.alerts, 1) if a.present or not a.acknowledged]
        assert [a.id for a in records.find(self.db, records.IN_VIEW)] == in_view
        sent = [(row.alert, row.channel, row.body["event"]) for row in self.db.execute(select(tables.notifications))]
        assert sorted(sent) == sorted((number, *one) for number, a in enumerate(self.alerts, 1) for one in a.sent)


TestLifeCycle = LifeCycle.TestCase
TestLifeCycle.settings = settings(max_examples=50, stateful_step_count=30)
