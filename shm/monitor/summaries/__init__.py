"""The slow path from raw readings to summaries, and what is read from them."""

from shm.monitor.summaries.gathering import gather_monitoring, gather_with_history
from shm.monitor.summaries.updating import update_summaries

__all__ = ["gather_monitoring", "gather_with_history", "update_summaries"]
