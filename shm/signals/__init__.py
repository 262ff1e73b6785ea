"""From raw readings to summaries: calibration, quality, temperature, computed signals, windows and rainflow."""

from shm.signals.counting import Cycles, rainflow

__all__ = ["Cycles", "rainflow"]
