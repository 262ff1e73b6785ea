"""Prometheus metrics. A token for one structure gets that structure's alone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from alerts import outbox
from shm.monitor import Installation
from shm.monitor.portfolio import BY_URGENCY, portfolio
from shm.store.tables import counters, cursors
from shm.times import SECOND, now, parse_time


class Traffic:
    """The requests that this process has answered."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._requests = Counter("shm_http_requests", "Answered requests.", ["status"], registry=self.registry)
        self._seconds = Histogram("shm_http_request_seconds", "Time until an answer starts.", registry=self.registry)

    def count(self, status: int, seconds: float) -> None:
        self._requests.labels(status).inc()
        self._seconds.observe(seconds)


@dataclass(frozen=True)
class _Collected:
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


def exposition(
    installation: Installation,
    only: str | None,
    health: Mapping[str, str | None],
    traffic: Traffic,
    of_jobs: Iterable[Metric],
) -> bytes:
    metrics = [*_of_structures(installation, only), *_of_input(installation, only), _lag(installation, only)]
    if only is None:
        metrics += [*_of_service(installation, health), *traffic.registry.collect(), *of_jobs]
    return generate_latest(_Collected(metrics))


def _of_structures(installation: Installation, only: str | None) -> list[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(name, meaning, labels=["structure", *labels])

    status = gauge("shm_structure_status", "1 for the status that the structure has.", "status")
    beta = gauge("shm_beta", "The reliability index; NaN where it is undetermined.", "limit_state")
    target = gauge("shm_target_beta", "The reliability index that is required.", "limit_state")
    alerts = gauge("shm_open_alerts", "Alerts that are active or unacknowledged.")
    reading_age = gauge("shm_reading_age_seconds", "The age of the newest usable reading.")
    lagging = gauge("shm_lagging_sensors", "Needed sensors whose last usable value lies too far behind the others.")
    assessment_age = gauge("shm_assessment_age_seconds", "The age of the latest assessment.")
    at = now()
    for standing in portfolio(installation, only):
        own = standing["id"]
        for one in BY_URGENCY:
            status.add_metric([own, one], one == standing["status"])
        for name, state in standing["limit_states"].items():
            beta.add_metric([own, name], float("nan") if state["beta"] is None else state["beta"])
            target.add_metric([own, name], state["target_beta"])
        alerts.add_metric([own], standing["open_alerts"])
        lagging.add_metric([own], len(standing["lagging_sensors"]))
        for age, key in ((reading_age, "last_reading_at"), (assessment_age, "assessed_at")):
            if standing[key]:
                age.add_metric([own], (at - parse_time(standing[key])) / SECOND)
    return [status, beta, target, alerts, lagging, reading_age, assessment_age]


def _of_input(installation: Installation, only: str | None) -> Iterator[Metric]:
    backlog = {name: at.appended - at.trimmed for name, at in installation.store.journal.waiting().items()}
    with installation.store.state.read() as connection:
        rejected, conflicts = (counters.totals(connection, name) for name in (counters.REJECTED, counters.CONFLICTS))
    for family, values in (
        (CounterMetricFamily("shm_rejected_readings", "Readings that were refused.", labels=["structure"]), rejected),
        (CounterMetricFamily("shm_conflicts", "Readings that lost to another value.", labels=["structure"]), conflicts),
        (GaugeMetricFamily("shm_journal_entries", "Batches not yet fully processed.", labels=["structure"]), backlog),
    ):
        for structure, value in values.items():
            if only in (None, structure):
                family.add_metric([structure or ""], value)
        yield family


def _lag(installation: Installation, only: str | None) -> Metric:
    meaning = "The age of the oldest batch in this process's journal that is not yet compared, or not yet stored."
    lag = GaugeMetricFamily("shm_lag_seconds", meaning, labels=["step"])
    journal, at = installation.store.journal, now()
    waiting = {name: progress for name, progress in journal.waiting().items() if only in (None, name)}
    with installation.store.state.read() as connection:
        alerted = cursors.positions(connection, journal.id, cursors.ALERTING)
    for step, reached in (("alerting", alerted), ("storing", {name: one.stored for name, one in waiting.items()})):
        oldest = min((journal.received_at(name, reached.get(name, 0)) or at for name in waiting), default=at)
        lag.add_metric([step], max(at - oldest, 0) / SECOND)
    return lag


def _of_service(installation: Installation, health: Mapping[str, str | None]) -> list[Metric]:
    healthy = GaugeMetricFamily("shm_part_healthy", "1 while this part of the service works.", labels=["part"])
    for part, problem in health.items():
        healthy.add_metric([part], problem is None)
    waiting = GaugeMetricFamily("shm_notifications_waiting", "Notifications not yet delivered.", labels=["channel"])
    with installation.store.state.read() as connection:
        for channel, count in outbox.waiting(connection).items():
            waiting.add_metric([channel], count)
        oldest = outbox.oldest_waiting(connection)
    age = 0 if oldest is None else max(now() - oldest, 0) / SECOND
    return [healthy, waiting, GaugeMetricFamily("shm_outbox_age_seconds", "Of the oldest waiting notification.", age)]
