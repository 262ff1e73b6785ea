"""From a structure, its evidence and the summaries of its readings to beta and thresholds. No input or output."""

from shm.assessment.assessment import assess, derive_thresholds, undetermined
from shm.assessment.forecast import forecast
from shm.assessment.inputs import Monitoring
from shm.assessment.model_views import describe_models
from shm.assessment.results import Assessment
from shm.assessment.scenarios import assess_scenarios

__all__ = [
    "Assessment",
    "Monitoring",
    "assess",
    "assess_scenarios",
    "derive_thresholds",
    "describe_models",
    "forecast",
    "undetermined",
]
