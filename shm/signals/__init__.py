"""From raw readings to summaries: calibration, quality, temperature, computed signals, windows and rainflow."""

from shm.signals.calibration import Calibration
from shm.signals.counting import Cycles, rainflow
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import Summaries, summarise
from shm.signals.trace import Flag, Trace

__all__ = ["Calibration", "Cycles", "Flag", "Spectrum", "Summaries", "Trace", "rainflow", "summarise"]
