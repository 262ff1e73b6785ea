"""Conditions on readings, assessments and the service itself. `actions` and `backtest` hold what people do."""

from shm.monitor.alerting.assessments import alert_on_assessment
from shm.monitor.alerting.delivery import Delivery, send_heartbeat
from shm.monitor.alerting.routes import check_routes
from shm.monitor.alerting.standing import at_odds_with_alerts
from shm.monitor.alerting.system import report_trouble
from shm.monitor.alerting.threshold_check import check_levels
from shm.monitor.alerting.unguarded import alert_on_levels
from shm.monitor.alerting.watcher import Watcher

__all__ = [
    "Delivery",
    "Watcher",
    "alert_on_assessment",
    "alert_on_levels",
    "at_odds_with_alerts",
    "check_levels",
    "check_routes",
    "report_trouble",
    "send_heartbeat",
]
