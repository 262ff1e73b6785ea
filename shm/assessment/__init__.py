"""From a structure, its evidence and the summaries of its readings to beta and thresholds. No input or output."""

from shm.assessment.assessment import assess
from shm.assessment.forecast import forecast
from shm.assessment.results import Assessment
from shm.assessment.scenarios import assess_scenarios

__all__ = ["Assessment", "assess", "assess_scenarios", "forecast"]
